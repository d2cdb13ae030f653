"""Verrall's models: a design and an estimator, on logarithms of incremental payments."""

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from ...core.forecast import Forecast
from ...core.model import Model
from ...core.selections import EXCLUSIONS
from ...core.triangle import Triangle
from ..young_origins import doubting_young_origins
from .design import CURVE, DesignName, build_design
from .engine import Regression
from .estimators import Priors, bayes, empirical_bayes, least_squares
from .forecast import LognormalForecast, MaximumLikelihoodForecast
from .kalman import StateModel, final_state
from .observations import Observations
from .options import Options, check_choice, check_positive
from .review import review_filter, review_fit
from .unbiased import UnbiasedForecast

Exchangeable = Literal["rows", "rows_and_columns"]
Dynamic = Literal["rows", "rows_and_columns", "none"]

_PARAMETERS = {
    "chain_ladder": (r"mu|(alpha|beta)(_([2-9]|[1-9]\d+))?", "mu, alpha, alpha_2, beta, beta_2..."),
    "gamma_curve": (r"nu|b|gamma", "nu, b, gamma"),
    "row_curves": (r"(nu|b|gamma)(_[1-9]\d*)?", "nu, b, gamma, nu_1, b_1, gamma_1..."),
}


@dataclass(frozen=True, kw_only=True)
class LogLinear(Options, Model):
    family: ClassVar[str] = "loglinear"
    honours: ClassVar[frozenset[str]] = EXCLUSIONS

    def fit(self, triangle: Triangle) -> Forecast:
        forecast = super().fit(triangle)
        with np.errstate(all="ignore"):
            return doubting_young_origins(forecast, triangle.completed(), "paid")


@dataclass(frozen=True, kw_only=True)
class _Designed(LogLinear):
    design: DesignName = "chain_ladder"
    """Origin plus development effects, one gamma curve, or a gamma curve for each origin."""
    min_curve_cells: int | None = None
    """With `row_curves`, an origin with fewer payments shares the curve of the one before it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("design", self.design, DesignName)
        check_positive("min_curve_cells", self.min_curve_cells)
        if self.min_curve_cells and self.design != "row_curves":
            raise ValueError("min_curve_cells applies only to the row_curves design")

    def _regression(
        self, triangle: Triangle, *, related_rows: bool = False
    ) -> tuple[Observations, Regression]:
        anchor = self.design == "chain_ladder" and not related_rows
        data = Observations.of(triangle, self.common(), anchor=anchor)
        design = build_design(
            self.design, data, related_rows=related_rows, min_curve_cells=self.min_curve_cells
        )
        return data, Regression(data, design)

    def _linked(self, setting: str, choice: str) -> tuple[str, ...]:
        """The kinds of parameter that a choice of rows, or of rows and columns, refers to."""
        if choice == "none":
            return ()
        if self.design == "chain_ladder":
            return ("alpha",) if choice == "rows" else ("alpha", "beta")
        if self.design == "row_curves" and choice == "rows":
            return CURVE
        lacks = "row" if self.design == "gamma_curve" else "column"
        raise ValueError(f"{setting} cannot be {choice}: {self.design} has no {lacks} parameters")


@dataclass(frozen=True, kw_only=True)
class Unbiased(_Designed):
    """Least squares on log increments, with unbiased means and errors (Verrall, section 2.4)."""

    name: ClassVar[str] = "loglinear_unbiased"
    title: ClassVar[str] = "Log-linear, least squares"

    def _fit(self, triangle: Triangle) -> Forecast:
        data, regression = self._regression(triangle)
        return UnbiasedForecast(data, least_squares(regression), review_fit, self.confidence)


@dataclass(frozen=True, kw_only=True)
class MaximumLikelihood(_Designed):
    """Maximum likelihood on log increments, which is biased upwards (Verrall, section 2.4.2)."""

    name: ClassVar[str] = "loglinear_ml"
    title: ClassVar[str] = "Log-linear, maximum likelihood"
    standard: ClassVar[bool] = False

    def _fit(self, triangle: Triangle) -> Forecast:
        data, regression = self._regression(triangle)
        fit = least_squares(regression)
        return MaximumLikelihoodForecast(data, fit, review_fit, self.confidence)


@dataclass(frozen=True, kw_only=True)
class _WithPriors(_Designed):
    priors: Priors = ()
    """Normal priors as name, mean and variance; any other parameter is vague."""

    def __post_init__(self) -> None:
        super().__post_init__()
        pattern, listed = _PARAMETERS[self.design]
        for name, mean, variance in self.priors:
            if not re.fullmatch(pattern, name):
                raise ValueError(f"priors names {name!r}, but {self.design} has {listed}")
            if not math.isfinite(mean):
                raise ValueError(f"the prior mean of {name} must be a finite number")
            check_positive(f"the prior variance of {name}", variance)
        if len({name for name, _, _ in self.priors}) < len(self.priors):
            raise ValueError("priors names a parameter twice")


@dataclass(frozen=True, kw_only=True)
class Bayes(_WithPriors):
    """Log increments under vague or stated priors (Verrall, sections 3.3 to 3.5)."""

    name: ClassVar[str] = "loglinear_bayes"
    title: ClassVar[str] = "Log-linear, Bayesian"

    def _fit(self, triangle: Triangle) -> Forecast:
        data, regression = self._regression(triangle)
        return LognormalForecast(data, bayes(regression, self.priors), review_fit, self.confidence)


@dataclass(frozen=True, kw_only=True)
class EmpiricalBayes(_Designed):
    """Origins shrunk towards their mean, as in credibility (Verrall, sections 3.6 and 3.7)."""

    name: ClassVar[str] = "loglinear_empirical_bayes"
    title: ClassVar[str] = "Log-linear, empirical Bayes"

    exchangeable: Exchangeable = "rows"
    """The parameters that come from a common distribution."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("exchangeable", self.exchangeable, Exchangeable)
        self._linked("exchangeable", self.exchangeable)

    def _fit(self, triangle: Triangle) -> Forecast:
        data, regression = self._regression(triangle, related_rows=True)
        kinds = self._linked("exchangeable", self.exchangeable)
        groups = [kinds] if kinds == CURVE else [(kind,) for kind in kinds]
        fit = empirical_bayes(regression, groups)
        if triangle.exposure is None and triangle.premium is None:
            note = (
                "With no exposure or premium it draws all origins towards one size, so it runs low "
                "on a growing book and high on a shrinking one."
            )
            fit = replace(fit, notes=(note,))
        return LognormalForecast(data, fit, review_fit, self.confidence)


