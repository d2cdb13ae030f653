"""Credibility estimates of the origin and diagonal effects, and their errors.

The paper inverts the covariance of all the cells. Henderson's mixed-model equations give the same
estimators from a system with one row for each origin and each diagonal. Their unknowns are the
effects over their standard deviations, so that a variance of zero needs no special case.
"""

import numpy as np
from scipy.linalg import solve_triangular

from ...core.arrays import Floats
from ...numerics.arithmetic import divide
from .ratios import LossRatios
from .variances import Components


class Effects:
    def __init__(self, ratios: LossRatios, components: Components, homogeneous: bool) -> None:
        self.ratios, self.components, self.homogeneous = ratios, components, homogeneous
        tau, chi, sigma, _ = components
        m = ratios.grid.n_origins
        precision = ratios.by_calendar(ratios.weights) / sigma**2
        self._scales = np.repeat([tau, chi], precision.shape)
        # Theorem 4.1 is linear in the data: apply it to Z, and to a triangle of ones.
        targets = np.array([precision * ratios.by_calendar(ratios.values), precision])
        margins = self._margins(targets)
        solved = np.linalg.solve(self._system(precision), margins.T).T * self._scales
        left = targets.sum(axis=2) - solved[:, :m] * precision.sum(axis=1)
        evidence, weight = left - solved[:, m:] @ precision.T

        self.mu0 = float(evidence.sum() / weight.sum()) if homogeneous else 1.0  # eq. 25
        self.credibility: Floats = tau**2 * weight  # alpha, eq. 14
        self.experience: Floats = np.where(
            weight != 0, divide(evidence, weight), self.mu0
        )  # eq. 15
        effects = solved[0] - self.mu0 * solved[1]
        self.origin: Floats = self.mu0 + effects[:m]  # eta, eqs. 13 and 24
        self.diagonal: Floats = effects[m:]  # zeta

    def _margins(self, cells: Floats) -> Floats:
        return np.concatenate([cells.sum(axis=-1), cells.sum(axis=-2)], axis=-1) * self._scales

    def _system(self, precision: Floats) -> Floats:
        m = len(precision)
        system = np.diag(1 + self._margins(precision) * self._scales)
        system[:m, m:] = self.components.tau * self.components.chi * precision
        system[m:, :m] = system[:m, m:].T
        return system

    def errors(self, estimated_pattern: bool) -> tuple[Floats, Floats, Floats]:
        """Errors in each eta, in each quota and in mu_0, per independent standard normal (across).

        With a known pattern they have the covariances of Lemma 4.3 and Corollary 4.6. Otherwise
        the quotas, which sum to one, are further unknowns in the same equations, to first order.
        """
        ratios, (tau, chi, sigma, _) = self.ratios, self.components
        m, n = ratios.grid.shape
        precision = ratios.by_calendar(ratios.weights) / sigma**2
        k = len(self._scales)
        # Rows and columns: the effects, mu_0, then the quotas.
        system = np.zeros((k + 1 + n, k + 1 + n))
        system[:k, :k] = self._system(precision)
        system[k, :k], system[k, k] = self._margins(precision), precision.sum()
        free = np.arange(len(system)) < k + self.homogeneous
        moves = np.eye(len(system))
        if estimated_pattern:
            per_quota = np.divide(
                ratios.volumes,
                sigma**2 * ratios.movement,
                np.zeros((m, n)),
                where=ratios.movement > 1e-12,
            )
            cross = per_quota * self.origin[:, None] * ratios.quotas
            by_diagonal = np.zeros((n, ratios.grid.diagonal[-1, -1] + 1))
            by_diagonal[np.arange(n), ratios.grid.diagonal] = cross
            own = self.origin**2 @ per_quota
            system[k + 1 :] = np.column_stack(
                [tau * cross.T, chi * by_diagonal[:, : k - m], cross.sum(axis=0), np.diag(own)]
            )
            # The largest quota takes up what the others gain or lose.
            largest = k + 1 + np.argmax(np.abs(ratios.quotas) * (own > 0))
            free[k + 1 :], free[largest] = own > 0, False
            moves[largest, k + 1 :] = -1
        system = np.tril(system) + np.tril(system, -1).T
        moves = moves[:, free]
        lower = np.linalg.cholesky(moves.T @ system @ moves)
        errors = np.transpose(solve_triangular(lower, moves.T, lower=True, check_finite=False))
        return tau * errors[:m] + errors[k], errors[k + 1 :], errors[k]
