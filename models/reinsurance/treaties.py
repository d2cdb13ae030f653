"""Reinsurance terms, applied to the amounts of claims.

With R(x) what the treaties leave of a claim's cumulative amount x, a claim with P paid and F to
come has the net reserve R(P + F) - R(P). So what has been recovered already is allowed for.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.claims import ClaimHistory
from ..numerics.arithmetic import divide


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


def ceded_of(amounts: Floats, claims: ClaimHistory, treaties: Sequence[Terms]) -> Floats:
    """By origin, what the excess of loss treaties take of these amounts of a ledger's claims,
    beyond what quota shares alone would."""
    kept = kept_share(treaties, len(treaties[0].covered))
    net = retained(amounts, claims.origin, claims.events[1], treaties)
    return np.bincount(claims.origin, kept[claims.origin] * amounts - net, len(kept)).astype(float)