@dataclass(frozen=True, kw_only=True)
class Kalman(_WithPriors):
    """Parameters that drift from each origin or age to the next (Verrall, chapter 4).

    Any variance that is not given is estimated by marginal likelihood.
    """

    name: ClassVar[str] = "loglinear_kalman"
    title: ClassVar[str] = "Log-linear, Kalman filter"

    dynamic: Dynamic = "rows"
    """The parameters that follow a random walk."""
    observation_variance: float | None = None
    """Sigma squared."""
    row_variance: float | None = None
    """Of the step from one origin's effect to the next."""
    column_variance: float | None = None
    """Of the step from one age's effect to the next."""
    curve_variances: tuple[float, float, float] | None = None
    """With `row_curves`, those of the steps in nu, b and gamma."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("dynamic", self.dynamic, Dynamic)
        check_positive("observation_variance", self.observation_variance)
        moving = self._linked("dynamic", self.dynamic)
        for name, kind, values in (
            ("row_variance", "alpha", (self.row_variance,)),
            ("column_variance", "beta", (self.column_variance,)),
            ("curve_variances", "nu", self.curve_variances or (None,)),
        ):
            check_positive(name, *values)
            if values[0] is not None and kind not in moving:
                raise ValueError(f"{name} has no use when {self.design} has dynamic {self.dynamic}")

    def _fit(self, triangle: Triangle) -> Forecast:
        data, regression = self._regression(triangle, related_rows=self.dynamic != "none")
        given = {"alpha": self.row_variance, "beta": self.column_variance}
        given.update(zip(CURVE, self.curve_variances or (), strict=False))
        walks = {kind: given.get(kind) for kind in self._linked("dynamic", self.dynamic)}
        model = StateModel(walks, self.observation_variance, self.priors)
        fit = final_state(regression, model)
        return LognormalForecast(data, fit, partial(review_filter, model), self.confidence)
