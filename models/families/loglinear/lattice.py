"""Autoregression on a lattice, to look for patterns in residuals: Verrall (1989), section 5.2."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats

LAGS = ((1, 0), (0, 1), (1, 1), (2, 0), (0, 2))
"""Origins back and ages back."""
_MIN_CELLS = 15
_SUBSETS = np.array(list(product((0.0, 1.0), repeat=len(LAGS))))


class Autoregression(NamedTuple):
    coefficients: dict[tuple[int, int], float]
    """By lag; empty if white noise has the lowest AIC."""
    aic_gain: float
    """How far its AIC is below that of white noise."""


def lattice_autoregression(values: Floats) -> Autoregression | None:
    """The subset of `LAGS` with the lowest AIC, or None if too few cells are not NaN."""
    known = np.isfinite(values)
    n = int(known.sum())
    if n < _MIN_CELLS or not np.ptp(values[known]):
        return None
    rows, columns = values.shape
    centred = np.where(known, values - values[known].mean(), 0)
    lagged = np.zeros((len(LAGS) + 1, rows + 2, columns + 2))
    for layer, (s, t) in zip(lagged, ((0, 0), *LAGS), strict=True):
        layer[s : s + rows, t : t + columns] = centred
    flat = lagged.reshape(len(lagged), -1)
    covariance = flat @ flat.T / n  # equation 5.2.1.5

    # Equations 5.2.2.11 for every subset at once; a lag that is left out solves 1 * x = 0.
    systems = covariance[1:, 1:] * _SUBSETS[:, :, None] * _SUBSETS[:, None]
    systems += np.eye(len(LAGS)) * (1 - _SUBSETS[:, None])
    targets = covariance[0, 1:] * _SUBSETS
    solutions = np.linalg.solve(systems, targets[:, :, None])[:, :, 0]
    innovation = covariance[0, 0] - (solutions * targets).sum(axis=1)
    aic = n * np.log(innovation) + 2 * _SUBSETS.sum(axis=1)
    best = aic.argmin()
    chosen = {LAGS[k]: float(solutions[best, k]) for k in np.flatnonzero(_SUBSETS[best])}
    return Autoregression(chosen, float(aic[0] - aic[best]))
