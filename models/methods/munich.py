"""The Munich chain ladder: Quarg and Mack (2004), section 3.

An origin whose incurred I is high beside its paid P gets a higher paid factor and a lower
incurred one. For paid, and likewise for incurred with P and I exchanged:

    P[j + 1] = P[j] x (f[j] + lambda x sigma[j] / rho[j] x (I[j] / P[j] - q[j]))

q and rho are the mean and the spread of I / P at the age, f and sigma those of the link ratios,
and lambda is the slope of the link ratios' residuals on those of I / P, over all ages.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.model import Declined
from ..core.selections import Basis
from ..development.links import Links
from ..development.ratios import Ratios, fit_ratios
from ..numerics.arithmetic import ROUNDING, divide
from .projection import Projections


class _Side(NamedTuple):
    f: Floats
    q: Floats
    correction: Floats
    """lambda x sigma / rho"""

    def step(self, j: int, own: Floats, other: Floats) -> Floats:
        return self.f[j] * own + self.correction[j] * (other - self.q[j] * own)


def munich(data: Projections, basis: Basis) -> Floats:
    paid, incurred = data.once(_at_last_age)
    own = data.of(basis)
    return own.earned * (paid if basis == "paid" else incurred) * own.tails


def _at_last_age(data: Projections) -> tuple[Floats, Floats]:
    paid, incurred = data.paid_and_incurred()
    triangle, grid = data.triangle, data.triangle.grid
    cells = (paid > 0) & (incurred > 0)
    cells &= triangle.selections.included(grid, "paid", "incurred")[:, None]
    on_paid = _fit(data.of("paid").links, paid, incurred, cells)
    on_incurred = _fit(data.of("incurred").links, incurred, paid, cells)
    p, i = triangle.latest(paid), triangle.latest(incurred)
    for j in range(grid.latest_age.min(), grid.n_ages - 1):
        ahead = grid.future[:, j + 1]
        p, i = np.where(ahead, [on_paid.step(j, p, i), on_incurred.step(j, i, p)], [p, i])
    return p, i


def _fit(links: Links, own: Floats, other: Floats, cells: Bools) -> _Side:
    ratios, growth = fit_ratios(other[:, :-1], own[:, :-1], cells[:, :-1]), links.growth
    sigma, rho = _sigma(growth), np.sqrt(ratios.variance)
    rho[rho <= ROUNDING * np.sqrt(ratios.volume)] = 0
    paired = links.used & cells[:, :-1] & (growth.observations > 1) & (sigma > 0)
    x, y = divide(ratios.deviations, rho) * paired, divide(growth.deviations, sigma)
    if not x.any():
        raise Declined("too_little_data", "Link ratios and paid to incurred do not both vary.")
    slope = (x * y).sum() / (x**2).sum()
    # Where I / P has hardly varied, rho is tiny. A period then closes at most the whole gap.
    return _Side(links.factors, ratios.ratio, np.clip(slope * divide(sigma, rho), -1, 1))


def _sigma(growth: Ratios) -> Floats:
    """Where one link ratio gives none, log sigma goes on in a straight line, if that falls.

    Otherwise it follows Mack's rule. Quarg and Mack set it by hand.
    """
    sigma, single = np.sqrt(growth.variance), growth.observations == 1
    ages = np.flatnonzero((growth.observations > 1) & (sigma > ROUNDING * sigma.max()))
    if len(ages) > 1 and single.any():
        slope, level = np.polyfit(ages, np.log(sigma[ages]), 1)
        if slope < 0:
            sigma[single] = np.exp(level + slope * np.flatnonzero(single))
    return sigma
