"""Individual claims, on the grid of their triangle."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints
from .grid import Grid

_FOLLOWED_MOVEMENTS = 20
"""Among so many later movements of claims, some case reserve would have fallen."""


@dataclass(frozen=True, eq=False)
class ClaimHistory:
    """The claims reported by the valuation date, sorted by `claim_id`, and their movements.

    There is one movement for each claim and age in which the ledger has a row for it, sorted by
    claim and then age. Balances and status carry forward between movements.
    """

    # One entry per claim.
    claim_id: NDArray[np.object_]
    origin: Ints
    report_age: Ints
    """Raised to the age of the claim's first movement, if that is later."""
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
    whole: Bools | None = None
    """Per claim, where a ledger's early history is missing: whether all its rows are there."""
    places: int | None = None
    """Decimal places of the payments, to which their sums are rounded."""
    event: NDArray[np.object_] | None = None
    """Per claim, its catastrophe as last recorded, or empty. None if no claim has one."""
    accident_month: Ints | None = None
    """Per claim, the month number of the date that gives it its origin."""
    loss_month: Ints | None = None
    """Per claim, where origins go by the policy's date: the month number of its accident."""

    def __post_init__(self) -> None:
        # A ledger cannot show a claim before its first row. Dating old claims from their reports,
        # while the newest are still missing, would make it seem that few are yet to come.
        first = np.flatnonzero(np.diff(self.claim, prepend=-1) != 0)
        seen, claim = self.report_age.copy(), self.claim[first]
        seen[claim] = np.maximum(seen[claim], self.age[first])
        object.__setattr__(self, "report_age", seen)

    @cached_property
    def undated_case_reserves(self) -> bool:
        """Whether the extract gives only today's case reserves, on a claim's last row or on all."""
        if self.case_reserve is None or not (self.case_reserve > 0).any():
            return False
        later = np.diff(self.claim) == 0
        fell = later & (np.diff(self.case_reserve) < 0)
        return bool(np.count_nonzero(later) >= _FOLLOWED_MOVEMENTS and not fell.any())

    @cached_property
    def status_history(self) -> Bools | None:
        """None if no claim's status ever changes: the extract has put today's on every row."""
        if self.is_open is None:
            return None
        changes = np.diff(self.is_open) & (np.diff(self.claim) == 0)
        return self.is_open if changes.any() else None

    @property
    def case_history(self) -> Floats | None:
        """None if there is nothing to learn from: a column of zeros, or of today's balances."""
        balances = self.case_reserve
        if balances is None or self.undated_case_reserves or not (balances > 0).any():
            return None
        return balances

    def shows_new_among(self, origins: Bools) -> bool:
        """Whether any claim of these origins is known to have all its rows, and so to be new."""
        among = origins[self.origin]
        return bool((among if self.whole is None else self.whole[among]).any())

    @property
    def totals(self) -> tuple[Floats, Floats]:
        """Each claim's paid to date and its case reserve."""
        n = len(self.claim_id)
        case = np.zeros(n)
        if self.case_reserve is not None:
            case[self.claim] = self.case_reserve
        return np.bincount(self.claim, self.paid, n).astype(float), case

    @property
    def events(self) -> tuple[list[str], Ints]:
        """The events' names in order, and each claim's index among them, or -1."""
        if self.event is None:
            return [], np.full(len(self.claim_id), -1)
        names, index = np.unique(np.append(self.event, "").astype(str), return_inverse=True)
        return names[1:].tolist(), index[:-1] - 1

    def counts(self, grid: Grid) -> Floats:
        """The cumulative number of claims in the ledger, by origin and age."""
        inside = self.report_age < grid.n_ages
        cells = self.origin[inside].astype(np.intp) * grid.n_ages + self.report_age[inside]
        new = np.bincount(cells, minlength=grid.n_origins * grid.n_ages).reshape(grid.shape)
        return np.where(grid.future, np.nan, new.cumsum(axis=1))

    def cut(self, grid: Grid) -> ClaimHistory:
        """The claims as they stood at the valuation date of `grid`."""
        last_age = grid.latest_diagonal - self.origin.astype(np.int64) * grid.steps_per_origin
        reported = self.report_age <= last_age
        kept = np.flatnonzero(reported[self.claim] & (self.age <= last_age[self.claim]))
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
            whole=None if self.whole is None else self.whole[reported],
            places=self.places,
            event=None if self.event is None else self.event[reported],
            accident_month=None if self.accident_month is None else self.accident_month[reported],
            loss_month=None if self.loss_month is None else self.loss_month[reported],
        )

    def regrouped(self, grid: Grid) -> ClaimHistory:
        """From ages one month apart to those of `grid`, which has the same valuation date."""
        if grid.step_months == 1:
            return self
        shift = grid.step_months - int(grid.ages[0])
        age = (self.age + shift) // grid.step_months
        ends = np.ones(len(age), bool)
        ends[:-1] = (self.claim[1:] != self.claim[:-1]) | (age[1:] != age[:-1])
        lasts = np.flatnonzero(ends)
        paid = np.add.reduceat(self.paid, np.append(0, lasts + 1)[:-1])
        return replace(
            self,
            report_age=(self.report_age + shift) // grid.step_months,
            claim=self.claim[lasts],
            age=age[lasts],
            paid=paid if self.places is None else paid.round(self.places),
            case_reserve=None if self.case_reserve is None else self.case_reserve[lasts],
            is_open=None if self.is_open is None else self.is_open[lasts],
        )
