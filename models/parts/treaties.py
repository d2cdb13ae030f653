"""Reinsurance terms, applied to simulated outcomes.

With R(x) what the treaties leave of a claim's cumulative amount x, a claim with P paid and F to
come has the net reserve R(P + F) - R(P). So what has been recovered already is allowed for.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..numerics.arithmetic import divide
from .scenarios import LARGEST_LEVEL, Scenarios, summed

_LEVELS = np.array([0, 0.3, 0.5, 0.65, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, LARGEST_LEVEL])
"""Multiples of a scenario's future payments at which the terms are worked out exactly."""


class Terms(NamedTuple):
    """It cedes `share` of min(max(x - retention, 0), limit), or with no retention, of x."""

    covered: Bools
    """By origin."""
    share: float
    retention: float | None = None
    limit: float = np.inf
    each_event: bool = False


def kept_share(treaties: Sequence[Terms], n_origins: int) -> Floats:
    """By origin, what the quota shares leave. It is all that happens to a small claim."""
    shares = [1 - terms.share * terms.covered for terms in treaties if terms.retention is None]
    return np.prod([np.ones(n_origins), *shares], axis=0)


def retained(amounts: Floats, origin: Ints, event: Ints, treaties: Sequence[Terms]) -> Floats:
    """R(x) for each claim. Claims with the same `event`, if it is not -1, are one event."""
    for terms in treaties:
        subject = amounts * terms.covered[origin]
        if terms.retention is None:
            ceded = subject
        elif terms.each_event:
            totals = np.bincount(event + 1, subject)
            # An event's recovery is shared among its claims by their size.
            part = divide(np.clip(totals - terms.retention, 0, terms.limit), totals)
            ceded = subject * part[event + 1] * (event >= 0)
        else:
            ceded = np.clip(subject - terms.retention, 0, terms.limit)
        amounts = amounts - terms.share * ceded
    return amounts


class Layers:
    """What excess of loss treaties take from future payments, beyond what quota shares alone do."""

    def __init__(self, scenarios: Scenarios, treaties: Sequence[Terms]) -> None:
        self._scenarios, self._treaties = scenarios, treaties
        s = scenarios
        self._event = np.where(s.event < 0, -1, s.event * s.n + s.scenario)
        self._kept = kept_share(treaties, len(s.totals))[s.origin]
        self._net_paid = retained(s.paid, s.origin, self._event, treaties)

    def _recovered(self, future: Floats) -> Floats:
        """By origin and scenario, given each claim's future payments."""
        s = self._scenarios
        net = retained(s.paid + future, s.origin, self._event, self._treaties) - self._net_paid
        return summed(self._kept * future - net, s.origin, s.scenario, s.totals.shape)

    def draws(self, gross: Floats) -> Floats:
        """Recoveries by origin and draw. `gross` holds the draws of these claims' reserve.

        Each gross draw of an origin takes the scenario of the same rank, with every claim's future
        payments scaled so that they add up to that draw.
        """
        s, n = self._scenarios, gross.shape[-1]
        future = s.payments.sum(axis=1, dtype=float)
        exact = np.array([self._recovered(level * future) for level in _LEVELS])
        rank = gross.argsort(axis=-1, kind="stable").argsort(axis=-1)
        scenario = np.take_along_axis(s.totals.argsort(axis=-1), rank * s.n // n, axis=-1)
        level = divide(gross, np.take_along_axis(s.totals, scenario, axis=-1))
        position = np.interp(level, _LEVELS, np.arange(len(_LEVELS)))
        below = position.astype(int).clip(max=len(_LEVELS) - 2)
        origin = np.arange(len(gross))[:, None]
        low, high = (exact[k, origin, scenario] for k in (below, below + 1))
        return low + (position - below) * (high - low)

    def timing(self) -> Floats:
        """Expected recoveries by origin and future year."""
        to_date = self._scenarios.payments.cumsum(axis=1, dtype=float).T
        recovered = np.array([self._recovered(paid).mean(axis=1) for paid in to_date])
        return np.diff(recovered, axis=0, prepend=0).T
