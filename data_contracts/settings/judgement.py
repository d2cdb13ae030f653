"""An actuary's selections."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol, Self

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


def _count_or_all(value: object) -> object:
    """One message, where pydantic alone would give one for each kind of value."""
    if value != "all" and not (str(value).removesuffix(".0").isdecimal() and float(str(value))):
        raise ValueError('it must be a whole number above 0, or "all"')
    return value


Period = Annotated[int | date, BeforeValidator(_year_or_date)]
LossRatio = Annotated[float, Field(gt=0, le=10)]
Diagonals = Annotated[PositiveInt | Literal["all"], BeforeValidator(_count_or_all)]
Trend = Annotated[float, Field(ge=-0.5, lt=1)]
OLDEST_AGE = 1200
Age = Annotated[int, Field(gt=0, le=OLDEST_AGE)]

ABOUT = {"reason", "author", "made", "until"}
"""The settings of a judgement that say who made it, when and why."""
_BENCHMARKS = ("benchmark", "benchmark_to_ultimate")
_QUALIFIERS = {
    "ages": ("average", "latest_diagonals", *_BENCHMARKS),
    "tail_age": ("tail_factor",),
    "benchmark_weight": _BENCHMARKS,
    "prior_origin": ("prior_loss_ratio", "prior_loss_cost"),
}
"""Settings that select nothing by themselves, and those that they go with."""
_ALTERNATIVES = (
    _BENCHMARKS,
    ("tail_factor", "tail_curve"),
    ("prior_loss_ratio", "prior_loss_cost"),
)
_OF_AMOUNTS = (
    *("prior_loss_ratio", "prior_loss_ratios", "prior_loss_cost"),
    *("trend", "claims_index", "rate_index"),
)


class Dated(Protocol):
    @property
    def made(self) -> date | None: ...

    @property
    def until(self) -> date | None: ...


def in_force(judgement: Dated, valuation: date) -> bool:
    return judgement.until is None or valuation <= judgement.until


def require_order(judgement: Dated) -> None:
    if judgement.made and judgement.until and judgement.until < judgement.made:
        raise ValueError("until is before made, so it would never apply")


def substance(judgement: Section) -> dict[str, Any]:
    """What it decides, without who made it, when and why."""
    return judgement.model_dump(mode="json", exclude=ABOUT)


class Link(Section):
    """One link ratio."""

    origin: Period
    """Year or first day of the origin period."""
    age: PositiveInt
    """Age in months at which the link starts."""


class Selection(Section):
    """One judgement that overrules the data, with its reason. Repeat the table for each.

    Exclusions add up. Otherwise the narrower selection holds: first one with `ages`, then one with
    a `segment`, then one with a `basis`. Two that are equally narrow must agree. One that names
    something which is not there is refused, but one for all segments passes over those that lack
    its basis. A year means all its origins, or all its diagonals.
    """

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
    latest_diagonals: Diagonals | None = None
    """Estimate from the development on this many of the latest diagonals only, or on `"all"`. An
    excluded link is not replaced by an older one."""
    factors: dict[PositiveInt, PositiveFloat] = Field(default_factory=dict)
    """Link ratios by the age in months at which they start, such as `{ 12 = 1.85 }`. Their
    uncertainty is still the data's. Last links with no data and no selection are 1."""
    prior_loss_ratio: LossRatio | None = None
    """Expected ultimate as a share of premium, for every origin that has no ratio of its own."""
    prior_loss_ratios: dict[Period, LossRatio] = Field(default_factory=dict)
    """The same by origin, such as `{ 2023 = 0.72 }`. They replace the input's prior ultimates.
    A method takes a prior as the whole ultimate. A model adds its tail on top."""

    basis: Literal["paid", "incurred", "counts"] | None = None
    """The one triangle it applies to. By default, factors, benchmarks and tails apply to paid,
    and all else to every basis."""
    average: Literal["volume", "simple", "medial"] | None = None
    """How link ratios are averaged. `medial` leaves out the highest and the lowest of three or
    more. It and `simple` skip a link that starts at zero."""
    ages: tuple[PositiveInt, ...] = ()
    """Limits `average`, `latest_diagonals` and the benchmark to the links from these ages."""
    tail_factor: float | None = Field(default=None, ge=0.5, le=10)
    """Ultimate over the amount at the last age, or at `tail_age`. A segment's own table under
    `[tail.segments]` comes before a selection for all segments."""
    tail_age: Age | None = None
    """Age in months from which `tail_factor` runs, so that it is used up as ages are added. It
    replaces any link ratios after that age."""
    tail_curve: Literal["exponential", "inverse_power"] | None = None
    """A tail fitted to the selected link ratios, in place of `tail_factor`."""
    benchmark: Path | None = None
    """A CSV, Excel or Parquet file of an outside pattern, for origin periods as long as yours. It
    has `age`, and one of `to_ultimate`, `developed` (such as 54%) and `factor` (to the next row's
    age; the last is the tail, unless its age is a range). The run records its factors."""
    benchmark_to_ultimate: dict[Age, PositiveFloat] = Field(default_factory=dict)
    """The same without a file: factors to ultimate by age, such as `{ 12 = 3.1, 24 = 1.6 }`."""
    benchmark_weight: float | None = Field(default=None, gt=0, le=1)
    """Credibility of the benchmark's link ratios against the data's. By default, 1. Where the
    data has no factor, and for the tail, the benchmark's is used whole."""
    prior_loss_cost: PositiveFloat | None = None
    """Expected ultimate per unit of exposure, for every origin that has no loss ratio."""
    prior_origin: Period | None = None
    """The origin at whose level `prior_loss_ratio` or `prior_loss_cost` stands. The trend and
    indices then take it to the others. Without it, all origins get the same one."""
    trend: Trend | None = None
    """Yearly growth of claims per unit of exposure, from one origin to the next, such as 0.03."""
    claims_index: dict[Period, PositiveFloat] = Field(default_factory=dict)
    """Level of claim costs apart from `trend`, from each origin on: `{ 2020 = 1, 2023 = 0.9 }`."""
    rate_index: dict[Period, PositiveFloat] = Field(default_factory=dict)
    """Level of earned premium rates from each origin on, such as `{ 2022 = 1, 2023 = 1.05 }`.
    The first level also holds before its origin."""
    severity_trend: Trend | None = None
    """Yearly trend at which Berquist-Sherman restates case reserves. By default, that of paid
    per closed claim."""
    made: date | None = None
    """The valuation date at which it was made or last confirmed. The review page writes it."""
    until: date | None = None
    """The last valuation date to which it applies. Later ones pass it over."""

    def gives(self, *names: str) -> bool:
        """Whether any of these settings is made."""
        return any(getattr(self, name) not in (None, (), {}) for name in names)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        require_order(self)
        for name, needed in _QUALIFIERS.items():
            if self.gives(name) and not self.gives(*needed):
                raise ValueError(f"{name} needs {' or '.join(needed)} beside it")
        for one, other in _ALTERNATIVES:
            if self.gives(one) and self.gives(other):
                raise ValueError(f"give {one} or {other}, not both")
        others = ("reason", "segment", "basis", "made", "until", *_QUALIFIERS)
        if not self.gives(*(choices := [n for n in type(self).model_fields if n not in others])):
            raise ValueError(f"a selection needs one of {', '.join(choices)}")
        if self.basis == "counts" and self.gives(*_OF_AMOUNTS):
            raise ValueError('priors, trends and indices are of amounts, not of basis = "counts"')
        return self
