"""Each origin's tail, shared among its open claims."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from ..core.arrays import Floats
from ..core.forecast import Diagnostics, Forecast
from ..numerics.arithmetic import divide
from .shape import Tail

MOST_PER_CASE = 2.0
"""An origin's claims get at most this multiple of their case reserves. The rest of its tail is
for claims that are yet to be reported or reopened."""


def with_tail(inner: Forecast, found: Diagnostics, tail: Tail, expected: Floats) -> dict[str, Any]:
    """The table of claims, to ultimate. Unreported claims keep their part of the tail."""
    assert found.claims is not None
    claims, n = dict(found.claims), inner.grid.n_origins
    origin = np.searchsorted(np.array(inner.grid.origins, "datetime64[D]"), claims["origin"])
    is_open, case = claims["status"] == "open", np.fmax(claims["case_reserve"], 0)

    unreported = np.clip(
        divide(found.by_origin.get("unreported_reserve", 0.0), inner.reserve), 0, 1
    )
    held = np.bincount(origin, case, n)
    reported = np.where(expected > 0, expected * (1 - unreported), expected)
    reported = np.where(held > 0, np.minimum(reported, MOST_PER_CASE * held), reported)
    weight = case + is_open * np.maximum(claims["mean"], 0)
    weight = np.where(np.bincount(origin, weight, n)[origin] > 0, weight, is_open)
    added = weight * divide(reported, np.bincount(origin, weight, n))[origin]

    # The claim's tail is lognormal, and independent of its earlier payments.
    variance = (1 + tail.shared_variance) * (1 + tail.own_variances(added)) - 1
    spread = np.log1p(variance)
    ends = added * np.expm1(np.outer(ndtri([0.05, 0.95]), np.sqrt(spread)) - spread / 2)
    mean = claims["mean"] + added
    for name, end, side in (("p05", ends.min(axis=0), -1), ("p95", ends.max(axis=0), 1)):
        widened = mean + side * np.hypot(claims[name] - claims["mean"], end)
        claims[name] = np.where(added != 0, widened, claims[name])
    sd = np.hypot(claims["sd"], added * np.sqrt(variance))
    return claims | {"mean": mean, "sd": sd, "shortfall": claims["shortfall"] + added}
