"""How much of its accidents an origin period has had so far, going by a ledger's earlier ones."""

import numpy as np

from .history import History

_LEAST_ORIGINS = 3
_STANDARD_ERRORS = 2.0
"""A share within so many standard errors of the even one is taken to be even."""


def share_of_accidents(history: History) -> float:
    """That of the newest origin. It is the share of time passed, unless the claims show a season.

    With a gap g between the earlier origins' share and the even one, and its standard error s, the
    gap is taken as g max(0, 1 - (2 s / g)^2).
    """
    grid, claims = history.grid, history.claims
    even, length = float(grid.exposed[-1]), grid.origin_months
    if even == 1 or grid.policy_months or claims is None or claims.accident_month is None:
        return even
    month = claims.accident_month - grid.origin_starts[claims.origin]
    # Each accident month of an origin is given as long to report as its last month has had.
    allowed = grid.months - (claims.origin + 1) * length
    # A book may start part way through its first origin, and a migration loses old claims.
    whole = np.array([origin >= (history.starts or origin) for origin in grid.origins])
    counted = (claims.report_age - month <= allowed) & (claims.origin > 0) & whole[claims.origin]
    counts = np.bincount(claims.origin[counted])
    early = np.bincount(claims.origin[counted], month[counted] < grid.months % length)
    if (origins := np.count_nonzero(counts)) < _LEAST_ORIGINS:
        return even
    share = early.sum() / counts.sum()
    between = ((early - share * counts) ** 2).sum() / counts.sum() ** 2 * origins / (origins - 1)
    variance, gap = max(between, even * (1 - even) / counts.sum()), share - even
    noise = _STANDARD_ERRORS**2 * variance
    return float(even + gap - noise / gap) if gap**2 > noise else even
