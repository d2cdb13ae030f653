"""Log scores of past forecasts, on the same cells and in the same units for every model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.triangle import Triangle
from .history import Hindcast

_LOG_T4 = np.log(3 / 8)
"""Log density at zero of Student's t with four degrees of freedom."""


class Scores(NamedTuple):
    """One row per scored cell, and one column per model."""

    steps_back: Ints
    """1 for a cell on the latest diagonal, 2 for the one before."""
    actual: Floats
    expected: Floats
    """NaN where the model declined the cut."""
    log_score: Floats
    importance: Floats
    """Larger for cells with more at stake; its mean is 1."""


def score(triangle: Triangle, hindcasts: Sequence[Sequence[Hindcast | None]]) -> Scores:
    """Score each model's hindcasts, latest first, against what was then paid.

    Each forecast becomes a Student t with its mean and spread, so that no model wins by the shape
    of its tail. The unit of a cell is the models' median spread, which removes the currency.
    """
    parts: list[tuple[np.ndarray, ...]] = [
        (np.zeros(0, int), np.zeros(0), *np.zeros((2, 0, len(hindcasts))))
    ]
    for steps, forecasts in enumerate(zip(*hindcasts, strict=True), start=1):
        cells = np.nonzero(triangle.grid.cut(steps).period == 1)
        missing = Hindcast(*np.full((2, len(cells[0])), np.nan))
        mean, sd = np.array([forecast or missing for forecast in forecasts]).transpose(1, 2, 0)
        given = np.isfinite(mean + sd)
        mean, sd = np.where(given, mean, np.nan), np.where(given, sd, np.nan)
        kept = triangle.usable[cells] & given.any(axis=1)
        actual = triangle.increments[cells][kept]
        parts.append((np.full(len(actual), steps), actual, mean[kept], sd[kept]))
    steps_back, actual, mean, sd = (np.concatenate(column) for column in zip(*parts, strict=True))

    largest = np.fmax.reduce(np.abs(triangle.paid), axis=None, initial=0)
    if not len(actual) or largest == 0:
        return Scores(steps_back[:0], actual[:0], mean[:0], mean[:0], actual[:0])
    unit = row_medians(sd)
    unit = np.maximum(unit, max(1e-3 * unit.max(), 1e-6 * largest))[:, None]
    # A tenth of the unit is added to every spread, so that certainty earns no infinite score.
    scale = np.hypot(sd / unit, 0.1)
    error = (actual[:, None] - mean) / unit / scale
    log_score = _LOG_T4 - np.log(scale) - 2.5 * np.log1p(error**2 / 4)
    # A model that declined the cut gets half the density of the worst that did not.
    worst = np.fmin.reduce(log_score, axis=1, keepdims=True) - np.log(2)
    importance = np.sqrt(unit[:, 0])
    log_score = np.where(np.isnan(log_score), worst, log_score)
    return Scores(steps_back, actual, mean, log_score, importance / importance.mean())


def row_medians(values: Floats) -> Floats:
    """As `np.nanmedian`, which is slow on small arrays."""
    ordered, count = np.sort(values, axis=1), np.isfinite(values).sum(axis=1)
    rows = np.arange(len(values))
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
