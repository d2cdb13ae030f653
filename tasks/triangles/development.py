"""What ledgers and triangles share on their way to a grid."""

from dataclasses import dataclass, field
from datetime import date

from ...data_contracts import limits
from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ...data_contracts.settings.input import MONTHS
from ...models.core.grid import Grid, month_number, month_start
from ...models.core.history import History


@dataclass
class Built:
    """What a ledger or a triangle yields."""

    segments: dict[str, History]
    totals: dict[tuple[str, str], dict[str, float]]
    """By segment and measure: the `input`, and how much of it is `quarantined` or an `overlap`."""
    findings: list[Message] = field(default_factory=list)


def step_months(settings: Settings, grain: int, otherwise: int) -> int:
    step = MONTHS.get(settings.triangles.step or "", otherwise)
    if grain % step:
        raise Refused(
            f"triangles.step is a {settings.triangles.step}, which is longer than the origin "
            "period; set a coarser triangles.grain too"
        )
    return step


def make_grid(
    segment: str,
    starts: tuple[int, int],
    span: tuple[int, int],
    valuation: date,
    grain: int,
    step: int,
) -> Grid:
    """The grid from the first to the last of `starts`, whose ages cover the `span` of months."""
    skipped = (span[0] - 1) // step
    first_age = (month_number(valuation) - starts[0]) % step + 1 + skipped * step
    origins, ages = (starts[1] - starts[0]) // grain + 1, -(-(span[1] - first_age) // step) + 1
    for count, limit, what in ((origins, limits.ORIGINS, "origins"), (ages, limits.AGES, "ages")):
        if count > limit:
            raise Refused(
                f"segment '{segment}' runs from {month_start(starts[0])} to {valuation}, which "
                f"makes {count:,} {what}; the limit is {limit}. Look for a mistyped year, or set "
                "a coarser grain"
            )
    return Grid(month_start(starts[0]), valuation, origins, max(ages, 1), grain, step, skipped)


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
