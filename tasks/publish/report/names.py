"""What a reader sees in place of code names and dates."""

import re
from datetime import date

from ...segments.picks import title_of

MINOR_WEIGHT = 0.05
_YARDSTICKS = ("mack", "mack_incurred")
"""A reviewer looks for these whatever their weight."""

MAIN_METHODS = ("paid_chain_ladder", "incurred_chain_ladder", "paid_bf", "incurred_bf")


def title(code: str) -> str:
    """Of a model, a method or another source of an ultimate. One that has none keeps its name."""
    return "Pick" if code == "pick" else title_of(code)


def is_minor(model: str, weight: float) -> bool:
    return weight < MINOR_WEIGHT and model not in (*_YARDSTICKS, "blend")


def ordinal(percentile: float) -> str:
    """Where a pick falls in the blend, as the end of a sentence."""
    whole = round(100 * percentile)
    if not 1 <= whole <= 99:
        return "below its 1st percentile" if whole < 1 else "above its 99th percentile"
    suffix = "th" if whole in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(whole % 10, "th")
    return f"at its {whole}{suffix} percentile"


def sentence(text: str) -> str:
    """Findings are written to follow a file and row, so may lack a capital and a full stop."""
    start = text[0].upper() if re.match("[a-z]+ ", text) else text[:1]
    return start + text[1:] + "." * (not text.endswith((".", "?")))


def long_date(day: date) -> str:
    return f"{day.day} {day:%B} {day.year}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
