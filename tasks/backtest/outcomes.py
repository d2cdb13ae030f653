"""One segment's forecasts of the cells that have since become known."""

from collections.abc import Iterator

import numpy as np

from ...data_contracts.settings import Settings
from ...models import Forecast, Grid, Triangle
from ...models.blending.mixture import draw_ranges
from ...models.blending.skill import crps, percentile_of
from ...models.core.arrays import Bools, Floats
from ...models.numerics.draws import blocks, origin_spans, percentiles, stream
from ..fit.rows import with_total
from ..fit.segment import SegmentFit, fit_segment

BASELINE = "mack"


def volumes(triangles: dict[str, Triangle]) -> dict[str, float]:
    """What puts segments of different sizes on one scale: premium, else paid to date."""
    if all(t.premium is not None and np.isfinite(t.premium).all() for t in triangles.values()):
        return {s: float(np.asarray(t.premium).sum()) for s, t in triangles.items()}
    return {s: float(np.nansum(np.abs(t.latest_paid))) for s, t in triangles.items()}


def outcome_rows(
    triangle: Triangle,
    later: Triangle,
    fit: SegmentFit,
    weights: dict[str, float],
    settings: Settings,
) -> Iterator[dict[str, object]]:
    if BASELINE not in fit:
        fit = fit | fit_segment(triangle, _baseline_only(settings))
    forecasts = {name: model.forecast for name, model in fit.items() if model.forecast is not None}
    grid = next(iter(forecasts.values())).grid
    known, reached = _known_since(grid, later)
    compared = np.append(known.any(axis=1), True)
    if not known.any():
        return
    paid = np.where(compared[:-1], triangle.latest_paid, 0)
    actual = with_total(reached - paid)[compared]
    common = {
        "segment": triangle.segment,
        "origin": [o for o, kept in zip([*grid.origins, None], compared, strict=True) if kept],
        "actual": actual,
        "paid": with_total(paid)[compared],
    }

    def rows(name: str, draws: Floats) -> dict[str, object]:
        p05, p95 = percentiles(draws, (0.05, 0.95))
        skill = {"percentile": percentile_of(draws, actual), "crps": crps(draws, actual)}
        return common | skill | {"model": name, "mean": draws.mean(axis=1), "p05": p05, "p95": p95}

    n = settings.simulations
    shares = dict(zip(weights, draw_ranges(list(weights.values()), n), strict=True))
    blend = np.zeros((compared.sum(), n))
    for name, forecast in forecasts.items():
        draws = _paid_in(known, forecast, stream(settings.seed, triangle.segment, name), n)[
            compared
        ]
        if name in shares:
            start, stop = shares[name]
            blend[:, start:stop] = draws[:, start:stop]
        yield rows(name, draws)
    yield rows("blend", blend)


def _baseline_only(settings: Settings) -> Settings:
    blend = type(settings.blend)(diagonals=0)
    return settings.model_copy(update={"models": (BASELINE,), "blend": blend})


def _known_since(grid: Grid, later: Triangle) -> tuple[Bools, Floats]:
    """The future cells up to each origin's latest known age, and its cumulative paid there.

    A part-exposed origin is left out: its later payments include accidents yet to happen.
    """
    known, reached = np.zeros(grid.shape, bool), np.zeros(grid.n_origins)
    _, ours, theirs = np.intersect1d(grid.ages, later.grid.ages, return_indices=True)
    for i, origin in enumerate(grid.origins):
        paid = later.paid[later.grid.origins.index(origin), theirs]
        since = np.flatnonzero(grid.future[i, ours] & np.isfinite(paid))
        if len(since) and grid.exposed[i] == 1:
            known[i, : ours[since[-1]] + 1], reached[i] = True, paid[since[-1]]
    return known & grid.future, reached


def _paid_in(cells: Bools, forecast: Forecast, rng: np.random.Generator, n: int) -> Floats:
    """Draws of the payments in some cells: a row per origin, then the total."""
    draws = np.zeros((forecast.grid.n_origins + 1, n))
    counts, spans = cells.sum(axis=1), origin_spans(forecast.grid)
    for place, block in blocks(forecast, rng, n):
        for origin, start, _ in spans:
            draws[origin, place] = block[start : start + counts[origin]].sum(axis=0)
    draws[-1] = draws[:-1].sum(axis=0)
    return draws
