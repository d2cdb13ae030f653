"""Helper processes that live as long as the process that started them."""

import os
import subprocess
import sys
from typing import Any


def start_child(module: str, *arguments: object, **options: Any) -> subprocess.Popen[Any]:
    """Run a module of this package out of reach of Ctrl-C, so that it can record what happened."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    command = [sys.executable, "-P", "-m", f"{__package__}.{module}", *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, **options)


def wait_for_parent_to_end() -> None:
    """The parent holds our standard input open, so its end is seen even if it is killed."""
    while os.read(sys.stdin.fileno(), 1):
        pass
