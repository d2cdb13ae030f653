"""Parameters that follow random walks: Verrall (1989), chapter 4."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from ...core.arrays import Bools, Floats
from .design import Design
from .engine import MAX_ITERATIONS, Posterior, Prior, Regression, unsettled
from .estimators import START_VARIANCE, VARIANCE_NAMES, Priors, stated_prior
from .observations import Observations

_SETTLED = 1e-4
"""Change in any effective number of parameters at which the search stops."""
_STILL = 1e-5
"""The least state variance, as a share of the observation variance: as good as none."""
_VAGUE = 1e-8
"""The precision of a vague state, as a share of that of one observation."""
_UNFORESEEN = 1e4
"""A forecast variance of so many observations' shows that a vague state is in it."""


@dataclass(frozen=True)
class StateModel:
    """Variances that are None are estimated."""

    walks: Mapping[str, float | None]
    """The variance of a step, for each kind of parameter that moves."""
    observation_variance: float | None
    priors: Priors


def _steps(design: Design, kind: str) -> Floats:
    """The matrix that takes the parameters to their steps, each of one period's variance."""
    block = design.blocks[kind]
    steps = np.zeros((max(len(block.places) - 1, 0), design.size))
    rows, weights = np.arange(len(steps)), np.diff(block.periods) ** -0.5
    steps[rows, block.places[1:]], steps[rows, block.places[:-1]] = weights, -weights
    return steps


def final_state(regression: Regression, model: StateModel) -> Posterior:
    """The filter's last state, which is one penalised least-squares fit.

    Unknown variances maximise the marginal likelihood. At its maximum each is a sum of squares
    over its effective degrees of freedom, and iterating that equation finds it.
    """
    design = regression.design
    stated, notes = stated_prior(design, model.priors)
    steps = {kind: step for kind in model.walks if len(step := _steps(design, kind))}
    penalties = {kind: step.T @ step for kind, step in steps.items()}
    variances = {kind: model.walks[kind] or START_VARIANCE / 5 for kind in steps}
    unknown = [kind for kind in steps if model.walks[kind] is None]
    variance = model.observation_variance or START_VARIANCE
    if unknown or model.observation_variance is None:
        regression.freedom(design.size - sum(len(step) for step in steps.values()))

    before = [np.inf] * (len(unknown) + 1)
    for _ in range(MAX_ITERATIONS):
        variances = {kind: max(v, _STILL * variance) for kind, v in variances.items()}
        precision = sum((penalties[k] / variances[k] for k in steps), stated.precision)
        mean, root = regression.solve(variance, Prior(precision, stated.information))
        covariance = root @ root.T
        used = float(np.vdot(covariance, regression.gram)) / variance
        free = [len(steps[k]) - np.vdot(covariance, penalties[k]) / variances[k] for k in unknown]
        now = [used, *free]
        if max(abs(a - b) for a, b in zip(now, before, strict=True)) < _SETTLED:
            statistics = {VARIANCE_NAMES[kind]: float(v) for kind, v in variances.items()}
            statistics["effective_parameters"] = used
            return Posterior(design, mean, root, variance, statistics, notes)
        before = now
        if model.observation_variance is None:
            variance = regression.squares(mean) / max(regression.n - used, _SETTLED)
        for kind, freedom in zip(unknown, free, strict=True):
            moves = steps[kind] @ mean
            variances[kind] = float(moves @ moves / max(freedom, _STILL**2))
    raise unsettled()


def filter_diagonals(
    data: Observations, fit: Posterior, model: StateModel
) -> Iterator[tuple[Bools, Floats, Floats]]:
    """For each diagonal: its cells, their standardised forecast errors, and the updated state.

    This is theorem 4.2.1 in information form, which copes with vague states. An error is NaN
    where the cell is the first to bear on one.
    """
    design = fit.design
    stated = stated_prior(design, model.priors)[0]
    vague = _VAGUE / fit.variance * np.eye(design.size)
    precision = stated.precision + vague
    for kind in model.walks:
        if len(step := _steps(design, kind)):
            precision += step.T @ step / fit.statistics[VARIANCE_NAMES[kind]]
    information = stated.information.copy()
    factor = cholesky(precision, lower=True)
    state = cho_solve((factor, True), information)

    for diagonal in np.unique(data.grid.diagonal[data.fitted]):
        cells = data.fitted & (data.grid.diagonal == diagonal)
        rows = design.dense(cells)
        noise = fit.variance * data.spread[cells.nonzero()[1]]
        doubt = np.square(solve_triangular(factor, rows.T, lower=True, check_finite=False)).sum(0)
        errors = (data.logs[cells] - rows @ state) / np.sqrt(noise + doubt)
        errors[doubt > _UNFORESEEN * fit.variance] = np.nan
        precision += rows.T / noise @ rows
        information += rows.T / noise @ data.logs[cells]
        factor = cholesky(precision, lower=True, check_finite=False)
        state = np.asarray(cho_solve((factor, True), information, check_finite=False))
        yield cells, errors, state
