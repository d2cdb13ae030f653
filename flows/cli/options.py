"""From parsed options to a request."""

import logging
from argparse import Namespace
from pathlib import Path
from typing import Any

from ...data_contracts.errors import Refused
from ..request import Request, make_request
from .parser import SETTINGS_FILE

logger = logging.getLogger(__name__)
_PASSED_ON = ("config", "out", "as_of", "grain", "models", "tail", "simulations", "seed", "workers")


def request_from(options: Namespace, **more: Any) -> Request:
    columns: dict[str, str] = {}
    for role, header in getattr(options, "column", ()):
        if columns.setdefault(role, header) != header:
            raise Refused(f"--column gives {role} two headers: {columns[role]} and {header}.")
    given = {name: getattr(options, name, None) for name in _PASSED_ON} | more
    if given["config"] is None and SETTINGS_FILE.exists():
        logger.warning("%s is not used unless --config names it.", SETTINGS_FILE)
    return make_request(getattr(options, "inputs", ()), columns=columns or None, **given)


def usual_config(options: Namespace) -> Path | None:
    """For the commands that look after a store: the settings file named, or the usual one."""
    return options.config or (SETTINGS_FILE if SETTINGS_FILE.exists() else None)
