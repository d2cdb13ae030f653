"""One segment's forecasts of the cells that have since become known."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings import Settings
from ...models import MODELS, Grid, Triangle
from ...models.blending.mixture import centred
from ...models.blending.skill import crps, percentile_of
from ...models.core.arrays import Bools, Floats
from ...models.numerics.distribution import with_total
from ...models.numerics.draws import origin_spans, percentiles
from ...models.risk.model_risk import factors_on, risk_factors
from ..fit.fitting import ModelFit, fit_models
from ..fit.stage import PartFit, job_for
from ..segments.part import Part
from ..value.reserve import PartMixture, mixture_of

BASELINE = "mack"


def volumes(triangles: dict[str, Triangle]) -> dict[str, float]:
    """What puts segments of different sizes on one scale: premium, else paid to date."""
    if all(t.premium is not None and np.isfinite(t.premium).all() for t in triangles.values()):
        return {s: float(np.asarray(t.premium).sum()) for s, t in triangles.items()}
    return {s: float(np.nansum(np.abs(t.latest_paid))) for s, t in triangles.items()}


class _Since(NamedTuple):
    """What the input shows after the valuation date. Amounts are by origin."""

    cells: Bools
    """The forecast's cells that are now known."""
    compared: Bools
    paid: Floats
    """At the valuation date."""
    actual: Floats
    in_tail: Floats
    """The part of `actual` that was paid after the triangle's last age."""


def outcome_rows(
    part: Part,
    later: Triangle,
    fit: PartFit,
    weights: Mapping[str, float | Floats],
    settings: Settings,
    model_risk: float,
    every_age: bool = False,
) -> Iterator[dict[str, object]]:
    """Without a tail, payments after the last age count only if `every_age` says so."""
    triangle, fit = part.triangle, _with_baseline(part, fit, settings)
    grid, own = next(iter(fit.fitted.values())).forecast.grid, triangle.grid
    since = _known_since(own, grid, later, every_age or part.tail.method != "none")
    if not since.compared.any():
        return
    compared = np.append(since.compared, True)
    actual = with_total(since.actual)[compared]
    common = {
        "segment": triangle.segment,
        "origin": [o for o, kept in zip([*grid.origins, None], compared, strict=True) if kept],
        "actual": actual,
        "paid": with_total(since.paid)[compared],
        "tail_actual": with_total(since.in_tail)[compared],
    }

    for name, shares in {**{name: {name: 1.0} for name in fit.fitted}, "blend": weights}.items():
        models = mixture_of(triangle.segment, fit, shares)
        draws = paid_in(since.cells, models, settings, model_risk * (name == "blend"))[compared]
        p05, p95 = percentiles(draws, (0.05, 0.95))
        in_tail = with_total((models.mixture.mean * since.cells)[:, own.n_ages :].sum(axis=1))
        forecast = {"mean": draws.mean(axis=1), "p05": p05, "p95": p95}
        skill = {"percentile": percentile_of(draws, actual), "crps": crps(draws, actual)}
        yield common | forecast | skill | {"model": name, "tail_mean": in_tail[compared]}


def _with_baseline(part: Part, fit: PartFit, settings: Settings) -> PartFit:
    if BASELINE in fit.fitted or BASELINE in fit.declined:
        return fit
    (baseline,) = fit_models(*job_for(part, settings, (MODELS[BASELINE](),))[:2])
    added = {BASELINE: baseline} if isinstance(baseline, ModelFit) else {}
    return PartFit({**fit.fitted, **added}, fit.declined)


def _known_since(own: Grid, grid: Grid, later: Triangle, every_age: bool) -> _Since:
    """Each origin up to its latest known age. `grid` is `own` with the ages of any tail.

    A part-exposed origin is left out: its later payments include accidents yet to happen.
    """
    cells, compared = np.zeros(grid.shape, bool), np.zeros(grid.n_origins, bool)
    paid, actual, in_tail = np.zeros((3, grid.n_origins))
    ages, last, whole = later.grid.ages, own.ages[-1], later.completed().paid
    for i, origin in enumerate(grid.origins):
        amounts = whole[later.grid.origins.index(origin)]
        known = np.isfinite(amounts) & ((ages <= last) | every_age)
        by_age = dict(zip(ages[known].tolist(), amounts[known], strict=True))
        now, latest = grid.months - i * grid.origin_months, max(by_age, default=0)
        if now in by_age and latest > now and grid.exposed[i] == 1:
            cells[i], compared[i] = grid.future[i] & (grid.ages <= latest), True
            paid[i], actual[i] = by_age[now], by_age[latest] - by_age[now]
            in_tail[i] = by_age[latest] - by_age.get(max(last, now), by_age[latest])
    return _Since(cells, compared, paid, actual, in_tail)


def paid_in(cells: Bools, models: PartMixture, settings: Settings, model_risk: float) -> Floats:
    """Draws of the payments in some cells: a row per origin, then the total."""
    mixture, n = models.mixture, settings.simulations
    draws = np.zeros((mixture.grid.n_origins, n))
    counts, spans = cells.sum(axis=1), origin_spans(mixture.grid)
    for place, block in mixture.blocks(models.streams(settings.seed), n):
        for origin, start, _ in spans:
            draws[origin, place] = block[start : start + counts[origin]].sum(axis=0)
    if model_risk:
        factors = risk_factors(model_risk, models.part, n, settings.seed)
        draws *= factors_on(cells, mixture.mean, factors)
    return with_total(centred(draws, (mixture.mean * cells).sum(axis=1)))
