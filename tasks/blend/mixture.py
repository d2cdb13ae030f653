"""The mixture of one segment's predictive distributions."""

from dataclasses import dataclass

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows
from ...models import Triangle
from ...models.blending.mixture import Component, mix
from ...models.core.arrays import Floats
from ...models.numerics.draws import Draws, next_year_cells, stream
from ..fit.rows import reserve_rows, with_total
from ..fit.segment import SegmentFit


@dataclass(frozen=True)
class Blend:
    """Large, so it is used where it is made and not sent between workers."""

    mean: Floats
    """Expected payments in each cell of `draws.grid`, which includes any tail."""
    draws: Draws
    """In random order; their means are those of `mean`."""
    tables: dict[str, list[Rows]]


def blend_segment(
    triangle: Triangle, fit: SegmentFit, weights: dict[str, float], settings: Settings
) -> Blend:
    segment = triangle.segment
    used = {name: weight for name, weight in weights.items() if weight > 0}
    components = [
        Component(forecast, weight, fit[name].mean[:-1], stream(settings.seed, segment, name))
        for name, weight in used.items()
        if (forecast := fit[name].forecast) is not None
    ]
    mean, draws = mix(components, settings.simulations, stream(settings.seed, segment, "blend"))

    grid = draws.grid
    origins, ages = next_year_cells(grid)
    first = grid.period[origins, ages] == 1
    next_period = np.zeros_like(draws.by_origin)
    next_period[origins[first]] = draws.next_year[first]
    total = draws.total
    rows = reserve_rows(
        grid, np.vstack([draws.by_origin, total]), np.vstack([next_period, next_period.sum(axis=0)])
    )
    rows["mean"] = expected = with_total(mean.sum(axis=1))
    # A mixture's variance: the mean of the variances, plus the variance of the means.
    rows["sd"] = np.sqrt(
        sum(w * (fit[name].sd ** 2 + (fit[name].mean - expected) ** 2) for name, w in used.items())
    )
    numbered = {"draw": np.arange(len(total), dtype=np.int32), "reserve": total}
    tables: dict[str, list[Rows]] = {
        "reserves": [{"segment": segment, "model": "blend", **rows}],
        "simulations": [{"segment": segment, **numbered}],
    }
    return Blend(mean, draws, tables)
