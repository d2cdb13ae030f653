"""The moments of a set of future payments, and draws that have them.

Draws are made by origin and cell, never by claim, so their cost does not grow with the ledger.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import PredictionError
from ...core.grid import Grid
from ...numerics.arithmetic import ratio
from ...numerics.draws import origin_spans
from ...numerics.sampling import normals

_CONCENTRATION = (1.0, 1e6)
_STEADY = 1e-12
_MOST_NEGATIVE = -0.9


@dataclass(frozen=True, eq=False)
class Payments:
    """Pairs, down the first axis, are payments and then recoveries, which count against them."""

    mean: Floats
    """A pair of grids."""
    variance: Floats
    """Process variance, a pair by origin."""
    next_variance: Floats
    """Prediction variance of each origin's net payments in the next period."""
    loadings: Floats
    """Parameter error of each origin's net reserve, on independent standard normals."""
    margin: Floats
    """How far below zero an origin's payments can come out."""
    held: Floats | None = None
    """By origin, the case reserves that are expected at the last age, if they are projected."""

    def __add__(self, other: Payments) -> Payments:
        """Parameter errors are shared as far as both have loadings; processes are independent."""
        width = max(self.loadings.shape[1], other.loadings.shape[1])
        a, b = (
            np.pad(p.loadings, [(0, 0), (0, width - p.loadings.shape[1])]) for p in (self, other)
        )
        return Payments(
            self.mean + other.mean,
            self.variance + other.variance,
            self.next_variance + other.next_variance,
            a + b,
            self.margin + other.margin,
            None if self.held is None or other.held is None else self.held + other.held,
        )

    @property
    def net(self) -> Floats:
        return self.mean[0] - self.mean[1]

    @property
    def error(self) -> PredictionError:
        process = self.variance.sum(axis=0)
        total = process.sum() + (self.loadings.sum(axis=0) ** 2).sum()
        return PredictionError(np.sqrt(process + (self.loadings**2).sum(axis=1)), float(total**0.5))

    def sample(self, grid: Grid, rng: np.random.Generator, n: int) -> Floats:
        """An origin's payments are gamma, times a lognormal parameter error that origins share.

        They fall in its cells by Dirichlet shares, as uneven as the next period's variance asks.
        """
        size = self.mean.sum(axis=2).clip(0) + np.array([self.margin, 0 * self.margin])
        # Parameter error rides on the larger of an origin's payments and recoveries.
        carrier = np.arange(2)[:, None] == size.argmax(axis=0)
        relative = ratio(self.loadings, (size * carrier).sum(axis=0)[:, None])
        relative *= np.where(carrier[0], 1, -1)[:, None]
        values, vectors = np.linalg.eigh(np.log1p((relative @ relative.T).clip(_MOST_NEGATIVE)))
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        log_variance = (root**2).sum(axis=1)
        shock = np.exp(root @ normals(rng, grid.n_origins, n) - log_variance[:, None] / 2)

        inflation = np.where(carrier, np.exp(log_variance), 1)
        dispersion = np.maximum(ratio(self.variance, size**2) / inflation, _STEADY)[..., None]
        totals = size[..., None] * rng.gamma(1 / dispersion, dispersion, (*size.shape, n))
        totals *= np.where(carrier[..., None], shock, 1)
        second_moment = size[0] ** 2 * inflation[0] * (1 + dispersion[0, :, 0])

        draws = np.empty((len(grid.cells[0]), n))
        for origin, start, stop in origin_spans(grid):
            paid, recovered = self.mean[:, origin, start - stop :]
            timing = ratio(np.abs(paid), np.abs(paid).sum())
            next_square = self.next_variance[origin] + (size[0, origin] * timing[0]) ** 2
            shares = _shares(rng, timing, ratio(next_square, second_moment[origin]), n)
            cells = draws[start:stop]
            np.multiply(shares, totals[0, origin], out=cells)
            cells += (paid - size[0, origin] * timing)[:, None]
            if size[1, origin]:
                cells -= np.outer(recovered / size[1, origin], totals[1, origin])
        return draws


def _shares(rng: np.random.Generator, mean: Floats, first_square: Floats, n: int) -> Floats:
    """Dirichlet shares with the given means, and the given mean square of the first."""
    first = mean[0]
    excess = first_square - first**2
    concentration = first * (1 - first) / excess - 1 if excess > 0 else np.inf
    shapes = mean * np.clip(concentration, *_CONCENTRATION)
    weights = rng.standard_gamma(shapes[:, None], (len(mean), n))
    return weights / np.maximum(weights.sum(axis=0), np.finfo(float).tiny)
