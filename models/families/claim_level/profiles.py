"""The mixed model's data, reduced to sums over claims that were observed at the same ages.

Antonio et al. (2006), eq. 3.5, has for each claim's log cumulative paid

    y = X beta + Z b + e,    b ~ N(0, D),    e ~ N(0, sigma^2 I),    V = Z D Z' + sigma^2 I

Each random effect has a fixed effect beside it, so X = Z M for a small matrix M of the claim's
own. With the gain K = (Z'Z + sigma^2 D^-1)^-1, Woodbury's identity gives

    sigma^2 V^-1 = I - Z K Z',    and so    sigma^2 X' V^-1 = M' (I - Z'Z K) Z'

A claim then enters only through Z'Z, Z'y and y'y, and all the algebra is 3 x 3.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.model import Declined
from .covariates import encode
from .replay import Claims, curve

MIN_CLAIMS = 30


class Solution(NamedTuple):
    """Generalised least squares at given D / sigma^2. Variances are in units of sigma^2."""

    beta: Floats
    covariance: Floats
    gain: Floats
    """By pattern: turns a claim's Z'(y - X beta) into its BLUP, and is the variance about it."""
    squares: float
    log_det_v: float
    log_det_information: float


class Profiles:
    """Each claim's log cumulative paid. A pattern is a first and a last observed age.

    The fixed effects are one for each origin, the covariates, and the curve's slopes.
    """

    def __init__(self, claims: Claims, ignored: Collection[str] = ()) -> None:
        self.claims, self.now = claims, claims.at_valuation()
        now, grid = self.now, claims.grid
        paying = (now.first >= 0) & claims.fitted
        self.fitted: Ints = np.flatnonzero(paying)
        if len(self.fitted) < MIN_CLAIMS:
            count = f"{MIN_CLAIMS} claims with payments, and there are {len(self.fitted)}"
            raise Declined("too_little_data", f"It needs {count}.")
        given = claims.history.covariates
        self.covariates = encode(
            {name: given[name][claims.order] for name in given if name not in ignored},
            claims.origin,
            paying,
        )

        spans = (now.first * grid.n_ages + now.last)[self.fitted]
        keys = spans * grid.n_origins + claims.origin[self.fitted]
        groups, group = np.unique(keys, return_inverse=True)
        patterns, self._starts, self._pattern = np.unique(
            groups // grid.n_origins, return_index=True, return_inverse=True
        )
        self.pattern: Ints = self._pattern[group]
        first, last = np.divmod(patterns, grid.n_ages)

        # Fewer than three ages cannot carry all three terms of the curve.
        ages = np.arange(grid.n_ages)
        observed = ((first[:, None] <= ages) & (ages <= last[:, None])).any(axis=0)
        self.n_terms = min(3, int(observed.sum()))
        self.curve = curve(grid.ages)[:, : self.n_terms]
        products = self.curve[:, :, None] * self.curve[:, None, :]
        self._running = np.concatenate([0 * products[:1], products.cumsum(axis=0)])
        self.gram = self.gram_between(first, last)
        self.counts: Ints = np.bincount(self.pattern)
        self.n_observations = int(self.counts @ (last - first + 1))
        self.squares = float(now.squares[self.fitted].sum())
        # The curve's terms are nearly collinear; in this basis they are orthonormal.
        average = np.tensordot(self.counts, self.gram, 1) / self.n_observations
        self.basis: Floats = np.linalg.inv(np.linalg.cholesky(average)).T

        # A claim meets its own origin's effect and all the others. `terms` says on which term
        # of the curve each of those acts, and `effects` where each is among the fixed effects.
        n_covariates = len(self.covariates.names)
        shared = grid.n_origins + np.arange(n_covariates + self.n_terms - 1)
        self.effects: Ints = np.column_stack(
            [np.arange(grid.n_origins), np.tile(shared, (grid.n_origins, 1))]
        )
        self._term = np.append(np.zeros(n_covariates, int), np.arange(self.n_terms))
        self.terms: Floats = np.eye(self.n_terms)[:, self._term]
        self._origin = groups % grid.n_origins
        self.seen = np.bincount(self._origin, minlength=grid.n_origins) > 0
        self.estimable: Ints = np.append(np.flatnonzero(self.seen), shared)

        design, totals = self.design(self.fitted), now.totals[self.fitted, : self.n_terms]
        self._xx = sum_products(group, design, design)
        self._xy = sum_products(group, design, totals)
        self._yy = sum_products(self.pattern, totals, totals)

    def gram_between(self, first: Ints, last: Ints | int) -> Floats:
        """Z'Z of the patterns that run from `first` to `last`."""
        return self._running[last + 1] - self._running[first]

    def design(self, claim: Ints) -> Floats:
        """What multiplies each of the fixed effects that a claim meets."""
        ones = np.ones((len(claim), self.n_terms))
        return np.hstack([ones[:, :1], self.covariates.values[claim], ones[:, 1:]])

    def prior(self, beta: Floats, claim: Ints) -> Floats:
        """Expected curve of each claim, before its own payments are seen."""
        return (self.design(claim) * beta[self.effects[self.claims.origin[claim]]]) @ self.terms.T

    def solve(self, root: Floats) -> Solution:
        """Antonio et al. (2006), eq. 2.4, where `root` @ `root`.T is D / sigma^2.

        beta = (sum of X' V^-1 X)^-1 (sum of X' V^-1 y), which are `information` and `score`.
        """
        gain, log_det = gains(self.gram, root)
        kept = np.eye(self.n_terms) - self.gram @ gain  # I - Z'Z K
        term, size = self._term, int(self.effects.max()) + 1
        weights = (kept @ self.gram)[:, term][:, :, term][self._pattern]
        effects = self.effects[self._origin]
        pairs = effects[:, :, None] * size + effects[:, None, :]
        information = np.bincount(pairs.ravel(), (self._xx * weights).ravel(), size**2)
        scores = (self._xy * kept[:, term][self._pattern]).sum(axis=2)
        score = np.bincount(effects.ravel(), scores.ravel(), size)

        estimable = np.ix_(self.estimable, self.estimable)
        factor = np.linalg.cholesky(information.reshape(size, size)[estimable])
        inverse = np.linalg.inv(factor)
        covariance = np.zeros((size, size))
        covariance[estimable] = inverse.T @ inverse
        beta = covariance @ score
        squares = self.squares - (gain * self._yy).sum() - score @ beta
        log_dets = float(self.counts @ log_det), 2 * float(np.log(factor.diagonal()).sum())
        return Solution(beta, covariance, gain, float(squares), *log_dets)

    def gradient(self, found: Solution, variance: float, restricted: bool) -> Floats:
        """Derivative of minus twice eq. 2.6, or of eq. 2.7 if `restricted`, in D / sigma^2.

        With W = V / sigma^2 and r = y - X beta, it is the sum over claims of

            Z' W^-1 Z - Z' W^-1 (r r' / sigma^2 + X C X') W^-1 Z

        where C is the covariance of beta over sigma^2 for eq. 2.7, and zero for eq. 2.6.
        """
        beta = found.beta[self.effects]
        second = beta[:, :, None] * beta[:, None, :] / variance
        if restricted:
            second += self.by_origin(found.covariance)
        crossed = self._xy * beta[self._origin][:, :, None]
        crossed = self.gram @ self.terms @ np.add.reduceat(crossed, self._starts)
        fitted = np.add.reduceat(self._xx * second[self._origin], self._starts)
        scatter = (self._yy - crossed - crossed.mT) / variance
        scatter += self.gram @ self.terms @ fitted @ self.terms.T @ self.gram
        kept = np.eye(self.n_terms) - self.gram @ found.gain
        expected = self.counts[:, None, None] * kept @ self.gram
        return (expected - kept @ scatter @ kept.mT).sum(axis=0)

    def by_origin(self, covariance: Floats) -> Floats:
        """The block of a fixed-effects covariance that each origin's claims meet."""
        return covariance[self.effects[:, :, None], self.effects[:, None, :]]


def gains(gram: Floats, root: Floats) -> tuple[Floats, Floats]:
    """(Z'Z + sigma^2 D^-1)^-1 and log det(V / sigma^2), in a form that lets D be singular."""
    inner = np.eye(len(root)) + root.T @ gram @ root
    return root @ np.linalg.inv(inner) @ root.T, np.linalg.slogdet(inner)[1]


def transform(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its vector."""
    return np.einsum("kij,kj->ki", matrices, vectors)


def sum_products(group: Ints, left: Floats, right: Floats) -> Floats:
    """Sum the outer products of rows within each group."""
    sums = [[np.bincount(group, a * b) for b in right.T] for a in left.T]
    return np.ascontiguousarray(np.moveaxis(np.array(sums, float), 2, 0))
