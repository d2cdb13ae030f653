"""The parts into which a segment is split, and the loadings that are added to it."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from .judgement import Period
from .section import Section, Words


class LargeClaims(Section):
    """A threshold at which a ledger's claims are split. The usual models reserve the capped
    amounts, and the excess is reserved claim by claim."""

    segment: str | None = None
    """The segment it applies to. By default, every segment that has none of its own."""
    threshold: PositiveFloat
    """The most of one claim that counts as capped."""
    index: float = Field(default=0, gt=-0.5, lt=1)
    """Yearly growth of the threshold from one origin to the next, such as 0.04."""
    year: int | None = Field(default=None, ge=1900, le=2199)
    """With an index: the origin year for which the threshold is given."""
    priors: Literal["ground_up", "capped"] = "ground_up"
    """Whether the segment's prior loss ratios, loss costs and ultimates are for whole claims, or
    for the capped amounts alone. Of a ground-up prior, the capped part takes its share of the
    ultimate of all origins; under a pick of `expected_claims`, what the excess leaves."""

    @model_validator(mode="after")
    def _an_index_has_its_year(self) -> Self:
        if self.index and self.year is None:
            raise ValueError("an index needs the year of the threshold, such as year = 2024")
        return self


class Event(Section):
    """An estimate for a catastrophe that the ledger marks, in place of its claims' development."""

    name: Words
    """As in the ledger's `event` column."""
    segment: str | None = None
    """Needed if the event has claims in several segments."""
    ultimate: NonNegativeFloat
    """Its whole cost in that segment, with its expenses and with what has been paid. Its reserve
    is never below nil."""
    standard_error: NonNegativeFloat | None = None
    """Its uncertainty. By default, in proportion to that of its claims' development."""
    reason: Words
    """Where the estimate comes from. It is published with the figures."""


class OneOff(Section):
    """An amount in a triangle that is taken out of the patterns, and is not developed."""

    reason: Words
    """What it is. It is published with the figures."""
    segment: str | None = None
    """Needed if there are several."""
    origin: Period
    """Year or first day of its origin period."""
    paid: dict[Period, float] = Field(default_factory=dict)
    """Its cumulative paid from each year or valuation date on, such as `{ 2023 = 50_000 }`."""
    incurred: dict[Period, float] = Field(default_factory=dict)
    """The same for incurred. By default, what is paid. The difference is its reserve."""

    @model_validator(mode="after")
    def _has_an_amount(self) -> Self:
        if not (self.paid or self.incurred):
            raise ValueError("give paid or incurred, such as paid = { 2023 = 50_000 }")
        return self


class Component(Section):
    """One component of the cost of claims, and where the input holds it."""

    kind: Literal["claims", "expenses", "recoveries", "net", "ceded"] | None = None
    """`claims` is the indemnity, or the gross amount. Allocated `expenses` add to it, and
    `recoveries`, such as salvage, are taken off. `net` and `ceded` are never added to it. By
    default, as its name says: ALAE, expense, DCC, defence, legal or fees; salvage, subrogation or
    recovery, booked with either sign; net; ceded. The main part is the one set to `claims`, or else
    one named claims, indemnity, losses or gross, or else the first by name."""
    method: Literal["alone", "ratio"] = "alone"
    """Whether it is projected by the usual models, or as a ratio to the claims. The ratio of paid
    to paid is developed by the average steps of older origins, and applied to the claims' published
    ultimate. Its range is that of its own blend, shifted."""
    paid: str | None = None
    """Header of its paid amounts, if it has a column of its own."""
    incurred: str | None = None
    """Header of its incurred amounts."""
    case_reserve: str | None = None
    """Header of its case reserves."""
    transaction_types: tuple[str, ...] = ()
    """In place of columns, the ledger's transaction types that belong to it."""


class UnallocatedExpenses(Section):
    """A reserve for the cost of handling claims, by the paid-to-paid method."""

    segment: str | None = None
    """The segment it applies to. By default, every segment that has none of its own."""
    ratio: float | None = Field(default=None, ge=0, le=1)
    """Unallocated expenses paid, over claims paid."""
    paid: dict[int, NonNegativeFloat] = Field(default_factory=dict)
    """In place of a ratio, the expenses paid in calendar years, such as `{ 2023 = 80_000 }`. They
    are set against the claims paid in those years."""
    opening_share: float = Field(default=0.5, ge=0, le=1)
    """Share of a claim's expenses that is spent when it is opened."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.ratio is None) == (not self.paid):
            raise ValueError("give either a ratio, or the expenses paid by year")
        return self


class PartSettings(Section):
    """How the parts of a segment are joined. If one has no reserve, neither has its segment."""

    correlation: float = Field(default=0.5, ge=0, le=1)
    """Between any two parts of one segment (a Gaussian copula)."""
