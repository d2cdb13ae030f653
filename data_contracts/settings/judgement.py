"""An actuary's selections, and the tail."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    StringConstraints,
    model_validator,
)

from .section import Section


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
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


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


class TailChoice(Section):
    """Payments after the triangle's last age."""

    method: Literal["none", "factor", "exponential", "inverse_power"] = "none"
    """No tail, a given factor, or a curve fitted to the paid link ratios."""
    factor: float | None = Field(default=None, ge=0.5, le=10)
    """For `factor`: ultimate over paid at the last age, such as 1.05."""
    standard_error: float = Field(default=0, ge=0, le=10)
    """For `factor`: its uncertainty, such as 0.02."""
    from_age: PositiveInt | None = None
    """For a curve: the first age in months to fit. By default, the length of an origin period."""
    years: int = Field(default=50, ge=1, le=100)
    """How long after the last age payments go on."""
    reason: Words | None = None
    """Why this tail is chosen. It is published with the factors."""

    @model_validator(mode="after")
    def _factor_goes_with_its_method(self) -> Self:
        if self.method == "factor" and self.factor is None:
            raise ValueError('method "factor" needs a factor, such as factor = 1.05')
        if self.factor is not None and "method" not in self.model_fields_set:
            raise ValueError('a factor needs method = "factor" beside it')
        if self.factor == 1 and self.standard_error:
            raise ValueError("a factor of 1 is no tail, so it cannot have a standard_error")
        return self


class TailSettings(TailChoice):
    """Payments after the triangle's last age, added alike to every model."""

    segments: dict[str, TailChoice] = Field(default_factory=dict)
    """Tails that replace this one, by segment: `{ motor = { method = "exponential" } }`."""

    def of(self, segment: str) -> TailChoice:
        return self.segments.get(segment, self)
