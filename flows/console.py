"""runoff's own messages on standard error, apart from Prefect's log."""

import io
import logging
import re
import shlex
import subprocess
import sys

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Without the characters that a terminal would obey."""
    return _CONTROL.sub("?", text)


def command_line(*words: object) -> str:
    """The words, quoted so that they can be pasted into this system's shell."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join([str(word) for word in words])


def print_any_text() -> None:
    """Redirected output may be in a code page that lacks a segment's letters: escape those."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


class _Printable(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def log_plainly(*, timed: bool = False) -> None:
    """A process that is left running also says what it did, and when."""
    logger = logging.getLogger("runoff")
    if not logger.handlers:
        logger.addHandler(logging.StreamHandler())
    elif not (timed and isinstance(logger.handlers[0].formatter, _Printable)):
        return
    layout = "%(asctime)s  %(message)s" if timed else "runoff: %(message)s"
    logger.handlers[0].setFormatter(_Printable(layout, "%Y-%m-%d %H:%M:%S"))
    logger.setLevel(logging.INFO if timed else logging.WARNING)
    logger.propagate = False
