"""An actuary's selections."""

from datetime import date
from typing import Annotated, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from .section import Section, Words


def _year_or_date(value: object) -> int | date:
    """TOML keys are always text, and pydantic alone would read a number as a timestamp."""
    if isinstance(value, date):
        return value
    text = str(value)
    if len(text) == 4 and text.isdecimal():
        return int(text)
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text} is not a year (2021) or a date (2021-07-01)") from None


Period = Annotated[int | date, BeforeValidator(_year_or_date)]
LossRatio = Annotated[float, Field(gt=0, le=10)]


class Link(Section):
    """One link ratio."""

    origin: Period
    """Year or first day of the origin period."""
    age: PositiveInt
    """Age in months at which the link starts."""


class Selection(Section):
    """One judgement that overrules the data, with its reason. Repeat the table for each."""

    reason: Words
    """Why it is made. It is published with the figures."""
    segment: str | None = None
    """The segment it applies to. By default, every segment."""
    exclude_links: tuple[Link, ...] = ()
    """Link ratios to leave out, such as `[{ origin = 2021, age = 12 }]` for 12 to 24 months."""
    exclude_origins: tuple[Period, ...] = ()
    """Origins to leave out of estimation, by year or first day. They still get a reserve."""
    exclude_diagonals: tuple[Period, ...] = ()
    """Diagonals whose development is left out, by year or by the date on which they end."""
    latest_diagonals: PositiveInt | None = None
    """Estimate from the development on this many of the latest diagonals only."""
    factors: dict[PositiveInt, PositiveFloat] = Field(default_factory=dict)
    """Paid link ratios by the age in months at which they start, such as `{ 12 = 1.85 }`."""
    prior_loss_ratio: LossRatio | None = None
    """Expected ultimate as a share of premium, for every origin that has no ratio of its own."""
    prior_loss_ratios: dict[Period, LossRatio] = Field(default_factory=dict)
    """The same by origin, such as `{ 2023 = 0.72 }`. They replace the input's prior ultimates."""

    @model_validator(mode="after")
    def _selects_something(self) -> Self:
        choices = [name for name in type(self).model_fields if name not in ("reason", "segment")]
        if not any(getattr(self, name) for name in choices):
            raise ValueError(f"a selection needs one of {', '.join(choices)}")
        return self
