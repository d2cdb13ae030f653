"""Amounts by origin and valuation month, from which a triangle's diagonals are picked."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from ...data_contracts import limits
from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.settings.input import MONTHS
from ...data_contracts.tables import Rows
from ...models.core.arrays import Floats, Ints
from ...models.core.claims import ClaimHistory
from ...models.core.grid import Grid, month_number, month_start
from ..ingest.findings import Finding


@dataclass(frozen=True)
class Development:
    """One segment's cumulative amounts at every valuation that its input allows."""

    grid: Grid
    months: Ints
    """Month number of each valuation, in order."""
    amounts: dict[str, Floats]
    """By measure: origins down, valuations across."""
    claims: ClaimHistory | None = None

    @property
    def starts(self) -> Ints:
        grid = self.grid
        return month_number(grid.first_origin) + grid.origin_months * np.arange(grid.n_origins)

    def by_age(self, measure: str) -> Floats:
        wanted = self.starts[:, None] + self.grid.ages - 1
        columns = np.searchsorted(self.months, wanted).clip(max=len(self.months) - 1)
        values = np.take_along_axis(self.amounts[measure], columns, axis=1)
        return np.where(self.months[columns] == wanted, values, np.nan)


@dataclass
class Built:
    """What a ledger or a triangle yields."""

    segments: dict[str, Development]
    totals: dict[tuple[str, str], dict[str, float]]
    """By segment and measure: the `input`, and how much of it is `quarantined` or an `overlap`."""
    findings: list[Finding] = field(default_factory=list)
    accident_months: list[Rows] = field(default_factory=list)


def step_months(settings: Settings, grain: int, otherwise: int) -> int:
    step = MONTHS.get(settings.triangles.step or "", otherwise)
    if grain % step:
        raise Refused(
            f"triangles.step is a {settings.triangles.step}, which is longer than the origin "
            "period; set a coarser triangles.grain too"
        )
    return step


def make_grid(
    segment: str, starts: tuple[int, int], age: int, valuation: date, grain: int, step: int
) -> Grid:
    """The grid from the first to the last of `starts`, out to at least `age` months."""
    first_age = (month_number(valuation) - starts[0]) % step + 1
    origins, ages = (starts[1] - starts[0]) // grain + 1, -(-(age - first_age) // step) + 1
    for count, limit, what in ((origins, limits.ORIGINS, "origins"), (ages, limits.AGES, "ages")):
        if count > limit:
            raise Refused(
                f"segment '{segment}' runs from {month_start(starts[0])} to {valuation}, which "
                f"makes {count:,} {what}; the limit is {limit}. Look for a mistyped year, or set "
                "a coarser grain"
            )
    return Grid(month_start(starts[0]), valuation, origins, max(ages, 1), grain, step)


def check_segments(count: int, settings: Settings) -> None:
    if count > limits.SEGMENTS:
        raise Refused(
            f"the input has {count:,} segments; the limit is {limits.SEGMENTS:,}. Check which "
            "column is the segment"
        )
    if count * settings.simulations > limits.DRAWS:
        raise Refused(
            f"{count:,} segments of {settings.simulations:,} simulations pass the limit of "
            f"{limits.DRAWS:,} draws; ask for fewer simulations"
        )


def check_cells(count: int) -> None:
    if count > limits.CELLS:
        raise Refused(
            f"the triangles would hold {count:,} cells; the limit is {limits.CELLS:,}. Run fewer "
            "segments at once, or set a coarser grain"
        )


def first_days(months: Ints) -> np.ndarray:
    return (months - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]")
