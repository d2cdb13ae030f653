"""Origin effects that drift both down and across the triangle: Verrall (1989), section 5.1.

A cell has two states. Integrating them out leaves a linear model with correlated errors, which
gives the filter's estimates without carrying twice as many parameters as there are cells.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.forecast import Diagnostics, Forecast
from ...core.model import Declined
from ...core.triangle import Triangle
from .design import Design, build_design, ranks
from .engine import MIN_VARIANCE, Posterior, Regression, inverse_root, unsettled
from .estimators import least_squares
from .family import LogLinear
from .forecast import LognormalForecast
from .observations import Observations
from .options import check_positive
from .review import assemble, named

MAX_CELLS = 2000
_BOTH = (0, 1)
_NAMES: tuple[str, str] = ("horizontal_variance", "vertical_variance")
Cells = tuple[Ints, Ints]


def _state_covariances(a: Cells, b: Cells, states: tuple[int, ...] = _BOTH) -> Floats:
    """Covariance of some states at `a` with the sum of both at `b`, per unit of each variance.

    State 0, the horizontal one, walks down its column from the second row; state 1 walks along
    its row from the first column. On those two edges they coincide and step with both variances.
    """

    def paths(cells: Cells, states: tuple[int, ...]) -> tuple[Floats, Floats]:
        # How many of the states start from the second row, and how many from the first column
        row, column = cells
        on_row = np.array([column > 0, row == 1])[list(states)]
        return (row > 0) * on_row.sum(axis=0), (row > 0) * (~on_row).sum(axis=0)

    (a_row, a_column), (b_row, b_column) = paths(a, states), paths(b, _BOTH)
    down = np.maximum(np.minimum.outer(a[0], b[0]) - 1, 0)
    across = np.minimum.outer(a[1], b[1])
    edges = np.outer(a_row, b_row) * across + np.outer(a_column, b_column) * down
    inside = (down > 0) & (across > 0)
    horizontal = (0 in states) * inside * np.equal.outer(a[1], b[1]) * down
    vertical = (1 in states) * inside * np.equal.outer(a[0], b[0]) * across
    return np.array([edges + horizontal, edges + vertical], float)


class _Field:
    """The fitted cells, with their static effects and the covariances of their states."""

    def __init__(self, data: Observations) -> None:
        full = build_design("chain_ladder", data, related_rows=True)
        self._row = full.index[:, 0, 1]
        self._column = ranks(data.fitted_ages)
        # Every origin but the first starts from one vague state, alpha_2.
        dropped = max(len(full.blocks["alpha"].places) - 1, 0)
        index = np.where(full.index > dropped + 1, full.index - dropped, np.minimum(full.index, 1))
        beta = replace(full.blocks["beta"], places=full.blocks["beta"].places - dropped)
        self.static = Design(
            index, full.value, full.size - dropped, ("mu", "alpha_2"), {"beta": beta}, full.notes
        )
        if not dropped:
            raise Declined("too_little_data", "Fewer than three origins have payments.")
        self.start = least_squares(Regression(data, self.static)).variance
        self.rows, self.logs = self.static.dense(data.fitted), data.logs[data.fitted]
        self.cells = self.locate(data.fitted)
        noise = np.diag(data.spread[data.fitted.nonzero()[1]])
        self.parts = np.array([*_state_covariances(self.cells, self.cells), noise])

    def locate(self, cells: Bools) -> Cells:
        origins, ages = cells.nonzero()
        return self._row[origins], self._column[ages]

    def solve(self, variances: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Generalised least squares: the whitening, the effects, their root, and the projection."""
        white = inverse_root(np.tensordot(variances, self.parts, 1))
        rows = white.T @ self.rows
        root = inverse_root(rows.T @ rows)
        explained = white @ (rows @ root)
        effects = root @ (self.logs @ explained)
        return white, effects, root, white @ white.T - explained @ explained.T

    def deviance(self, variances: Floats) -> tuple[float, Floats]:
        """Minus twice the log marginal likelihood, up to a constant, and its gradient."""
        white, effects, root, projection = self.solve(variances)
        errors = self.logs - self.rows @ effects
        pull = projection @ errors
        value = errors @ pull - 2 * (np.log(white.diagonal()).sum() + np.log(root.diagonal()).sum())
        return value, np.tensordot(self.parts, projection - np.outer(pull, pull))

    def estimate(self, given: tuple[float | None, ...]) -> Floats:
        from scipy.optimize import minimize

        variances = np.array(given, float)
        unknown = np.isnan(variances)
        if not unknown.any():
            return variances
        # Searching over standard deviations lets a variance reach zero smoothly.
        units = (self.start * np.array([1, 1, 10]) / len(self.logs))[unknown]
        floors = np.array([0, 0, MIN_VARIANCE + 1e-4 * self.start])[unknown]

        def objective(x: Floats) -> tuple[float, Floats]:
            variances[unknown] = floors + units * x**2
            value, gradient = self.deviance(variances)
            return value, gradient[unknown] * 2 * units * x

        start = np.array([0.5, 0.5, math.sqrt(len(self.logs) / 12)])[unknown]
        found = minimize(objective, start, jac=True, method="BFGS", options={"gtol": 1e-3})
        if abs(found.jac).max() > 0.1:
            raise unsettled()
        variances[unknown] = floors + units * found.x**2
        return variances


