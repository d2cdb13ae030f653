"""The actuary's commentary, which may come from Markdown files."""

from datetime import date
from pathlib import Path

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings


def load_commentary(settings: Settings, valuation: date) -> Settings:
    """Settings with only the commentary of this date, and each file's text in place of its name."""
    loaded = tuple(
        one.model_copy(update={"text": _read(one.file), "file": None}) if one.file else one
        for one in settings.commentary
        if one.as_of in (None, valuation)
    )
    return settings.model_copy(update={"commentary": loaded})


def _read(path: Path) -> str:
    try:
        text = path.expanduser().read_text(encoding="utf-8-sig").strip()
    except OSError as error:
        raise Refused(f"The commentary file {path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise Refused(f"The commentary file {path} is not text in UTF-8. Save it as that.")
    if not text:
        raise Refused(f"The commentary file {path} is empty. Write in it, or remove its entry.")
    return text
