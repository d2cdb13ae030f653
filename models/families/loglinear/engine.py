"""The Gaussian linear model behind every estimator: weighted least squares with a prior."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import get_lapack_funcs

from ...core.arrays import Floats
from ...core.model import Declined
from .design import Design
from .observations import Observations

MIN_VARIANCE = 1e-10
"""On the log scale, so free of the currency unit. It keeps a perfect fit from dividing by zero."""
MAX_ITERATIONS = 2000
_COLLINEAR = 1e-13
# On matrices this small, numpy's and scipy's wrappers cost more than the arithmetic.
_cholesky, _invert_triangle = get_lapack_funcs(("potrf", "trtri"), dtype=float)


@dataclass(frozen=True, eq=False)
class Prior:
    """A Gaussian law in information form; a zero precision is vague."""

    precision: Floats
    information: Floats
    """The precision times the mean."""

    @classmethod
    def vague(cls, size: int) -> Prior:
        return cls(np.zeros((size, size)), np.zeros(size))


@dataclass(frozen=True, eq=False)
class Posterior:
    design: Design
    mean: Floats
    root: Floats
    """Its product with its own transpose is the covariance of the parameters."""
    variance: float
    """Sigma squared."""
    statistics: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def covariance(self) -> Floats:
        return self.root @ self.root.T


class Regression:
    """The sufficient statistics of the fitted cells."""

    def __init__(self, data: Observations, design: Design) -> None:
        cells = data.fitted
        self.design = design
        self._index, self._value = index, value = design.index[cells], design.value[cells]
        self._logs, self._weights = data.logs[cells], 1 / data.spread[cells.nonzero()[1]]
        self.n, size = len(index), design.size
        weighted = value * self._weights[:, None]
        pairs = index[:, :, None] * size + index[:, None]
        products = weighted[:, :, None] * value[:, None]
        self.gram = np.bincount(pairs.ravel(), products.ravel(), size**2).reshape(size, size)
        self.moment = np.bincount(index.ravel(), (weighted * self._logs[:, None]).ravel(), size)

    def freedom(self, parameters: int) -> int:
        """Degrees of freedom left for the variance by so many free parameters."""
        if self.n - parameters < 2:
            raise Declined(
                "too_little_data",
                f"It has {parameters} parameters to estimate, and too few payments ({self.n}).",
            )
        return self.n - parameters

    def squares(self, parameters: Floats) -> float:
        """The weighted residual sum of squares."""
        residuals = self._logs - np.einsum("ck,ck->c", self._value, parameters[self._index])
        return max(float(self._weights @ residuals**2), self.n * MIN_VARIANCE)

    def solve(self, variance: float, prior: Prior) -> tuple[Floats, Floats]:
        """The posterior mean and a root of the covariance: Verrall (1989), lemma 3.1.1.

        The covariance is (X'X / sigma^2 + prior precision)^-1, and the mean is that times
        (X'y / sigma^2 + prior precision * prior mean). `gram` is X'X and `moment` is X'y.
        """
        root = inverse_root(self.gram / variance + prior.precision)
        return root @ ((self.moment / variance + prior.information) @ root), root


def inverse_root(precision: Floats) -> Floats:
    """R such that R R' is the inverse of `precision`."""
    factor, failed = _cholesky(precision)
    if failed or (factor.diagonal() ** 2 < _COLLINEAR * precision.diagonal()).any():
        raise Declined(
            "too_little_data", "The usable payments are too scattered to fix its parameters."
        )
    return _invert_triangle(factor, overwrite_c=True)[0]


def unsettled() -> Declined:
    return Declined("not_converged", "The estimates of its variances did not settle.")
