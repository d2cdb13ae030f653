"""Claims reserving: from ledgers and triangles to blended, reproducible reserves.

`check` shows how files or frames are read, `run` reserves them, and `open_run` opens a run that was
published earlier. `Triangle` is one segment's data, for the models in `runoff.models`.
"""

# This folder installs as `runoff` itself. A name loads its libraries when it is first used.

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runoff.flows import Refused, Triangle, check, open_run, run

__all__ = ["Refused", "Triangle", "check", "open_run", "run"]

_PACKAGES = ("data_contracts", "flows", "models", "tasks")


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"runoff.{name}")
    if name in (*__all__, "__version__"):
        return getattr(import_module("runoff.flows"), name)
    raise AttributeError(f"module 'runoff' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
