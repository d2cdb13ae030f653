"""The ultimate that an origin would be expected to have, judged by the origins near it."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid
from ..core.selections import Basis
from ..core.triangle import Triangle
from .cape_cod import cape_cod, nearness, usual_experience, years_after
from .closure import after_closure
from .patterns import chain_ladder_pattern

DECAY = 0.8
"""Weight of an origin one year further away."""
GROWTH_SD = 0.05
"""Prior standard deviation of a book's yearly growth, where no premium or exposure shows it."""
_GROWTH_GRID = np.linspace(-8, 8, 161)
"""In prior standard deviations."""


class Expected(NamedTuple):
    ultimate: Floats
    unexcluded: Floats
    """The same without the origin's own excluded amounts: its scale where it informs others."""
    pattern: Floats

    def by_link(self, grid: Grid) -> Floats:
        """By origin and link: `unexcluded` for the links that are past, and `ultimate` ahead."""
        return np.where(grid.future[:, 1:], self.ultimate[:, None], self.unexcluded[:, None])


def expected_ultimates(
    triangle: Triangle, cumulative: Floats, *bases: Basis, decay: float = DECAY
) -> Expected:
    """Cape Cod in which nearer origins count more, under the exclusions on `bases`.

    Without premium or exposure, the volume is a steady growth. It then says less about an origin,
    and stands only for the undeveloped part: ultimate = latest + (1 - developed) * Cape Cod.
    An amount that is expected to fall is scaled down: ultimate = latest / developed.
    """
    grid = triangle.grid
    used = triangle.selections.allowed(grid, *bases)[:, 1:] & np.isfinite(np.diff(cumulative))
    pattern = chain_ladder_pattern(cumulative, used)
    latest, developed = usual_experience(triangle, cumulative, pattern, *bases)
    latest, own = np.maximum(latest, 0), np.maximum(triangle.latest(cumulative), 0)
    weights = nearness(grid, decay)
    for volume in (triangle.premium, triangle.exposure):
        if volume is not None and np.where(own > 0, volume > 0, volume >= 0).all():
            ultimate = cape_cod(latest, volume, developed, weights)
            return Expected(ultimate, ultimate, pattern)

    writing, years = 1.0 * ~after_closure(triangle), years_after(grid)[:, -1]
    growth = _yearly_growth(latest, developed * writing, weights[-1], years)
    level = cape_cod(latest, writing * np.exp(growth * years), developed, weights)

    def developing(amount: Floats, share: Floats) -> Floats:
        return amount / np.maximum(share, 1) + np.maximum(1 - share, 0) * level

    ultimate = developing(own, pattern[grid.latest_age])
    return Expected(ultimate, developing(latest, developed), pattern)


def _yearly_growth(latest: Floats, developed: Floats, weight: Floats, years: Floats) -> float:
    """Posterior mean of g in E[latest] = a * exp(g * years) * developed.

    The errors are over-dispersed Poisson, with the dispersion about the best-fitting g.
    """
    counted = developed > 0
    latest, developed, weight, years = (x[counted] for x in (latest, developed, weight, years))
    if len(latest) < 3 or not latest.any():
        return 0.0
    growth = GROWTH_SD * _GROWTH_GRID
    fitted = developed * np.exp(np.outer(growth, years))
    fitted *= (weight @ latest / (fitted @ weight))[:, None]
    log_likelihood = np.log(fitted) @ (weight * latest)
    pearson = ((latest - fitted) ** 2 / fitted @ weight).min()
    dispersion = max(pearson / weight.mean() / (len(latest) - 2), 1e-6 * latest.mean())
    log_posterior = log_likelihood / dispersion - _GROWTH_GRID**2 / 2
    posterior = np.exp(log_posterior - log_posterior.max())
    return float(posterior @ growth / posterior.sum())


def share_of(part: Triangle, whole: Triangle) -> float:
    """The share of the whole's ultimate that falls to a part of it, over all origins together."""
    basis: Basis = "paid" if part.incurred is None or whole.incurred is None else "incurred"
    own, total = (
        np.nansum(expected_ultimates(data, getattr(data, basis), basis).ultimate)
        for data in (part.completed(), whole.completed())
    )
    return float(min(own / total, 1)) if own > 0 and total > 0 else 1.0
