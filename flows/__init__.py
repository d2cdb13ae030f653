"""Running and reading from Python. Importing this loads no heavy library."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..data_contracts.errors import Refused
from .environment import keep_private

if TYPE_CHECKING:
    from ..tasks.store.run import Run
    from ..tasks.store.store import history, open_run
    from .api import run
    from .flow import reserving_flow
    from .reading import Checked, Triangle, check
    from .settings_file import load_settings
    from .verification import verify

__all__ = [
    "Checked",
    "Refused",
    "Run",
    "Triangle",
    "check",
    "history",
    "load_settings",
    "open_run",
    "reserving_flow",
    "run",
    "verify",
]

_HOMES = {
    "Checked": ".reading",
    "Triangle": ".reading",
    "check": ".reading",
    "Run": "..tasks.store.run",
    "history": "..tasks.store.store",
    "open_run": "..tasks.store.store",
    "load_settings": ".settings_file",
    "reserving_flow": ".flow",
    "run": ".api",
    "verify": ".verification",
}

keep_private()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("runoff")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
