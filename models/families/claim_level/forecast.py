"""The claim-level forecast: reported claims, plus unreported ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, PredictionError
from ...core.grid import Grid
from .payments import Payments


@dataclass(eq=False, repr=False)
class ClaimForecast(Forecast):
    """A pickled copy leaves the claims behind: it draws alike, but has no table of claims."""

    grid: Grid
    reported: Payments
    unreported: Payments
    unreported_count: Floats
    occurred: tuple[Payments, Floats] | None
    """The unreported payments and count without future accidents, if there can be any."""
    found: Diagnostics
    claims_table: Callable[[], dict[str, Any]] | None

    def __post_init__(self) -> None:
        self.mean = self.reported.net + self.unreported.net

    @cached_property
    def _payments(self) -> Payments:
        return self.reported + self.unreported

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        return self._payments.sample(self.grid, rng, n)

    def prediction_error(self) -> PredictionError:
        return self._payments.error

    def without_future_accidents(self) -> ClaimForecast:
        if self.occurred is None:
            return self
        payments, count = self.occurred
        return replace(self, unreported=payments, unreported_count=count, occurred=None)

    def open_at_last_age(self) -> Floats | None:
        return self._payments.held

    def diagnostics(self) -> Diagnostics:
        by_origin = {"unreported_count": self.unreported_count}
        totals = {"unreported_count": float(self.unreported_count.sum())}
        for name, part in (("reported", self.reported), ("unreported", self.unreported)):
            by_origin[f"{name}_reserve"] = part.net.sum(axis=1)
            totals[f"{name}_reserve"] = float(part.net.sum())
            by_origin[f"{name}_sd"], totals[f"{name}_sd"] = part.error
        return replace(
            self.found,
            statistics={**self.found.statistics, **totals},
            by_origin=by_origin,
            claims=self.claims_table() if self.claims_table else None,
        )

    def __reduce__(self) -> tuple[type[ClaimForecast], tuple[Any, ...]]:
        parts = (self.reported, self.unreported, self.unreported_count, self.occurred)
        return ClaimForecast, (self.grid, *parts, self.found, None)
