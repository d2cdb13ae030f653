"""Figures derived from the blend."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .section import Section

Probability = Annotated[float, Field(gt=0, lt=1)]
Rate = Annotated[float, Field(ge=-0.1, lt=1)]
Term = Annotated[float, Field(gt=0, le=200)]


class PairCorrelation(Section):
    segments: tuple[str, str]
    """The two segments."""
    correlation: float = Field(ge=-1, le=1)
    """The correlation between their reserves."""


class FigureSettings(Section):
    percentiles: tuple[Probability, ...] = Field(
        default=(0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.995), min_length=1
    )
    """Probabilities at which the reserve and its tail value at risk are published."""
    correlation: float = Field(default=0.25, ge=0, le=1)
    """Correlation between any two segments in the portfolio's total (a Gaussian copula)."""
    pairs: tuple[PairCorrelation, ...] = ()
    """Pairs of segments that have another correlation."""
    discount_rate: Rate | None = None
    """Flat annual rate for present values: 0.03 is 3%. By default nothing is discounted."""
    yield_curve: Path | None = None
    """In place of a flat rate, a file of annual spot rates with columns `term` (years), `rate`."""
    spot_rates: tuple[tuple[Term, Rate], ...] = ()
    """In place of a file, the curve itself as [term, rate] pairs."""
    confidence: float = Field(default=0.75, ge=0.5, lt=1)
    """Confidence level of the IFRS 17 risk adjustment."""
    one_year_level: float = Field(default=0.995, ge=0.5, lt=1)
    """Probability at which the one-year loss is published."""
    rereserving: Literal["chain_ladder", "blend"] = "chain_ladder"
    """How each simulated year is re-reserved: by refitting the paid chain ladder, or at the
    blend's own expectation given that year's payments."""
    timing_error: float = Field(default=0.15, ge=0, le=1)
    """Relative standard deviation of a month's payments from working days and seasons. It widens
    the forecast of part of a development period, and changes no reserve. A ledger measures its
    own, and this then counts as two months of evidence."""
    inflation: float = Field(default=0, gt=-0.5, lt=1)
    """Yearly inflation of future payments above what the triangle holds, such as 0.02. It is added
    to the reserve of every origin but those with a typed ultimate."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        bases = (self.discount_rate is not None, self.yield_curve is not None, self.spot_rates)
        if sum(map(bool, bases)) > 1:
            raise ValueError("give only one of discount_rate, yield_curve and spot_rates")
        if len(dict(self.spot_rates)) < len(self.spot_rates):
            raise ValueError("spot_rates gives a term twice")
        pairs = [frozenset(pair.segments) for pair in self.pairs]
        if len(set(pairs)) < len(pairs) or any(len(pair) < 2 for pair in pairs):
            raise ValueError("each of pairs must name two different segments, and only once")
        return self
