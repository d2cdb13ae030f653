"""The error of a reserve that multiplies an origin's first few payments.

Early in a year the newest origin may have paid a thousandth of its ultimate, or nothing. Methods
that multiply this amount can be far out, and their formulas do not show it: Mack's error for an
amount of zero is zero. Such an origin's error is raised to at least the distance between its
reserve and the one that its neighbours suggest. The reserve stays the method's own.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.forecast import Diagnostics, Forecast, PredictionError
from ..core.model import origin_names
from ..core.selections import Basis
from ..core.sharing import shared
from ..core.triangle import Triangle
from ..development.links import cumulative_of
from ..development.neighbours import expected_ultimates
from ..development.patterns import chain_ladder_pattern
from ..numerics.arithmetic import divide
from ..numerics.draws import origin_spans, reserve_draws, stream
from ..numerics.sampling import normals, single, unit_lognormal

YOUNG = 0.05
"""An origin is young until its age when this share of the amount at the last age is usual."""
_PILOT_DRAWS = 200


def doubting_young_origins(forecast: Forecast, triangle: Triangle, basis: Basis) -> Forecast:
    """For a forecast in which each origin's level rests on its own amounts on `basis`."""
    young = _young_origins(triangle, basis)
    return DoubtedForecast(forecast, *young) if young else forecast


@shared
def _young_origins(triangle: Triangle, basis: Basis) -> tuple[Bools, Floats] | None:
    """Which they are, and the future payments that each origin's neighbours suggest."""
    grid = triangle.grid
    amounts = cumulative_of(triangle, basis)
    used = triangle.selections.allowed(grid, basis)[:, 1:] & np.isfinite(np.diff(amounts))
    young = chain_ladder_pattern(amounts, used)[grid.latest_age] < YOUNG
    if not young.any():
        return None
    expected = expected_ultimates(triangle, triangle.paid, "paid")
    quotas = np.diff(expected.pattern, prepend=0) * grid.future
    return young, expected.ultimate[:, None] * quotas.clip(min=0)


class DoubtedForecast(Forecast):
    """Adds lognormal noise, with a mean of zero, to each young origin that needs it."""

    def __init__(self, inner: Forecast, young: Bools, expected: Floats) -> None:
        self.inner, self.young, self.expected = inner, young, expected
        self.grid, self.mean, self.exact_mean = inner.grid, inner.mean, inner.exact_mean

    @cached_property
    def added_variance(self) -> Floats:
        """By origin: (reserve - expected reserve)^2, less the variance that the method admits."""
        own = reserve_draws(self.inner, stream(0, "young origins"), _PILOT_DRAWS)[0][:-1]
        distance = self.reserve - self.expected.sum(axis=1)
        doubted = self.young & self.expected.any(axis=1)
        return np.where(doubted, np.fmax(distance**2 - own.var(axis=1), 0), 0)

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        draws = self.inner.sample(rng, n)
        spans = [span for span in origin_spans(self.grid) if self.young[span[0]]]
        for (origin, start, stop), noise in zip(spans, normals(rng, len(spans), n), strict=True):
            if variance := self.added_variance[origin]:
                expected = self.expected[origin, start - stop :]
                size = max(float(self.reserve[origin]), float(expected.sum()))
                cells = single(size * divide(expected, expected.sum()))
                draws[start:stop] += cells * (unit_lognormal(variance / size**2, noise) - 1)
        return draws

    def prediction_error(self) -> PredictionError | None:
        if (error := self.inner.prediction_error()) is None:
            return None
        total = float(np.sqrt(error.total**2 + self.added_variance.sum()))
        return PredictionError(np.sqrt(error.by_origin**2 + self.added_variance), total)

    def open_at_last_age(self) -> Floats | None:
        return self.inner.open_at_last_age()

    def diagnostics(self) -> Diagnostics:
        found = self.inner.diagnostics()
        if not self.added_variance.any():
            return found
        note = (
            "Too little has developed to project from, so the error is raised to the distance "
            "from what neighbouring origins suggest, for: "
            f"{origin_names(self.grid, self.added_variance > 0)}."
        )
        by_origin = {**found.by_origin, "young_origin_sd": np.sqrt(self.added_variance)}
        return replace(found, by_origin=by_origin, notes=[*found.notes, note])
