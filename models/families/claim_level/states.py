"""What the default forecast knows of a claim at each age, and how that changed in each period."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...numerics.arithmetic import divide
from .mixed import MixedFit
from .replay import Claims, Position
from .trend import origin_trend

STATE = (
    "unpaid: case reserve",
    "unpaid: typical size, new",
    "unpaid: typical size, old",
    "paying: case reserve",
    "paying: typical size, new",
    "paying: typical size, old",
    "paying: own size",
    "paying: typical size, mostly paid",
    "closed: paid",
    "closed: typical size",
)
KINDS = UNPAID, PAYING, CLOSED = slice(0, 3), slice(3, 8), slice(8, 10)
"""A claim is of one kind at a time, and its state is zero in the others."""
CASE_RESERVES = [part for part, name in enumerate(STATE) if name.endswith("case reserve")]
FLOWS = 2
"""An outcome is a period's payments and recoveries, followed by the state at its end."""

GROUPS = 20
"""Claims are dealt out in turn to this many groups, for the jackknife."""
_BATCH = 2000 * GROUPS
_MIN_SEEN = 30
_HALF_DONE = 0.5
"""A claim whose case reserve is this share of its paid counts as half of a mostly paid one."""


class Period(NamedTuple):
    """One age of a batch of the claims that have reached it, a column each."""

    age: int
    origin: Ints
    before: Floats
    """State at the start; zero if the claim was not yet reported, or the cell is excluded."""
    outcome: Floats
    new: Bools
    """Reported in this period, in a cell that is not excluded."""


class States:
    """A claim's state is a few amounts, none negative, to which its future is proportional.

    Open: its case reserve; the size of a typical claim like it, which passes from new to old as
    its report recedes; and, once it is paying, its own size by the mixed model. Closed: its paid
    and the typical size, both fading while it lies still.

    A large payment may be the start of a large claim or most of its settlement, and only the case
    reserve tells which. So as that shrinks beside paid, the sizes give way to a part of their own.

    If some claims lack their early payments, no claim's state uses paid, as what was learnt on
    those would not hold for the others. The typical size then stands in for it.
    """

    def __init__(self, fit: MixedFit, adequacy: Floats) -> None:
        """`adequacy` is the factor on each cell's case reserves."""
        profiles = fit.profiles
        self.fit, self.claims, self._adequacy = fit, profiles.claims, adequacy
        self._paid_known = self.claims.whole.all()
        covariates = profiles.covariates.values
        effect = covariates @ fit.beta[self.claims.grid.n_origins :][: covariates.shape[1]]
        effect = effect.clip(effect[profiles.fitted].min(), effect[profiles.fitted].max())
        trend, self._split = _survey(self.claims, effect, adequacy)
        self.yearly_trend = float(np.expm1(trend * 12 / self.claims.grid.origin_months))
        time = np.arange(self.claims.grid.n_origins) - self.claims.origin[self.claims.fitted].mean()
        self.level: Floats = np.exp(trend * time)
        """Severity of each origin, relative to the average claim."""
        self._typical = self.level[self.claims.origin] * np.exp(effect)
        self.latest: Floats = np.empty((len(STATE), len(self.claims)))
        """Every claim's state at the valuation date."""
        for batch in _batches(len(self.claims)):
            self.latest[:, batch] = self._state(profiles.now, batch, self.claims.latest_age[batch])

    def periods(self) -> Iterator[Period]:
        state = np.zeros_like(self.latest)
        for now in self.claims.replay():
            for batch in _batches(now.n):
                origin, payment = self.claims.origin[batch], now.payment[batch]
                allowed = self.claims.allowed[origin, now.age]
                before = state[:, batch] * allowed
                state[:, batch] = self._state(now, batch, np.full(len(origin), now.age))
                outcome = np.vstack([payment.clip(0), (-payment).clip(0), state[:, batch]])
                new = allowed & (self.claims.report_age[batch] == now.age)
                new &= self.claims.counted[batch]
                yield Period(now.age, origin, before, outcome, new)

    def _state(self, now: Position, batch: slice, age: Ints) -> Floats:
        is_open, typical = now.is_open[batch], self._typical[batch]
        paid = now.paid[batch].clip(0) if self._paid_known else typical
        case_reserve = now.case_reserve[batch] * self._adequacy[self.claims.origin[batch], age]
        state = np.zeros((len(STATE), len(age)))
        unpaid = is_open & (paid == 0) & self._split
        years = (age - self.claims.report_age[batch]) * self.claims.grid.step_months / 12
        new = np.exp(-years.clip(0))
        common = np.array([case_reserve, typical * new, typical * (1 - new)])
        state[UNPAID] = common * unpaid

        paying = np.flatnonzero(is_open & ~unpaid)
        size, done = np.zeros((2, len(paying)))
        if self._paid_known:
            curves = self.fit.curves(now, batch.start + paying)[0]
            log_size = (curves * self.fit.profiles.curve[age[paying]]).sum(axis=1)
            size = np.maximum(np.exp(log_size), paid[paying])
        if self.claims.case_reserve is not None:
            # done = P^2 / (P^2 + (2 C)^2), with P paid and C the case reserve.
            squares = paid[paying] ** 2
            done = divide(squares, squares + (case_reserve[paying] / _HALF_DONE) ** 2)
        sizes = np.vstack([common[1:, paying], size]) * (1 - done)
        state[PAYING, paying] = case_reserve[paying], *sizes, typical[paying] * done

        fading = np.exp(-now.idle[batch]) * (~is_open & (years >= 0))
        state[CLOSED] = paid * fading * self._paid_known, typical * fading
        return state


def kinds(state: Floats) -> Bools:
    """A row for each kind, which marks its claims."""
    return np.array([state[kind].any(axis=0) for kind in KINDS])


def _batches(n: int) -> list[slice]:
    return [slice(start, min(start + _BATCH, n)) for start in range(0, n, _BATCH)]


def _survey(claims: Claims, effect: Floats, adequacy: Floats) -> tuple[float, bool]:
    """The trend in severity by origin, and whether unpaid and paying claims can be told apart."""
    grid = claims.grid
    incurred, expected = np.zeros((2, *grid.shape))
    seen, relativity, whole = np.zeros(2, int), np.exp(effect), claims.whole.all()
    for now in claims.replay():
        origin, paid, is_open = claims.origin[: now.n], now.paid[: now.n], now.is_open[: now.n]
        # Without early payments, take the period's, on the claims that paid or hold a reserve.
        amounts = (paid if whole else now.payment).clip(0)
        amounts += now.case_reserve[: now.n] * is_open * adequacy[origin, now.age]
        among = claims.report_age[: now.n] <= now.age if whole else amounts > 0
        reported = relativity[: now.n] * among
        incurred[:, now.age] = np.bincount(origin, amounts, grid.n_origins)
        expected[:, now.age] = np.bincount(origin, reported, grid.n_origins)
        followed = is_open & (claims.latest_age[: now.n] > now.age)
        seen += np.bincount(paid[followed] > 0, minlength=2)
    allowed = claims.allowed
    # The mixed model's origin effects would not do. They weigh small claims like large ones, and
    # run high for young origins, whose only claims with payments are the quick ones.
    return origin_trend(incurred * allowed, expected * allowed, grid), bool(seen.min() >= _MIN_SEEN)
