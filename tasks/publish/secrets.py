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
