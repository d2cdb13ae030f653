"""When in the next twelve months a ledger's payments will fall, and how erratically.

Payments on accident month a in calendar month t, at a lag of d = t - a months, are

    X[a, t] = level[a] pattern[d] season[t mod 12] (1 + shock[t]) + noise[a, t]

The level is constant within each year of accidents. The noise is the chance arrival of payments,
independent between cells, with a variance of dispersion[d] times the mean. The shock is shared by a
whole calendar month, as the effect of working days is.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.history import History
from ..development.practice import change_in_speed
from ..numerics.arithmetic import divide
from .timing import Timing

_MIN_MONTHS = 12
_HALF_LIFE = 36
"""Months after which a calendar month counts half as much, as practice changes."""
_PATTERN_WIDTH, _VARIANCE_WIDTH = 0.1, 0.3
"""Of the kernels that smooth over the log of the lag, so that sparse late lags are pooled."""
_ITERATIONS = 20
_PRIOR_MONTHS = 2
"""The given timing error counts as this many months of the ledger's own evidence."""


def ledger_timing(history: History | None, timing_error: float) -> Timing | None:
    """None without a ledger, or with less than a year of payments in it."""
    paid = None if history is None else history.paid_by_month()
    if history is None or paid is None:
        return None
    n = len(paid)
    months = np.arange(n)
    known = np.isfinite(paid[0]) & (np.nan_to_num(abs(paid)).sum(axis=0).cumsum() > 0)
    if known.sum() < _MIN_MONTHS:
        return None
    recency = 0.5 ** ((n - 1 - months) / _HALF_LIFE) * known

    # From here on, lags run across.
    calendar = months[:, None] + months
    weight = np.append(recency, np.zeros(n))[calendar]
    paid = np.nan_to_num(np.take_along_axis(paid, calendar.clip(max=n - 1), axis=1)) * (weight > 0)
    level = _levels(abs(paid), weight)

    def by_lag(values: Floats, width: float) -> Floats:
        log_lag = np.log1p(np.arange(n + 12))
        kernel = np.exp(-(((log_lag[:, None] - log_lag[:n]) / width) ** 2) / 2)
        return divide(kernel @ (weight * values).sum(axis=0), kernel @ (level @ weight))

    def by_month(values: Floats) -> Floats:
        """Without the month's own accidents, which a forecast does not cover."""
        return _sums(calendar[:, 1:], values[:, 1:], n)[:n][known]

    pattern = by_lag(paid, _PATTERN_WIDTH)
    fitted = np.outer(level, pattern[:n]) * (weight > 0)
    season = _season(by_month(paid), by_month(fitted), months[known] % 12)
    fitted *= season[calendar % 12]
    error = paid - fitted

    # Noise adds only squares to the square of a month's error. The cross products are the shock's.
    crossed = recency[known] @ (by_month(error) ** 2 - by_month(error**2))
    shock = max(float(divide(crossed, recency[known] @ by_month(fitted) ** 2)), 0)
    shock += (timing_error**2 - shock) * _PRIOR_MONTHS / (_PRIOR_MONTHS + recency.sum())

    ahead, grid = n + np.arange(12), history.grid
    origins = months // grid.origin_months == np.arange(grid.n_origins)[:, None]
    speed = 1.0
    if change := change_in_speed(history):
        # The pattern is an average over the months, some of them at the earlier speed.
        speed = np.exp(change.strength * change.size * np.average(1 - change.done, weights=recency))
    lags = n - months[:, None] + speed * np.arange(12)
    dispersion = divide(by_lag(error**2, _VARIANCE_WIDTH), by_lag(abs(paid), _VARIANCE_WIDTH))
    expected, variance = (
        origins @ np.interp(lags, np.arange(n + 12), values) * season[ahead % 12]
        for values in (pattern, dispersion * abs(pattern))
    )
    return Timing(expected, variance, shock**0.5, measured=True)


def _levels(paid: Floats, weight: Floats) -> Floats:
    """By accident month: the chain ladder's levels, found by matching row and column totals."""
    year = np.arange(len(paid))[::-1] // 12
    level, weighted = np.ones(len(paid)), weight * paid
    rows, columns = _sums(year, weighted.sum(axis=1)), weighted.sum(axis=0)
    for _ in range(_ITERATIONS):
        pattern = divide(columns, level @ weight)
        level = divide(rows, _sums(year, weight @ pattern))[year]
    return level


def _season(actual: Floats, fitted: Floats, month: Ints) -> Floats:
    """Each month of the year's actual over fitted, with Bühlmann and Straub's credibility."""
    volume = _sums(month, abs(fitted), 12)
    if len(month) < 2 * _MIN_MONTHS or not volume.all():
        return np.ones(12)
    excess = divide(_sums(month, actual - fitted, 12), volume)
    squares = divide((actual - fitted - excess[month] * abs(fitted)) ** 2, abs(fitted)).sum()
    within = squares / (len(month) - 12)
    between = max(volume @ excess**2 - 11 * within, 0) / (volume.sum() * 11 / 12)
    return (1 + excess * divide(volume * between, volume * between + within)).clip(0)


def _sums(group: Ints, values: Floats, groups: int = 0) -> Floats:
    return np.bincount(group.ravel(), values.ravel(), groups).astype(float)
