"""What every model returns: a distribution of future payments, cell by cell."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats
from .grid import Grid
from .printing import Printout, origin_labels


class Parameter(NamedTuple):
    """A fitted parameter: its `name`, its `value` and any `standard_error`."""

    name: str
    value: float
    standard_error: float | None = None


class PredictionError(NamedTuple):
    """Root mean square error of prediction of the reserve, `by_origin` and in `total`."""

    by_origin: Floats
    total: float


@dataclass(frozen=True)
class Diagnostics:
    """What a reviewer wants to see of a fit. All of it is published."""

    parameters: Sequence[Parameter] = ()
    statistics: Mapping[str, float] = field(default_factory=dict)
    """Figures for the whole segment, such as `aic`."""
    by_origin: Mapping[str, Floats] = field(default_factory=dict)
    """Figures with one value per origin, such as `process_sd`."""
    residuals: Floats | None = None
    """Standardised, on the triangle's grid; NaN where there is none."""
    notes: Sequence[str] = ()
    """Sentences about this fit: a treatment applied, a sampler that did not converge."""
    claims: Mapping[str, Any] | None = None
    """From a claim-level model, the columns of the published claims table."""


class Forecast(ABC):
    """Future payments up to the last age of `grid`, with process and parameter uncertainty.

    A forecast is pickled, cached and sent between workers, so it holds parameters, not draws.
    It covers whole origin periods; the runner takes out accidents that have not happened yet.
    """

    grid: Grid
    """That of the triangle."""
    mean: Floats
    """Best estimate of the payment in each cell of the grid; zero outside `grid.future`."""

    exact_mean: bool = True
    """False if `mean` is a plug-in value, so that the mean of the draws is what is reported."""
    by_accident_month: Floats | None = None
    """If the model follows single claims: the ultimate by origin, and by month of accident from
    the start of the first origin."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        """`n` joint draws of the future payments, shaped (cells, n) in the order of `grid.cells`.

        Callers draw in blocks, so `n` times the number of cells is a few million at most.
        """

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        """As `sample`, for a caller that needs only means and variances. It may be quicker."""
        return self.sample(rng, n)

    def prediction_error(self) -> PredictionError | None:
        """The closed form, if the method has one; its draws agree with it."""
        return None

    def next_sd(self) -> Floats | None:
        """Of each cell of the next diagonal. With this closed form, scoring needs no draws."""
        return None

    def diagnostics(self) -> Diagnostics:
        """Asked for once, of the fit at the valuation date: put work here that scoring can skip."""
        return Diagnostics()

    def without_future_accidents(self) -> Forecast | None:
        """The forecast for accidents up to the valuation date, if the model can tell them apart."""
        return None

    def open_at_last_age(self) -> Floats | None:
        """By origin, the case reserves left at the last age, if the method projects them."""
        return None

    @property
    def reserve(self) -> Floats:
        """Best estimate by origin."""
        return self.mean.sum(axis=1)

    def _printout(self) -> Printout:
        import pandas as pd

        amounts = {"reserve": [*self.reserve, self.reserve.sum()]}
        if error := self.prediction_error():
            amounts["sd"] = [*error.by_origin, error.total]
        index = pd.Index([*origin_labels(self.grid.origins), "Total"], name="origin")
        title = f"Forecast at {self.grid.valuation}: payments up to age {self.grid.ages[-1]} months"
        if self.grid.exposed[-1] < 1:
            title += ", with the accidents still to come in the newest origins"
        return Printout(title, pd.DataFrame(amounts, index))

    def __repr__(self) -> str:
        return self._printout().text()

    def _repr_html_(self) -> str:
        return self._printout().html()