@dataclass(frozen=True, kw_only=True)
class TwoDimensional(LogLinear):
    """Origin effects that drift both down and across the triangle (Verrall, section 5.1.4).

    Any variance that is not given is estimated by marginal likelihood.
    """

    name: ClassVar[str] = "loglinear_two_dimensional"
    title: ClassVar[str] = "Log-linear, two-way drift"
    standard: ClassVar[bool] = False

    horizontal_variance: float | None = None
    """Of the horizontal state's step from one origin to the next."""
    vertical_variance: float | None = None
    """Of the vertical state's step from one age to the next."""
    observation_variance: float | None = None
    """Sigma squared."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("observation_variance", self.observation_variance)
        for name in _NAMES:
            if not 0 <= (getattr(self, name) or 0) < math.inf:
                raise ValueError(f"{name} must be zero or a positive number")

    def states(self, triangle: Triangle) -> Diagnostics:
        """The estimates alone, which exist even for variances too large to forecast with."""
        with np.errstate(all="ignore"):
            return _review(*self._estimate(triangle))

    def _fit(self, triangle: Triangle) -> Forecast:
        return LognormalForecast(*self._estimate(triangle), _review, self.confidence)

    def _estimate(self, triangle: Triangle) -> tuple[Observations, Posterior]:
        grid = triangle.grid
        if grid.future.size > MAX_CELLS:
            raise Declined("too_large", f"It takes at most {MAX_CELLS} cells, past and future.")
        data = Observations.of(triangle, self.common(), anchor=False)
        field = _Field(data)
        given = (self.horizontal_variance, self.vertical_variance, self.observation_variance)
        variances = field.estimate(given)
        white, effects, root, _ = field.solve(variances)

        # The future cells' log means are the parameters that the forecast draws from.
        cells, rows = field.locate(grid.future), field.static.dense(grid.future)
        link = np.tensordot(variances[:2], _state_covariances(cells, field.cells), 1) @ white
        left = (rows - link @ (white.T @ field.rows)) @ root
        own = np.tensordot(variances[:2], _state_covariances(cells, cells), 1)
        values, vectors = np.linalg.eigh(own - link @ link.T + left @ left.T)
        mean = rows @ effects + link @ (white.T @ (field.logs - field.rows @ effects))
        index = np.zeros((*grid.shape, 1), int)
        index[grid.future, 0] = np.arange(len(mean))
        design = Design(index, np.ones(index.shape), len(mean), notes=field.static.notes)
        # The symmetric root, unlike the eigenvectors, does not jump with rounding.
        symmetric = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        statistics: dict[str, float] = dict(zip(_NAMES, variances[:2].tolist(), strict=True))
        return data, Posterior(design, mean, symmetric, float(variances[2]), statistics)


def _review(data: Observations, fit: Posterior) -> Diagnostics:
    """The static effects, and both states of each origin on the latest diagonal."""
    field, grid = _Field(data), data.grid
    variances = np.array([*(fit.statistics[name] for name in _NAMES), fit.variance])
    _, effects, root, projection = field.solve(variances)
    pull, weight = projection @ (field.logs - field.rows @ effects), projection.diagonal()
    standardised = pull / np.sqrt(np.where(weight > 1e-9 * weight.max(), weight, np.nan))
    found = assemble(data, fit, named(field.static.names, effects, root), standardised)

    latest = field.locate(np.arange(grid.n_ages) == grid.latest_age[:, None])
    by_origin = {}
    for state, name in enumerate(("alpha_horizontal", "alpha_vertical")):
        link = np.tensordot(variances[:2], _state_covariances(latest, field.cells, (state,)), 1)
        by_origin[name] = (latest[0] > 0) * effects[1] / 2 + link @ pull
    return replace(found, by_origin=by_origin)
