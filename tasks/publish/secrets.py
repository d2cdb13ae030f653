"""Keeping credentials out of what is published or logged."""

import re
from typing import Any

_CREDENTIALS = re.compile(r"(?<=://)([^\s/:@]*):\S*@")
_SECRET_PARAMETER = re.compile(r"(?i)([?&;](?:password|pwd|token|secret|api_?key|sig)=)[^&;\s]+")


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
