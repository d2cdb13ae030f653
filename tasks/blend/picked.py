"""The blend, moved to the actuary's picks."""

from dataclasses import replace

import numpy as np

from ...models import Triangle
from ...models.adjustments.shift import shift_by
from ...models.blending.mixture import Mixture
from ...models.blending.skill import percentile_of
from ...models.methods import paid_pattern
from ...models.numerics.draws import Draws
from ..figures.segment import Unpicked
from ..fit.distribution import with_total
from ..picks.stage import Picked
from .mixture import Blend

_ROUNDING = 1e-9


def moved_to(picked: Picked, triangle: Triangle, blend: Blend) -> Blend:
    gaps = picked.ultimate - triangle.latest_paid - blend.mean.sum(axis=1)
    kept = np.array([origin.is_blend for origin in picked.origins])
    gaps[kept | (np.abs(gaps) <= _ROUNDING * np.abs(picked.ultimate))] = 0
    shift = shift_by(blend.draws.grid, blend.mean, gaps)
    return replace(blend, mean=shift.moved_mean(blend.mean), draws=shift.moved_draws(blend.draws))


def beside(blend: Blend, published: Blend) -> Unpicked:
    draws = with_total(blend.draws.by_origin)
    percentile = percentile_of(draws, with_total(published.mean.sum(axis=1)))
    # A blend that is sure of an origin, as of one at the last age with no tail, has no range.
    percentile[blend.sd == 0] = np.nan
    return Unpicked(blend.reserve(), blend.next_period(), draws[-1], percentile)


def without_range(picked: Picked, triangle: Triangle, simulations: int) -> Blend:
    """Where no model fits: the picked reserve, paid along the selected pattern in every draw."""
    grid, pattern = triangle.grid, paid_pattern(triangle)
    timing = np.zeros(grid.n_ages) if pattern is None else np.diff(pattern, prepend=0)
    shift = shift_by(grid, timing * np.ones(grid.shape), picked.ultimate - triangle.latest_paid)
    draws, nil = shift.moved_draws(Draws.zeros(grid, simulations)), np.zeros(grid.n_origins + 1)
    return Blend(Mixture([]), shift.cells, draws, nil, nil)
