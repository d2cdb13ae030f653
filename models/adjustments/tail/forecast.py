"""Any forecast, carried on to later ages."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, PredictionError
from ...numerics.draws import origin_spans
from ...numerics.sampling import normals, unit_lognormal
from .curves import Tail


class TailedForecast(Forecast):
    """Each draw's paid at the last age, times the tail.

    An origin that is already past the last age gets only the part of the tail still to come.
    """

    def __init__(self, inner: Forecast, latest_paid: Floats, tail: Tail) -> None:
        self.inner, self.latest_paid, self.tail = inner, latest_paid, tail
        self.grid = replace(inner.grid, n_ages=inner.grid.n_ages + len(tail.growth))
        self.exact_mean = inner.exact_mean
        self.growth = tail.growth * self.grid.future[:, inner.grid.n_ages :]
        self.mean = np.hstack([inner.mean, (latest_paid + inner.reserve)[:, None] * self.growth])

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        within = {origin: slice(*span) for origin, *span in origin_spans(self.inner.grid)}
        before = self.inner.sample(rng, n) if within else np.zeros((0, n), np.float32)
        noise = normals(rng, self.grid.n_origins + 1, n)
        size = unit_lognormal(self.tail.own_variance, noise[:-1])
        size *= unit_lognormal(self.tail.shared_variance, noise[-1])
        growth = self.tail.growth.astype(before.dtype)[:, None]
        draws = np.empty((len(self.grid.cells[0]), n), before.dtype)
        for origin, start, stop in origin_spans(self.grid):
            payments = before[within.get(origin, slice(0))]
            split = start + len(payments)
            draws[start:split] = payments
            paid = float(self.latest_paid[origin]) + payments.sum(axis=0)
            np.multiply(growth[split - stop :], paid * size[origin], out=draws[split:stop])
        return draws

    def prediction_error(self) -> PredictionError | None:
        if (error := self.inner.prediction_error()) is None:
            return None
        # Reserve = R + (paid + R) t M, with M independent of R and of mean 1. Every origin whose
        # R is uncertain has the whole tail t ahead.
        shared, own, whole = self.tail.shared_variance, self.tail.own_variance, self.tail.factor - 1
        expected = self.reserve - self.inner.reserve
        square = expected**2 + (whole * error.by_origin) ** 2
        apart = own * (1 + shared) * square
        by_origin = ((1 + whole) * error.by_origin) ** 2 + shared * square + apart
        together = shared * (expected.sum() ** 2 + (whole * error.total) ** 2)
        total = ((1 + whole) * error.total) ** 2 + together + apart.sum()
        return PredictionError(np.sqrt(by_origin), float(np.sqrt(total)))

    def diagnostics(self) -> Diagnostics:
        found = self.inner.diagnostics()
        if found.claims is None:
            return found
        note = "The reserves of single claims stop at the triangle's last age, without the tail."
        return replace(found, notes=[*found.notes, note])
