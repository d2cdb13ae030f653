"""A segment's reserve gross, ceded and net of reinsurance. The three agree in every draw."""

from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...models import Triangle
from ...models.core.arrays import Floats
from ...models.numerics.arithmetic import ratio
from ...models.parts.ceding import Ceded
from ...models.parts.joint import Payable, signed_sum
from ..blend.mixture import Blend
from ..fit.distribution import RANGE_LEVELS, Distribution, summarise, with_total
from .cash_flows import Valued, valued

BASES = ("gross", "ceded", "net")


class BasisFigures(NamedTuple):
    paid: Floats
    """By origin, then in total."""
    reserve: Distribution
    valued: Valued
    totals: Floats
    """Draws of the segment's reserve."""


class NetFigures(NamedTuple):
    bases: dict[str, BasisFigures]
    notes: list[str]


def net_figures(
    triangle: Triangle, blend: Blend, ceded: Ceded, settings: FigureSettings
) -> NetFigures:
    gross, paid, bases = Payable(blend.mean, blend.draws), triangle.latest_paid, {}
    for name, (of_gross, of_ceded) in zip(BASES, ((1, 0), (0, 1), (1, -1)), strict=True):
        mean, draws = signed_sum([(of_gross, gross), (of_ceded, ceded.future)])
        reserve = summarise(with_total(draws.by_origin), RANGE_LEVELS)
        reserve = reserve._replace(mean=with_total(mean.sum(axis=1)))
        to_date = with_total(np.asarray(of_gross * paid + of_ceded * ceded.paid))
        bases[name] = BasisFigures(to_date, reserve, valued(mean, draws, settings), draws.total)
    # The gross error is a closed form where it can be, and the other two are corrected alike.
    correction = ratio(blend.sd, bases["gross"].reserve.sd, 1)
    for name, own in bases.items():
        bases[name] = own._replace(reserve=own.reserve._replace(sd=own.reserve.sd * correction))
    return NetFigures(bases, ceded.notes)
