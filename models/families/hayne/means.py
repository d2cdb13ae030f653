"""The mean functions of Hayne (2013), section 4. Each is a level by origin times a pattern."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.model import Declined
from .averages import Averages


class MeanFunction(ABC):
    """g[i, j] = level[i] * pattern[j]. A new one needs only `start` and `factors`."""

    own_levels: ClassVar[bool] = False
    """Whether an origin's level rests on its own payments alone."""
    positive: ClassVar[bool] = False
    """Whether the pattern is an exponential, and so is drawn on the log scale."""

    def __init__(self, data: Averages) -> None:
        self.data = data
        self.m, self.n = data.grid.shape
        self.i, self.j = np.arange(1.0, self.m + 1), np.arange(1.0, self.n + 1)
        self.borrowing: Bools = np.zeros(self.m, bool)
        """Origins that take the average level of the others, having no usable cell."""

    @abstractmethod
    def start(self) -> Floats:
        """A first guess at theta."""

    @abstractmethod
    def factors(self, theta: Floats) -> tuple[Floats, Floats]:
        """The levels and the pattern."""

    def jacobian(self, theta: Floats, level: Floats, pattern: Floats) -> Floats:
        """Derivatives of the levels, then of the pattern (down), by theta (across)."""
        return np.array([np.concatenate(self.factors(t)).imag / _STEP for t in _nudged(theta)]).T

    def published(self, theta: Floats) -> Floats:
        """Theta as the paper defines it, where it is fitted in another form."""
        return theta

    def published_jacobian(self, theta: Floats) -> Floats:
        return np.array([self.published(t).imag / _STEP for t in _nudged(theta)]).T


# Complex-step differentiation: exact to rounding, as nothing is subtracted.
_STEP = 1e-40


def _nudged(theta: Floats) -> np.ndarray:
    return theta + 1j * _STEP * np.eye(len(theta))


class _FreeLevels(MeanFunction):
    """A parameter for each origin with a usable cell; `spread` maps them to all origins."""

    own_levels = True

    def __init__(self, data: Averages) -> None:
        super().__init__(data)
        self.fitted = data.seen.any(axis=1)
        self.borrowing = ~self.fitted & (data.exposure > 0)
        self.spread = np.eye(self.m)[:, self.fitted]
        self.spread[self.borrowing] = data.exposure[self.fitted] / data.exposure[self.fitted].sum()
        self.k = self.spread.shape[1]


class CapeCod(_FreeLevels):
    """Eq. 4.1, fitted relative to the largest age, since the first cell may be zero."""

    def __init__(self, data: Averages) -> None:
        super().__init__(data)
        data.require_every_age()
        self.base = int(data.by_age.argmax())
        self.others = np.arange(self.n) != self.base
        self.design = np.zeros((self.m + self.n, self.k + self.n - 1))
        self.design[: self.m, : self.k] = self.spread
        self.design[self.m :, self.k :] = np.eye(self.n)[:, self.others]

    def start(self) -> Floats:
        level, pattern = self.data.margins()
        base = pattern[self.base]
        return np.concatenate([level[self.fitted] * base, pattern[self.others] / base])

    def factors(self, theta: Floats) -> tuple[Floats, Floats]:
        both = self.design @ theta
        both[self.m + self.base] = 1
        return both[: self.m], both[self.m :]

    def jacobian(self, theta: Floats, level: Floats, pattern: Floats) -> Floats:
        return self.design

    def published(self, theta: Floats) -> Floats:
        level, pattern = self.factors(theta)
        i, j = self.data.seen.any(axis=1).argmax(), self.data.moving.argmax()
        by_origin, by_age = np.delete(level / level[i], i), np.delete(pattern / pattern[j], j)
        return np.concatenate([[level[i] * pattern[j]], by_origin, by_age])


