"""Individual claims, on the grid of their triangle."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints
from .grid import Grid


@dataclass(frozen=True, eq=False)
class ClaimHistory:
    """The claims reported by the valuation date, sorted by `claim_id`, and their movements.

    There is one movement for each claim and age in which the ledger has a row for it, sorted by
    claim and then age. Balances and status carry forward between movements. A claim with no
    movement yet is open, with nothing paid.
    """

    # One entry per claim.
    claim_id: NDArray[np.object_]
    origin: Ints
    report_age: Ints
    # One entry per movement. `claim` indexes the arrays above; ages are column indices.
    claim: Ints
    age: Ints
    paid: Floats
    """Net payments in the period."""
    case_reserve: Floats | None = None
    """Balance at the end of the period."""
    is_open: Bools | None = None
    """Status at the end of the period, if the ledger has one."""
    covariates: Mapping[str, NDArray[np.generic]] = field(default_factory=dict)
    """Per claim, as first recorded: floats, or objects holding category names."""

    def cut(self, grid: Grid) -> ClaimHistory:
        """The claims as they stood at the valuation date of `grid`."""
        last_age = grid.latest_diagonal - self.origin.astype(np.int64) * grid.steps_per_origin
        reported = self.report_age <= last_age
        kept = reported[self.claim] & (self.age <= last_age[self.claim])
        return ClaimHistory(
            claim_id=self.claim_id[reported],
            origin=self.origin[reported],
            report_age=self.report_age[reported],
            claim=(np.cumsum(reported) - 1)[self.claim[kept]],
            age=self.age[kept],
            paid=self.paid[kept],
            case_reserve=None if self.case_reserve is None else self.case_reserve[kept],
            is_open=None if self.is_open is None else self.is_open[kept],
            covariates={name: values[reported] for name, values in self.covariates.items()},
        )
