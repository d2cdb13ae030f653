"""The three variance components, by the moments of Bühlmann and Moriconi (2015), section 7.2."""

from typing import Literal, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.model import Declined
from .ratios import LossRatios

Estimator = Literal["calendar", "development"]


class Components(NamedTuple):
    """Standard deviations."""

    tau: float
    """Of an origin's effect."""
    chi: float
    """Of a diagonal's effect."""
    sigma: float
    """Of the process, at unit weight."""
    notes: tuple[str, ...] = ()


class Grouping(NamedTuple):
    """Loss ratios grouped by origin, by age or by diagonal."""

    freedom: int
    """Cells less groups."""
    groups: int
    within: float
    """Weighted squares about the groups' means."""
    between: float
    """Weighted squares of those means about the overall mean."""
    concentration: float
    """Herfindahl index of the groups' weights."""
    concentration_within: float
    """Weighted mean of each group's own index."""

    @classmethod
    def of_rows(cls, values: Floats, weights: Floats) -> "Grouping":
        totals = weights.sum(axis=1)
        divisor, total = np.where(totals > 0, totals, 1), totals.sum()
        means = (weights * values).sum(axis=1) / divisor
        groups = int(np.count_nonzero(totals))
        return cls(
            int(np.count_nonzero(weights)) - groups,
            groups,
            float(np.vdot(weights, (values - means[:, None]) ** 2)),
            float(totals @ (means - totals @ means / total) ** 2),
            float(totals @ totals / total**2),
            float(((weights * weights).sum(axis=1) / divisor).sum() / total),
        )


def by_origin(ratios: LossRatios) -> Grouping:
    return Grouping.of_rows(ratios.values, ratios.weights)


def by_diagonal(ratios: LossRatios) -> Grouping:
    values, weights = ratios.by_calendar(ratios.values), ratios.by_calendar(ratios.weights)
    return Grouping.of_rows(values.T, weights.T)


def without_diagonals(ratios: LossRatios) -> Components:
    """The Bühlmann-Straub estimators: the first and third equations of system 47, with chi = 0."""
    origins = _enough(by_origin(ratios))
    sigma2 = origins.within / origins.freedom
    spread = ratios.weights.sum() * (1 - origins.concentration)
    return _components(
        ratios, (origins.between - (origins.groups - 1) * sigma2) / spread, 0, sigma2
    )


def with_diagonals(ratios: LossRatios, estimator: Estimator) -> Components:
    """System 47 (`calendar`) or 46 (`development`); they differ in their second equation."""
    origins, diagonals = _enough(by_origin(ratios)), by_diagonal(ratios)
    if estimator == "calendar":
        second = diagonals
        coefficients = [1 - second.concentration_within, 0]
    else:
        second = Grouping.of_rows(ratios.values.T, ratios.weights.T)
        coefficients = [1 - second.concentration_within] * 2
    shared = origins.concentration_within - diagonals.concentration
    # The unknowns are tau^2, chi^2 and sigma^2 over the total weight.
    system = np.array(
        [
            [0, 1 - origins.concentration_within, origins.freedom],
            [*coefficients, second.freedom],
            [1 - origins.concentration, shared, origins.groups - 1],
        ]
    )
    total = ratios.weights.sum()
    squares = np.array([origins.within, second.within, origins.between]) / total
    if origins.freedom <= diagonals.groups or not abs(np.linalg.det(system)) > 1e-9:
        message = "There are too few cells to tell origin effects from diagonal effects."
        raise Declined("too_little_data", message)
    tau2, chi2, noise = np.linalg.solve(system, squares)
    if noise > 0:
        return _components(ratios, tau2, chi2, noise * total)

    # The paper would set sigma to zero, which makes the covariance of Z singular.
    noise = _residual_variance(ratios) / total
    tau2, chi2 = np.linalg.solve(system[::2, :2], (squares - system[:, 2] * noise)[::2])
    found = _components(ratios, tau2, chi2, noise * total)
    note = "The estimate of sigma^2 is negative, so that of a fit with fixed effects is used."
    return found._replace(notes=(note, *found.notes))


def _residual_variance(ratios: LossRatios) -> float:
    """About a free effect for each origin and each diagonal: unbiased, and never negative."""
    values, weights = ratios.by_calendar(ratios.values), ratios.by_calendar(ratios.weights)
    totals = weights.sum(axis=1, keepdims=True)
    shares = weights / np.where(totals > 0, totals, 1)
    centred = values - (shares * values).sum(axis=1, keepdims=True)
    normal = np.diag(weights.sum(axis=0)) - weights.T @ shares
    effects, _, rank, _ = np.linalg.lstsq(normal, (weights * centred).sum(axis=0), rcond=1e-12)
    residuals = centred - effects + (shares @ effects)[:, None]
    freedom = np.count_nonzero(weights) - np.count_nonzero(totals) - rank
    return float(np.vdot(weights, residuals**2) / freedom)


def _enough(origins: Grouping) -> Grouping:
    if origins.groups < 2 or origins.freedom < 2:
        message = "It needs payments over several ages in two or more origins."
        raise Declined("too_little_data", message)
    return origins


def _components(ratios: LossRatios, tau2: float, chi2: float, sigma2: float) -> Components:
    if not sigma2 > 1e-12 * np.vdot(ratios.weights, ratios.values**2):
        raise Declined("unsuitable_data", "The payments give no measure of their variance.")
    notes = tuple(
        f"The estimate of {name}^2 is negative and is set to zero, so there is no {kind} effect."
        for name, kind, value in (("tau", "origin", tau2), ("chi", "diagonal", chi2))
        if value < 0
    )
    return Components(max(tau2, 0) ** 0.5, max(chi2, 0) ** 0.5, sigma2**0.5, notes)
