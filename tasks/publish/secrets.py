"""Keeping credentials, and rows of the input, out of what is published or logged."""

import re
from typing import Any

from ...data_contracts.errors import Refused

_CREDENTIALS = re.compile(r"(?<=://)([^\s/:@]*):\S*@")
_SECRET_PARAMETER = re.compile(r"(?i)([?&;](?:password|pwd|token|secret|api_?key|sig)=)[^&;\s]+")


class Withheld(Exception):
    """Stands in, for Prefect and notifications, for an error whose words may quote the input."""

    def __init__(self, error: Exception, stage: str) -> None:
        refused = isinstance(error, Refused)
        outcome = "refused the input or settings" if refused else f"raised {type(error).__name__}"
        super().__init__(
            f"The stage {stage} {outcome}. The cause is withheld, as monitoring.quote_rows is "
            "false. It is in the output of the process that made the run."
        )
        self._error = error

    @staticmethod
    def behind(error: BaseException) -> BaseException:
        return error._error if isinstance(error, Withheld) else error


def redact(value: Any) -> Any:
    """JSON-like data or text, with the passwords in any address masked."""
    if isinstance(value, str):
        return _SECRET_PARAMETER.sub(r"\1***", _CREDENTIALS.sub(r"\1:***@", value))
    if isinstance(value, dict):
        return {key: redact(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [redact(item) for item in value]
    return value


def with_masked_reasons(value: Any) -> Any:
    """The same settings, with their reasons as the manifest will record them.

    Reasons are published in tables too, and `verify` makes those again from the manifest.
    """
    if isinstance(value, tuple | list):
        return type(value)(map(with_masked_reasons, value))
    if isinstance(value, dict):
        return {key: with_masked_reasons(item) for key, item in value.items()}
    if not hasattr(value, "model_fields_set"):
        return value
    given = {name: getattr(value, name) for name in value.model_fields_set}
    masked = with_masked_reasons(given)
    if "reason" in given:
        masked["reason"] = redact(given["reason"])
    return value.model_copy(update=masked)
