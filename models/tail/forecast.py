"""Any forecast, carried on to later ages."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Diagnostics, Forecast, PredictionError
from ..numerics.draws import origin_spans, origin_sums
from ..numerics.sampling import normals, single
from .open_claims import with_tail
from .shape import Tail


class TailedForecast(Forecast):
    """An origin's tail is (expected + slope x (R - mean of R)) x M.

    R is what it pays up to the last age, and M is independent of R, with mean 1. For a tail
    factor, that is paid at the last age times the factor less 1, times M. An origin that is
    already past the last age gets only the part of the tail still to come.
    """

    def __init__(self, inner: Forecast, latest_paid: Floats, tail: Tail) -> None:
        self.inner, self.tail = inner, tail
        self.grid = inner.grid.changed(n_ages=inner.grid.n_ages + len(tail.timing))
        self.exact_mean, self.by_accident_month = inner.exact_mean, inner.by_accident_month
        if tail.amounts is None:
            self.whole, self.slope = tail.size * (latest_paid + inner.reserve), tail.size
        else:
            self.whole, self.slope = tail.amounts, float(np.clip(tail.size, 0, 1))
        later = self.whole[:, None] * tail.to_come(inner.grid)
        self.expected = later.sum(axis=1)
        self.mean = np.hstack([inner.mean, later])

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        within = {origin: slice(*span) for origin, *span in origin_spans(self.inner.grid)}
        before = self.inner.sample(rng, n) if within else np.zeros((0, n), np.float32)
        whole = origin_sums(self.inner.grid, before).astype(np.float32, copy=False)
        whole *= np.float32(self.slope)
        whole += single(self.whole - self.slope * self.inner.reserve)
        whole *= self._multipliers(rng, n)

        timing = single(self.tail.timing)
        draws = np.empty((len(self.grid.cells[0]), n), np.float32)
        for origin, start, stop in origin_spans(self.grid):
            payments = before[within.get(origin, slice(0))]
            split = start + len(payments)
            draws[start:split] = payments
            np.multiply(timing[split - stop :], whole[origin], out=draws[split:stop])
        return draws

    def _multipliers(self, rng: np.random.Generator, n: int) -> Floats:
        """M by origin: a lognormal of its own times one that is shared, which is drawn last."""
        spread = self._log_variances
        logs = normals(rng, len(spread), n) * np.sqrt(spread) - spread / 2
        return np.exp(logs[:-1] + logs[-1])

    @cached_property
    def _log_variances(self) -> Floats:
        variances = np.append(self.tail.own_variances(self.expected), self.tail.shared_variance)
        return single(np.log1p(variances))

    def prediction_error(self) -> PredictionError | None:
        if (error := self.inner.prediction_error()) is None:
            return None
        # Every origin whose R is uncertain has the whole tail ahead.
        inner, shared = np.append(error.by_origin, error.total) ** 2, self.tail.shared_variance
        apart = self.tail.own_variances(self.expected) * (1 + shared) * inner[:-1]
        product = self.slope**2 * (shared * inner + np.append(apart, apart.sum()))
        sd = np.sqrt((1 + self.slope) ** 2 * inner + self.tail.variances(self.expected) + product)
        return PredictionError(sd[:-1], float(sd[-1]))

    def diagnostics(self) -> Diagnostics:
        found = self.inner.diagnostics()
        if found.claims is None or "status" not in found.claims:
            return found
        return replace(found, claims=with_tail(self.inner, found, self.tail, self.expected))
