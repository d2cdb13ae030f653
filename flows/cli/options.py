"""From parsed options to a request."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ...data_contracts.errors import Refused
from ..config.request import Request, make_request
from ..settings_file import assigned, load_settings
from .parser import SETTINGS_FILE

_PASSED_ON = ("out", "as_of", "grain", "models", "tail", "simulations", "seed", "workers")


def request_from(options: Namespace, **more: Any) -> Request:
    columns: dict[str, str] = {}
    for role, header in getattr(options, "column", ()):
        if columns.setdefault(role, header) != header:
            raise Refused(f"--column gives {role} two headers: {columns[role]} and {header}.")
    given = {name: getattr(options, name, None) for name in _PASSED_ON} | more
    config = settings_file(options)
    if config and not options.config and not options.json:
        print(f"Using the settings in {config}\n", flush=True)
    inputs = getattr(options, "inputs", ())
    settings = load_settings(config, assigned(options.set)) if options.set else config
    return make_request(inputs, config=settings, columns=columns or None, **given)


def settings_file(options: Namespace) -> Path | None:
    """The one named, or else the working folder's."""
    if options.no_config:
        return None
    return options.config or (SETTINGS_FILE if SETTINGS_FILE.exists() else None)
