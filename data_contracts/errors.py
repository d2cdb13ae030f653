"""The one error that is the user's to fix."""

from collections.abc import Mapping
from types import MappingProxyType


class Refused(ValueError):
    """Input or settings that cannot be used. It is never retried, and the command exits with 2.

    The message names the file, row, column and cause, or the setting, and how to put it right.
    """


class Question(Refused):
    """Input that could mean several things. `runoff check` asks which, in a terminal."""

    cause: str = ""
    choices: Mapping[str, Mapping[str, object]] = MappingProxyType({})
    """For each meaning, the settings that say so, by their full names."""
