"""One segment's forecasts of the cells that have since become known."""

from collections.abc import Iterator

import numpy as np

from ...data_contracts.settings import Settings
from ...models import MODELS, Grid, Triangle
from ...models.blending.mixture import centred
from ...models.blending.skill import crps, percentile_of
from ...models.core.arrays import Bools, Floats
from ...models.numerics.draws import origin_spans, percentiles
from ..blend.mixture import SegmentMixture, mixture_of
from ..fit.distribution import with_total
from ..fit.segment import ModelFit, fit_models
from ..fit.stage import SegmentFit, fit_basis
from ..judgement.stage import Segment

BASELINE = "mack"


def volumes(triangles: dict[str, Triangle]) -> dict[str, float]:
    """What puts segments of different sizes on one scale: premium, else paid to date."""
    if all(t.premium is not None and np.isfinite(t.premium).all() for t in triangles.values()):
        return {s: float(np.asarray(t.premium).sum()) for s, t in triangles.items()}
    return {s: float(np.nansum(np.abs(t.latest_paid))) for s, t in triangles.items()}


def outcome_rows(
    segment: Segment,
    later: Triangle,
    fit: SegmentFit,
    weights: dict[str, float],
    settings: Settings,
) -> Iterator[dict[str, object]]:
    triangle, fit = segment.triangle, _with_baseline(segment, fit, settings)
    grid = next(iter(fit.fitted.values())).forecast.grid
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

    for name, shares in {**{name: {name: 1.0} for name in fit.fitted}, "blend": weights}.items():
        draws = _paid_in(known, mixture_of(triangle.segment, fit, shares), settings)[compared]
        p05, p95 = percentiles(draws, (0.05, 0.95))
        skill = {"percentile": percentile_of(draws, actual), "crps": crps(draws, actual)}
        yield common | skill | {"model": name, "mean": draws.mean(axis=1), "p05": p05, "p95": p95}


def _with_baseline(segment: Segment, fit: SegmentFit, settings: Settings) -> SegmentFit:
    if BASELINE in fit.fitted or BASELINE in fit.declined:
        return fit
    (baseline,) = fit_models(
        fit_basis(segment, settings)._replace(diagonals=0), [MODELS[BASELINE]()]
    )
    added = {BASELINE: baseline} if isinstance(baseline, ModelFit) else {}
    return SegmentFit(fit.fitted | added, fit.declined)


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


def _paid_in(cells: Bools, models: SegmentMixture, settings: Settings) -> Floats:
    """Draws of the payments in some cells: a row per origin, then the total."""
    mixture, n = models.mixture, settings.simulations
    draws = np.zeros((mixture.grid.n_origins, n))
    counts, spans = cells.sum(axis=1), origin_spans(mixture.grid)
    for place, block in mixture.blocks(models.streams(settings.seed), n):
        for origin, start, _ in spans:
            draws[origin, place] = block[start : start + counts[origin]].sum(axis=0)
    return with_total(centred(draws, (mixture.mean * cells).sum(axis=1)))
