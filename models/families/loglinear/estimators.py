"""Least squares, Bayes and empirical Bayes estimates: Verrall (1989), chapters 2 and 3."""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.model import Declined
from .design import CURVE, Design
from .engine import MAX_ITERATIONS, Posterior, Prior, Regression, unsettled

Priors = tuple[tuple[str, float, float], ...]
"""Name, mean and variance. A name without a number, such as `alpha`, covers all of its kind."""

VARIANCE_NAMES = {"alpha": "row_variance", "beta": "column_variance"} | {
    kind: f"{kind}_variance" for kind in CURVE
}
START_VARIANCE = 0.1
_TOLERANCE = 1e-7


def least_squares(regression: Regression) -> Posterior:
    design = regression.design
    freedom = regression.freedom(design.size)
    mean, root = regression.solve(1.0, Prior.vague(design.size))
    variance = regression.squares(mean) / freedom
    statistics = {"degrees_of_freedom": float(freedom)}
    return Posterior(design, mean, root * math.sqrt(variance), variance, statistics)


def stated_prior(design: Design, priors: Priors) -> tuple[Prior, tuple[str, ...]]:
    """Independent normal priors, and a note for each that names no parameter of this fit."""
    prior, notes = Prior.vague(design.size), []
    names = design.names if priors else []
    # A prior on one parameter overrides that on its kind.
    for name, mean, variance in sorted(priors, key=lambda given: "_" in given[0]):
        places = [k for k, full in enumerate(names) if name in (full, full.partition("_")[0])]
        prior.precision[places, places] = 1 / variance
        prior.information[places] = mean / variance
        if not places:
            notes.append(f"The prior on {name} is not used: this fit has no such parameter.")
    return prior, tuple(notes)


def bayes(regression: Regression, priors: Priors) -> Posterior:
    # Section 3.4, with the divisor n - p that its examples use
    if not priors:
        return least_squares(regression)
    design = regression.design
    prior, notes = stated_prior(design, priors)
    freedom, variance = regression.freedom(design.size), START_VARIANCE
    for _ in range(MAX_ITERATIONS):
        mean, root = regression.solve(variance, prior)
        before, variance = variance, regression.squares(mean) / freedom
        if math.isclose(before, variance, rel_tol=_TOLERANCE):
            return Posterior(design, mean, root, before, notes=notes)
    raise unsettled()


class _Collective:
    """Members whose parameters, a row of `places` each, are drawn from one normal law."""

    def __init__(self, design: Design, kinds: tuple[str, ...]) -> None:
        self.kinds = kinds
        self.places: Ints = np.column_stack([design.blocks[kind].places for kind in kinds])
        members, width = self.places.shape
        if members < 2:
            raise Declined("too_little_data", "Too few origins or ages have payments to pool.")
        self._square = np.ix_(self.places.ravel(), self.places.ravel())
        self._centring = np.eye(members) - 1 / members
        # Equation 3.6.2.2 for effects and 3.7.2.2 for curves, with the constants of the examples
        floor, self._divisor = (0.2, members + 1.1) if width == 1 else (0.1, max(members - 5, 1))
        self._floor = floor * np.eye(width)
        self.covariance: Floats = START_VARIANCE * np.eye(width)

    def write(self, prior: Prior) -> None:
        # Lemma 3.2.2: the common mean is vague, so only differences from it are penalised.
        inverse = np.linalg.inv(self.covariance) if len(self.kinds) > 1 else 1 / self.covariance
        block = self._centring[:, None, :, None] * inverse[:, None]
        prior.precision[self._square] = block.reshape(self.places.size, -1)

    def update(self, parameters: Floats) -> None:
        deviations = self._centring @ parameters[self.places]
        self.covariance = (self._floor + deviations.T @ deviations) / self._divisor


def empirical_bayes(regression: Regression, groups: list[tuple[str, ...]]) -> Posterior:
    """Each group names the kinds of parameter that are exchangeable together."""
    design = regression.design
    collectives = [_Collective(design, kinds) for kinds in groups]
    regression.freedom(design.size - sum(c.places[1:].size for c in collectives))
    prior, variance, mean = Prior.vague(design.size), START_VARIANCE, np.full(design.size, np.inf)
    for _ in range(MAX_ITERATIONS):
        for collective in collectives:
            collective.write(prior)
        before, (mean, root) = mean, regression.solve(variance, prior)
        if abs(mean - before).max() < 10 * _TOLERANCE:
            statistics = {
                VARIANCE_NAMES[kind]: float(value)
                for c in collectives
                for kind, value in zip(c.kinds, c.covariance.diagonal(), strict=True)
            }
            return Posterior(design, mean, root, variance, statistics)
        variance = regression.squares(mean) / (regression.n + 2)  # equation 3.6.2.1
        for collective in collectives:
            collective.update(mean)
    raise unsettled()
