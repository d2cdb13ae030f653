"""What a rolled month holds from the last review."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ...data_contracts.settings.judgement import substance
from ...data_contracts.settings.picks import Pick
from ...models import Triangle
from ...models.core.arrays import Floats


class Reviewed(NamedTuple):
    """A segment or a part at the review, by today's origins. Later origins have nil."""

    ultimate: Floats
    to_date: Floats
    """Incurred, or paid where there is no incurred."""
    expected: Floats
    """What the review's pattern would have added to that since."""
    tail: Floats


@dataclass(frozen=True)
class Held:
    day: date
    """The review's valuation date."""
    whole: Reviewed
    parts: Mapping[str, Reviewed]
    picks: tuple[dict[str, Any], ...]
    """The substance of each that the review had."""
    estimates: Mapping[str, float]
    """Its estimates for the segment's events."""
    follows_actual: bool
    """Whether actual less expected reaches the ultimate."""
    loss_ratio: float | None

    def is_overruled_by(self, pick: Pick) -> bool:
        """Whether it has been made since. An undated one has, if the review lacked it."""
        return pick.made > self.day if pick.made else substance(pick) not in self.picks


def amount_to_date(triangle: Triangle) -> Floats:
    """By origin: incurred, or paid where there is no incurred."""
    case, paid = triangle.latest_case_reserve, triangle.latest_paid
    if case is None or triangle.incurred is None:
        return paid
    return np.where(np.isnan(paid + case), triangle.latest(triangle.incurred), paid + case)
