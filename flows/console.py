"""runoff's own messages on standard error, apart from Prefect's log."""

import logging
import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Without the characters that a terminal would obey."""
    return _CONTROL.sub("?", text)


class _Printable(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def log_plainly(*, timed: bool = False) -> None:
    """A process that is left running also says what it did, and when."""
    logger = logging.getLogger("runoff")
    if not logger.handlers:
        logger.addHandler(handler := logging.StreamHandler())
        layout = "%(asctime)s  %(message)s" if timed else "runoff: %(message)s"
        handler.setFormatter(_Printable(layout, "%Y-%m-%d %H:%M:%S"))
        logger.setLevel(logging.INFO if timed else logging.WARNING)
        logger.propagate = False
