"""What excess of loss treaties take of a reserve, going by the simulated claims behind it.

Each draw of an origin's reserve takes the scenario of the same rank, with every claim's future
payments scaled so that they add up to that draw. The treaties are applied to those claims.
"""

from collections.abc import Sequence

import numpy as np

from ..adjustments.payable import Payable, timed
from ..core.arrays import Floats, Ints
from ..large_claims.models import yearly_cells
from ..large_claims.scenarios import Scenarios
from ..numerics.arithmetic import ROUNDING, ratio
from .treaties import Terms, kept_share, retained

LARGEST_LEVEL = 3.0
"""The most by which ordinary claims are scaled. Any more of a draw counts as small claims."""
_LEVELS = 6
"""At so many scalings of each scenario the terms are worked out exactly, with lines between."""


class Layers:
    """The recoveries on some claims' future payments, beyond what quota shares alone take."""

    def __init__(
        self,
        scenarios: Scenarios,
        treaties: Sequence[Terms],
        *,
        largest_level: float = np.inf,
        room: Floats | None = None,
    ) -> None:
        """`room` is the most that each claim can still pay, if they are capped."""
        self._totals = scenarios.summed(future := scenarios.future)
        self._treaties, self._largest = treaties, largest_level
        room = np.full(len(future), np.inf) if room is None else room
        if np.isfinite(largest_level):
            retentions = [t.retention for t in treaties if t.retention is not None]
            most = scenarios.paid + np.minimum(largest_level * future, room).clip(min=0)
            reach = most > min(retentions)
            scenarios, room = scenarios.only(reach), room[reach]
        self._scenarios, self._room, s = scenarios, room, scenarios
        self._event = np.where(s.event < 0, -1, s.event * s.n + s.scenario)
        self._kept = kept_share(treaties, s.n_origins)
        self._net_paid = retained(s.paid, s.origin, self._event, treaties)

    def _recovered(self, future: Floats) -> Floats:
        """By origin and scenario, given each claim's future payments: F - (R(P + F) - R(P))."""
        s, future = self._scenarios, np.minimum(future, self._room)
        net = retained(s.paid + future, s.origin, self._event, self._treaties) - self._net_paid
        return s.summed(self._kept[s.origin] * future - net)

    def draws(self, gross: Floats) -> Floats:
        """Recoveries by origin and draw. `gross` holds draws of the reserve, none below zero."""
        s, n = self._scenarios, gross.shape[-1]
        rank = gross.argsort(axis=-1, kind="stable").argsort(axis=-1)
        place = np.arange(len(gross))[:, None], self._ranked(rank / n)
        level = ratio(gross, self._totals[place]).clip(max=self._largest)
        low, high = np.full(self._totals.shape, level.max()), np.zeros(self._totals.shape)
        np.minimum.at(low, place, level)
        np.maximum.at(high, place, level)
        future, at = s.future, (s.origin, s.scenario)
        levels = np.linspace(low, high, _LEVELS)
        exact = np.array([self._recovered(own[at] * future) for own in levels])
        position = (_LEVELS - 1) * ratio(level - low[place], (high - low)[place])
        below = position.astype(int).clip(max=_LEVELS - 2)
        first, second = (exact[k, *place] for k in (below, below + 1))
        return np.clip(
            first + (position - below) * (second - first), 0, self._kept[:, None] * gross
        )

    def _ranked(self, share: Floats) -> Ints:
        """The scenario that is so far up each origin's. If one has nothing to pay and the draw
        has, as after a pick, the smallest that has something stands in for it."""
        n = self._scenarios.n
        idle = (self._totals <= 0).sum(axis=1, keepdims=True).clip(max=n - 1)
        rank = np.maximum((share * n + ROUNDING).astype(int), idle)
        return np.take_along_axis(self._totals.argsort(axis=-1), rank, axis=-1)

    def timing(self) -> Floats:
        """Expected recoveries by origin and future year."""
        to_date = self._scenarios.payments.cumsum(axis=1, dtype=float).T
        recovered = np.array([self._recovered(paid).mean(axis=1) for paid in to_date])
        return np.diff(recovered, axis=0, prepend=0).T


def recoveries(layers: Layers, gross: Payable, before_picks: Floats) -> Payable:
    """On the reserve of the layers' claims, which was `before_picks` by origin.

    A pick shifts every draw alike, so under a low one many are far above its mean, and many below
    zero. Claims cannot be like that. So the terms are applied to draws that are narrowed in
    proportion, and what is left of each draw is ceded at the origin's average share.
    """
    mean, draws = gross.reserve[:, None], gross.draws.by_origin
    narrowed = mean + ratio(mean, before_picks[:, None], 1).clip(0, 1) * (draws - mean)
    narrowed = narrowed.clip(min=0)
    narrowed *= ratio(mean.clip(min=0), narrowed.mean(axis=1, keepdims=True))
    recovered = layers.draws(narrowed)
    recovered += ratio(recovered.mean(axis=1, keepdims=True), mean) * (draws - narrowed)
    timing = yearly_cells(layers.timing(), gross.draws.grid)
    untimed = ~(timing * gross.draws.grid.future).any(axis=1, keepdims=True)
    return timed(gross, recovered, np.where(untimed, gross.mean, timing))
