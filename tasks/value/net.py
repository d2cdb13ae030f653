"""A segment's reserve gross, ceded and net of reinsurance. The three agree in every draw."""

from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...models import Triangle
from ...models.adjustments.payable import signed_sum
from ...models.core.arrays import Floats
from ...models.numerics.arithmetic import ratio
from ...models.numerics.distribution import RANGE_LEVELS, Distribution, summarise, with_total
from .measures import Valued, valued
from .reinsurance import Ceded
from .reserve import Reserve

NET_BASES = ("gross", "ceded", "net")


class BasisFigures(NamedTuple):
    paid: Floats
    """By origin, then in total."""
    reserve: Distribution
    valued: Valued
    totals: Floats
    """Draws of the segment's reserve."""


NetFigures = dict[str, BasisFigures]
"""By basis."""


def net_figures(
    triangle: Triangle, reserved: Reserve, ceded: Ceded, settings: FigureSettings
) -> NetFigures:
    gross, paid, bases = reserved.payable, triangle.latest_paid, {}
    for name, (of_gross, of_ceded) in zip(NET_BASES, ((1, 0), (0, 1), (1, -1)), strict=True):
        mean, draws = signed_sum([(of_gross, gross), (of_ceded, ceded.future)])
        reserve = summarise(with_total(draws.by_origin), RANGE_LEVELS)
        reserve = reserve._replace(mean=with_total(mean.sum(axis=1)))
        to_date = with_total(np.asarray(of_gross * paid + of_ceded * ceded.paid))
        bases[name] = BasisFigures(to_date, reserve, valued(mean, draws, settings), draws.total)
    # The gross error is a closed form where it can be, and the other two are corrected alike.
    correction = ratio(reserved.sd, bases["gross"].reserve.sd, 1)
    for name, own in bases.items():
        bases[name] = own._replace(reserve=own.reserve._replace(sd=own.reserve.sd * correction))
    return bases
