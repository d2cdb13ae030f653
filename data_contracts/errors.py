"""The one error that is the user's to fix."""


class Refused(ValueError):
    """Input or settings that cannot be used. It is never retried, and the command exits with 2.

    The message names the file, row, column and cause, or the setting, and how to put it right.
    """
