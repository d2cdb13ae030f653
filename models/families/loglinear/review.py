"""What is published of a log-linear fit, beside its forecast."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Parameter
from .engine import Posterior
from .kalman import StateModel, filter_diagonals
from .lattice import lattice_autoregression
from .observations import Observations

_EXACT_FIT = 1e-6
_PATTERNED = 20.0
"""A gain in AIC that about one true model in a hundred reaches: fitting correlates residuals."""


def review_fit(data: Observations, fit: Posterior) -> Diagnostics:
    design, covariance = fit.design, fit.covariance
    parameters = named(design.names, fit.mean, fit.root)
    if "nu" not in design.blocks and not data.shift:
        parameters += _pattern(data, fit)
    noise = fit.variance * data.spread[data.fitted.nonzero()[1]]
    left = noise - design.variance(data.fitted, covariance)
    errors = data.logs[data.fitted] - design.predict(data.fitted, fit.mean)
    standardised = errors / np.sqrt(np.where(left > _EXACT_FIT * noise, left, np.nan))
    return assemble(data, fit, parameters, standardised)


def review_filter(model: StateModel, data: Observations, fit: Posterior) -> Diagnostics:
    """Adds each origin's effect as first estimated, and how well diagonals were foreseen."""
    found = review_fit(data, fit)
    alpha = fit.design.blocks.get("alpha")
    errors = np.full(data.grid.shape, np.nan)
    first, latest = np.full((2, data.grid.n_origins), np.nan)
    for cells, standardised, state in filter_diagonals(data, fit, model):
        errors[cells] = standardised
        present = cells.any(axis=1)
        latest[present] = standardised
        if alpha:
            new = (present & np.isnan(first))[alpha.periods]
            first[alpha.periods[new]] = state[alpha.places[new]]
    by_origin = {"latest_one_step_error": latest}
    if alpha:
        by_origin["alpha_first_estimate"] = first
    statistics = dict(found.statistics)
    if (foreseen := errors[np.isfinite(errors)]).size:
        statistics["one_step_error_mean"] = float(foreseen.mean())
        statistics["one_step_error_rms"] = float(np.sqrt((foreseen**2).mean()))
    return replace(found, statistics=statistics, by_origin=by_origin)


def named(names: list[str], values: Floats, loadings: Floats) -> list[Parameter]:
    """`loadings` has a row for each value, whose length is its standard error."""
    errors = np.linalg.norm(loadings, axis=1)
    return [Parameter(*row) for row in zip(names, values.tolist(), errors.tolist(), strict=True)]


def assemble(
    data: Observations, fit: Posterior, parameters: list[Parameter], standardised: Floats
) -> Diagnostics:
    """Adds what all the models share: the treatment of the data and the lattice autoregression."""
    residuals = np.full(data.grid.shape, np.nan)
    residuals[data.fitted] = standardised
    statistics = {"sigma2": fit.variance, "observations": len(standardised), **fit.statistics}
    if data.shift:
        statistics["shift"] = data.shift
    notes = [*data.notes, *fit.design.notes, *fit.notes]
    parameters = parameters + _signs(data)
    if (lattice := lattice_autoregression(residuals)) is not None:
        statistics["lattice_aic_gain"] = lattice.aic_gain
        parameters += [
            Parameter(f"lattice_{s}_{t}", value) for (s, t), value in lattice.coefficients.items()
        ]
        if lattice.aic_gain > _PATTERNED:
            notes.append("Neighbouring residuals are correlated: the design misses a pattern.")
    return Diagnostics(parameters, statistics, residuals=residuals, notes=notes)


def _pattern(data: Observations, fit: Posterior) -> list[Parameter]:
    """Link ratios and payment proportions, by the delta method: Verrall (1989), section 2.8."""
    origin = np.zeros(data.grid.shape, bool)
    origin[0] = True
    rows = fit.design.dense(origin)
    paying = data.scale.any(axis=0)
    amounts = np.exp(rows @ fit.mean + fit.variance * data.spread / 2) * data.signs.mean * paying
    slopes = amounts[:, None] * (rows @ fit.root)
    totals, total_slopes = amounts.cumsum(), slopes.cumsum(axis=0)

    def ratios(names: list[str], top: Floats, top_slopes: Floats, under: slice) -> list[Parameter]:
        below = np.where(totals[under] > 0, totals[under], np.nan)
        values = top / below
        loadings = (top_slopes - values[:, None] * total_slopes[under]) / below[:, None]
        return [p for p in named(names, values, loadings) if np.isfinite(p.value)]

    ages = data.grid.ages.tolist()
    links = [f"link_ratio_{age}" for age in ages[:-1]]
    proportions = [f"proportion_{age}" for age in ages]
    return [
        *ratios(links, totals[1:], total_slopes[1:], np.s_[:-1]),
        *ratios(proportions, amounts, slopes, np.s_[-1:]),
    ]


def _signs(data: Observations) -> list[Parameter]:
    signs, found = data.signs, []
    for j in np.flatnonzero(signs.mixed):
        age, chances = data.grid.ages[j], (signs.main_chance[j], signs.other_chance[j])
        positive, negative = chances if signs.side[j] > 0 else chances[::-1]
        found.append(Parameter(f"chance_positive_{age}", float(positive)))
        found.append(Parameter(f"chance_negative_{age}", float(negative)))
        if signs.other_chance[j]:
            ratio = abs(signs.other[j]) ** signs.side[j]
            found.append(Parameter(f"recovery_ratio_{age}", float(ratio)))
    return found
