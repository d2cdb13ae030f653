"""Maximum likelihood for A ~ N(g, exp(kappa) (g^2)^p / W), for any mean function g.

The parameters are theta, then the log variance of a typical cell, then p. Taking that variance
in place of kappa frees the search from the units of money and exposure.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri  # pyrefly: ignore[missing-module-attribute]

from ...core.arrays import Floats
from ...core.model import Declined
from .means import MeanFunction

_ITERATIONS = 80
_HALVINGS = 20
# Squared distances from the maximum, in standard errors.
_NEAR, _ACCEPTABLE, _CONVERGED = 1.0, 1e-3, 1e-9
_FIRST_POWER = 0.65
"""Where the search for p starts: between Poisson (0.5) and gamma (1) variances."""
_POWER_PENALTY = 400.0
"""Precision of the penalty on p outside 0 to 1."""
_ANCHOR = 1e-3
"""With zero or negative payments, the starting theta has this share of the data's weight."""
_LEAST_SQUARE = 1e-24
"""Keeps the log of a nil mean finite; relative to the square of a typical cell."""


@dataclass(frozen=True)
class Estimate:
    parameters: Floats
    root: Floats
    """Times its transpose, the inverse of the expected information."""
    level: Floats
    pattern: Floats
    jacobian: Floats
    typical: float
    """The size of A in a typical cell."""
    floor: Floats
    """By age, added to g^2."""


class _Point(NamedTuple):
    parameters: Floats
    loss: float
    level: Floats
    pattern: Floats
    mean: Floats
    square: Floats
    log_square: Floats
    precision: Floats
    pull: Floats
    """Residual times precision."""
    scatter: Floats
    """Squared standardised residual."""


class Likelihood:
    """Eq. 3.8 and its derivatives. Sums run over the two margins, never over cells by theta.

    With v = exp(kappa) (g^2)^p / W, the loss is the sum over cells of (ln v + (A - g)^2 / v) / 2,
    less constants, plus any penalty on p and on the distance from the starting theta.
    """

    def __init__(self, function: MeanFunction) -> None:
        data = function.data
        self.function, self.values = function, data.values
        self.counted = (data.seen & data.moving).astype(float)
        by_age = self.counted.sum(axis=0)
        self.count = float(by_age.sum())
        self.typical = float(np.exp(by_age @ np.log(data.sizes) / self.count))
        self.floor = data.floor + _LEAST_SQUARE * self.typical**2
        self.weight = data.seen * data.exposure[:, None]
        self.guess = np.concatenate([function.start(), [0, _FIRST_POWER]])
        self.anchor: Floats | None = None

    def at(self, parameters: Floats) -> _Point:
        log_variance, power = parameters[-2:].tolist()
        level, pattern = self.function.factors(parameters[:-2])
        mean = level[:, None] * pattern
        square = mean * mean + self.floor
        log_square = np.log(square * self.typical**-2)
        precision = np.exp(-power * log_square - log_variance) * self.weight
        residual = self.values - mean
        pull = residual * precision
        scatter = residual * pull
        loss = self.count * log_variance + power * np.vdot(self.counted, log_square) + scatter.sum()
        loss += _POWER_PENALTY * _excess(power) ** 2
        if self.anchor is not None:
            moved = parameters - self.guess
            loss += moved @ self.anchor @ moved
        cells = (mean, square, log_square, precision, pull, scatter)
        return _Point(parameters, float(loss) / 2, level, pattern, *cells)

    def score(self, point: _Point) -> tuple[Floats, Floats, Floats]:
        """The gradient of the log likelihood, with the two slopes that `information` needs.

        With s = (A - g)^2 / v, a cell adds (A - g) / v + (s - 1) p / g by g, (s - 1) / 2 by kappa
        and (s - 1) ln(g^2) / 2 by p. The chain rule takes g to the levels, the pattern and theta.
        """
        parameters, level, pattern = point.parameters, point.level, point.pattern
        power = float(parameters[-1])
        jacobian = self.function.jacobian(parameters[:-2], level, pattern)
        slope = power * point.mean / point.square  # of the log standard deviation, by g
        surplus = point.scatter - self.counted
        by_mean = point.pull + surplus * slope
        score = np.empty(len(parameters))
        score[:-2] = np.concatenate([by_mean @ pattern, level @ by_mean]) @ jacobian
        score[-2] = surplus.sum() / 2
        score[-1] = np.vdot(surplus, point.log_square) / 2 - _POWER_PENALTY * _excess(power)
        if self.anchor is not None:
            score -= self.anchor @ (parameters - self.guess)
        return score, jacobian, slope

    def information(self, point: _Point, jacobian: Floats, slope: Floats) -> Floats:
        """The sum over cells of g' g'^T / v + (ln v)' (ln v)'^T / 2."""
        level, pattern, m = point.level, point.pattern, len(point.level)
        slope = slope * self.counted
        weight = point.precision + 2 * slope * slope
        own = np.concatenate([weight @ (pattern * pattern), (level * level) @ weight])
        cross = jacobian[:m].T @ (weight * point.mean) @ jacobian[m:]
        both = np.array([slope, slope * point.log_square])
        logs = self.counted * point.log_square

        information = np.empty((len(point.parameters),) * 2)
        information[:-2, :-2] = (jacobian.T * own) @ jacobian + cross + cross.T
        information[-2:, :-2] = np.concatenate([both @ pattern, level @ both], axis=1) @ jacobian
        information[:-2, -2:] = information[-2:, :-2].T
        information[-2, -2] = self.count / 2
        information[-2, -1] = information[-1, -2] = logs.sum() / 2
        penalty = _POWER_PENALTY if _excess(point.parameters[-1]) else 0
        information[-1, -1] = np.vdot(logs, logs) / 2 + penalty
        return information if self.anchor is None else information + self.anchor

    def start(self) -> _Point:
        data = self.function.data
        free = len(self.guess) - 2 - (0 if self.function.positive else (~data.moving).sum())
        if self.count < free + 3:
            message = f"{self.count:.0f} cells are too few to estimate {free + 2} parameters."
            raise Declined("too_little_data", message)
        scatter = self.at(self.guess).scatter.sum()
        if not scatter > 1e-18 * self.typical**2 * self.weight.sum():
            raise Declined("unsuitable_data", "The payments give no measure of their variance.")
        self.guess[-2] = np.log(scatter / self.count)
        point = self.at(self.guess)
        if data.floor.any():
            # Otherwise an exponential that should be zero or less would sink for ever.
            anchor = _ANCHOR * self.information(point, *self.score(point)[1:])
            anchor[-2:] = anchor[:, -2:] = 0
            self.anchor = anchor
        return point


