"""Publishing from the last review, in the months between reviews."""

from typing import Annotated, Literal

from pydantic import Field

from .judgement import LossRatio
from .section import Section


class RollForward(Section):
    """Between reviews, publish from the last one. Without this table, every run is a fresh one."""

    review_months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field((12,), min_length=1)
    """The months whose ends are estimated afresh. The others are rolled forward."""
    method: Literal["hold_ultimates", "expected_emergence"] = "hold_ultimates"
    """`hold_ultimates` keeps the review's ultimates. `expected_emergence` releases its IBNR along
    the selected pattern, so that actual less expected incurred reaches the ultimate."""
    loss_ratio: LossRatio | None = None
    """Cost of the accidents since the review, as a share of the premium earned since. By default,
    they take the blend's figure."""
    loss_ratios: dict[str, LossRatio] = Field(default_factory=dict)
    """The same by segment, such as `{ motor = 0.68 }`. They come first."""