class BerquistSherman(MeanFunction):
    """Eq. 4.2, with the trend counted from the middle origin while it is fitted."""

    def __init__(self, data: Averages) -> None:
        super().__init__(data)
        data.require_every_age()
        self.middle = (self.m + 1) / 2
        self.time = self.i - self.middle
        self.by_age = np.eye(self.m + self.n, self.n + 1, -self.m)

    def start(self) -> Floats:
        return np.append(self.data.by_age, 0)

    def factors(self, theta: Floats) -> tuple[Floats, Floats]:
        return np.exp(self.time * theta[-1]), theta[:-1]

    def jacobian(self, theta: Floats, level: Floats, pattern: Floats) -> Floats:
        jacobian = self.by_age.copy()
        jacobian[: self.m, -1] = self.time * level
        return jacobian

    def published(self, theta: Floats) -> Floats:
        return np.append(theta[:-1] * np.exp(-self.middle * theta[-1]), theta[-1])


class _Curve(MeanFunction):
    """Log levels and a log pattern that are both linear in theta, through `design`."""

    positive = True

    def __init__(self, data: Averages) -> None:
        super().__init__(data)
        if data.seen.any(axis=0).sum() < 4:
            raise Declined("too_little_data", "Its curve needs payments at four ages or more.")
        # Eq. 4.4, and a first fit of it to the logs of the typical payments.
        self.curve = np.array([np.ones(self.n), self.j, self.j**2, np.log(self.j)]).T
        weighted = self.curve.T * (data.exposure @ data.seen * np.sqrt(data.sizes))
        self.rough = np.linalg.solve(weighted @ self.curve, weighted @ np.log(data.sizes))
        self.design = self._design()

    @abstractmethod
    def _design(self) -> Floats: ...

    def factors(self, theta: Floats) -> tuple[Floats, Floats]:
        both = np.exp(self.design @ theta)
        return both[: self.m], both[self.m :]

    def jacobian(self, theta: Floats, level: Floats, pattern: Floats) -> Floats:
        return np.concatenate([level, pattern])[:, None] * self.design


class Wright(_Curve, _FreeLevels):
    """Eq. 4.5."""

    def _design(self) -> Floats:
        design = np.zeros((self.m + self.n, self.k + 3))
        design[: self.m, : self.k] = self.spread
        design[self.m :, self.k :] = self.curve[:, 1:]
        return design

    def start(self) -> Floats:
        level = self.data.levels(np.exp(self.curve @ self.rough))[self.fitted]
        return np.concatenate([np.log(level) + self.rough[0], self.rough[1:]])


class Hoerl(_Curve):
    """Eq. 4.6."""

    def _design(self) -> Floats:
        design = np.zeros((self.m + self.n, 5))
        design[: self.m, 4] = self.i
        design[self.m :, :4] = self.curve
        return design

    def start(self) -> Floats:
        return np.append(self.rough, 0)


class ChainLadder(MeanFunction):
    """Eq. 4.7: shares that sum to one, and levels that reproduce each origin's paid to date."""

    own_levels = True

    def __init__(self, data: Averages) -> None:
        super().__init__(data)
        data.require_every_age()
        # An origin that is left out has a level of zero, even if its ages' shares add up to zero.
        self.elapsed = (data.elapsed | (data.exposure == 0)[:, None]).astype(float)
        self.shares = np.eye(self.n, self.n - 1)
        self.shares[-1] = -1
        self.elapsed_shares = self.elapsed @ self.shares

    def start(self) -> Floats:
        pattern = self.data.margins()[1]
        return pattern[:-1] / pattern.sum()

    def factors(self, theta: Floats) -> tuple[Floats, Floats]:
        pattern = self.shares @ theta
        pattern[-1] += 1
        return self.data.to_date / (self.elapsed @ pattern), pattern

    def jacobian(self, theta: Floats, level: Floats, pattern: Floats) -> Floats:
        slope = -level / (self.elapsed @ pattern)
        return np.concatenate([slope[:, None] * self.elapsed_shares, self.shares])