def maximise(function: MeanFunction) -> Estimate:
    """Fisher scoring with step halving, and BFGS corrections once the maximum is near.

    On rough data the expected information is far from the observed one, and scoring alone crawls.
    """
    likelihood = Likelihood(function)
    point = likelihood.start()
    score, jacobian, slope = likelihood.score(point)
    distance, inverse = np.inf, np.empty(0)
    for _ in range(_ITERATIONS):
        if distance > _NEAR:
            root = _inverse_root(likelihood.information(point, jacobian, slope))
            inverse = root @ root.T
        step = inverse @ score
        distance = float(step @ score)
        if distance < _CONVERGED or not (ahead := _advance(likelihood, point, step, distance)):
            break
        moved, before, point = ahead.parameters - point.parameters, score, ahead
        score, jacobian, slope = likelihood.score(point)
        if distance <= _NEAR:
            inverse = _bfgs(inverse, moved, before - score)
    if not distance < _ACCEPTABLE:
        raise Declined("not_converged", "The search for its maximum likelihood did not settle.")
    root = _inverse_root(likelihood.information(point, jacobian, slope))
    factors = (point.level, point.pattern, jacobian)
    return Estimate(point.parameters, root, *factors, likelihood.typical, likelihood.floor)


def _advance(likelihood: Likelihood, point: _Point, step: Floats, gain: float) -> _Point | None:
    """The longest halving of the step that brings a fair part of the gain that it promises."""
    for _ in range(_HALVINGS):
        ahead = likelihood.at(point.parameters + step)
        if ahead.loss <= point.loss - 0.1 * gain:
            return ahead
        step, gain = step / 2, gain / 2
    return None


def _bfgs(inverse: Floats, moved: Floats, change: Floats) -> Floats:
    curvature = float(moved @ change)
    if not curvature > 0:
        return inverse
    mapped = inverse @ change
    half = moved * ((1 + float(change @ mapped) / curvature) / 2) - mapped
    update = half[:, None] * (moved / curvature)
    return inverse + update + update.T


def _inverse_root(information: Floats) -> Floats:
    upper, failed = dpotrf(information)
    # A pivot that is lost in rounding means that some parameter is a mixture of the others.
    if failed or not (upper.diagonal() ** 2 > 1e-12 * information.diagonal()).all():
        raise Declined("unsuitable_data", "The payments do not determine all of its parameters.")
    return dtrtri(upper)[0]


def _excess(power: float) -> float:
    return power - min(max(power, 0.0), 1.0)
