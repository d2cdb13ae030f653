"""What is published in place of the blend, and what has been booked."""

from datetime import date
from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveInt, model_validator

from .judgement import Period, require_order
from .section import Section, Words


class Pick(Section):
    """What to publish for some origins, with its reason. Repeat the table for each. Where several
    name an origin, one for a segment beats one for all. Then named origins beat ages, and fewer
    origins beat more. If all that is equal, the later holds."""

    reason: Words
    """Why it is made. It is published with the figures."""
    author: Words | None = None
    """Who made it."""
    segment: str | None = None
    """The segment it applies to. By default, every segment."""
    origins: tuple[Period, ...] = ()
    """Origins by year or first day. By default, all."""
    newest: PositiveInt | None = None
    """In place of `origins`: this many of the newest, whichever they are at each valuation date."""
    from_age: PositiveInt | None = None
    """In place of `origins`: those at least this many months old."""
    to_age: PositiveInt | None = None
    """In place of `origins`: those at most this many months old."""
    methods: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """Weights on methods, models or `blend`, such as `{ incurred_bf = 1 }`. They are scaled to
    sum to 1. Where a method gives no figure, its weight goes to the others, or else to the blend,
    with an alert."""
    ultimate: float | None = None
    """In place of `methods`: the ultimate of each year or date under `origins`, for accidents up
    to the valuation date. A year's quarters or months share its unpaid amount as their blended
    reserves do. If the blend expects no payments, it is paid over five years or more, each year
    half the last."""
    made: date | None = None
    """The valuation date at which it was made or last confirmed. The review page writes it."""
    until: date | None = None
    """The last valuation date to which it applies. Later ones pass it over."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_order(self)
        if any(self.methods.values()) == (self.ultimate is not None):
            raise ValueError(
                "a pick needs either methods, with a weight above zero, or an ultimate"
            )
        if sum(map(bool, (self.origins, self.newest, self.from_age or self.to_age))) > 1:
            raise ValueError("give only one of origins, newest, and from_age or to_age")
        if self.ultimate is not None and not self.origins:
            raise ValueError("an ultimate needs its origin, such as origins = [2021]")
        if self.from_age and self.to_age and self.from_age > self.to_age:
            raise ValueError("from_age is above to_age")
        return self


class Booked(Section):
    """A reserve that is held in the accounts, to show against the published one."""

    segment: str | None = None
    """By default, the whole book."""
    as_of: date | None = None
    """The valuation date to which it belongs. Other dates pass it over. By default, every date."""
    reserve: float | None = None
    """In total, undiscounted, with case reserves."""
    reserves: dict[Period, float] = Field(default_factory=dict)
    """The same by origin, such as `{ 2023 = 1_200_000 }`."""

    @model_validator(mode="after")
    def _has_an_amount(self) -> Self:
        if self.reserve is None and not self.reserves:
            raise ValueError("give a reserve, or reserves by origin")
        return self
