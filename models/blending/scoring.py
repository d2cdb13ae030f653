"""Log scores of past forecasts, on the same cells and in the same units for every model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.triangle import Triangle
from ..numerics.arithmetic import row_medians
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
    """The cell's unit, which is larger where more is at stake, scaled to a mean of 1."""

    def known_at(self, steps_back: int) -> "Scores":
        """The cells of that diagonal and the earlier ones."""
        return self._make(column[self.steps_back >= steps_back] for column in self)


def score(triangle: Triangle, hindcasts: Sequence[Mapping[int, Hindcast | None]]) -> Scores:
    """Score each model's hindcasts, by steps back, against what was paid on the next diagonal.

    Each forecast becomes a Student t with its mean and spread, so that no model wins by the shape
    of its tail. The unit of a cell is the models' median spread, which removes the currency.
    """
    parts: list[tuple[np.ndarray, ...]] = [
        (np.zeros(0, int), np.zeros(0), *np.zeros((2, 0, len(hindcasts))))
    ]
    for steps in hindcasts[0] if hindcasts else ():
        cells = np.nonzero(triangle.grid.cut(steps).period == 1)
        missing, made = np.full((2, len(cells[0])), np.nan), [own[steps] for own in hindcasts]
        mean, sd = np.array([(h.mean, h.sd) if h else missing for h in made]).transpose(1, 2, 0)
        given = np.isfinite(mean + sd)
        mean, sd = np.where(given, mean, np.nan), np.where(given, sd, np.nan)
        kept = np.isfinite(triangle.increments[cells]) & given.any(axis=1)
        actual = triangle.increments[cells][kept]
        parts.append((np.full(len(actual), steps), actual, mean[kept], sd[kept]))
    steps_back, actual, mean, sd = (np.concatenate(column) for column in zip(*parts, strict=True))

    largest = np.fmax.reduce(np.abs(triangle.paid), axis=None, initial=0)
    if not len(actual) or largest == 0:
        return Scores(steps_back[:0], actual[:0], mean[:0], mean[:0], actual[:0])
    unit = row_medians(sd)
    unit = np.maximum(unit, max(1e-3 * unit.max(), 1e-6 * largest))[:, None]
    # The unit is added to every spread. Otherwise a model that is sure of nothing being paid wins
    # the many quiet cells of a thin book, though a reserve is decided by the few that are not.
    scale = np.hypot(sd / unit, 1)
    error = (actual[:, None] - mean) / unit / scale
    log_score = _LOG_T4 - np.log(scale) - 2.5 * np.log1p(error**2 / 4)
    # Declining a cut is no evidence either way, so it gets the median score.
    log_score = np.where(np.isnan(log_score), row_medians(log_score)[:, None], log_score)
    return Scores(steps_back, actual, mean, log_score, unit[:, 0] / unit.mean())
