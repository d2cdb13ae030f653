"""How readers know an origin period."""

from datetime import date

PERIODS = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}
"""By their length in months."""


def origin_label(start: date, months: int) -> int | str:
    """A calendar year is a number. Other periods are 2024/25, 2024 H2, 2024 Q3 or 2024-07."""
    if months == 12:
        return start.year if start.month == 1 else f"{start.year}/{(start.year + 1) % 100:02}"
    if months in (3, 6) and (start.month - 1) % months == 0:
        return f"{start.year} {'Q' if months == 3 else 'H'}{(start.month - 1) // months + 1}"
    return f"{start.year}-{start.month:02}"
