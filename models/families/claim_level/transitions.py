"""How a claim's state turns into the next period's payments and state, learnt from the ledger.

With x[j] a claim's state at the end of age j, and y[j] its payments, recoveries and x[j],

    E y[j] = A[j]' x[j-1]                     `step`                                       (C1)
    v[j-1] = (identity; A[j] v[j])            `value`, which is (identity; 0) at the last age (C2)

so that v[j]' y[j] is what the claim pays and recovers in age j and is expected to afterwards. The
equation numbers are those of docs/models/claim-level.md. Every estimate is made on all claims
(replicate 0) and again without each of `GROUPS` groups, for the jackknife.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.model import Declined
from ...development.averages import recency
from ...numerics.arithmetic import ratio
from .states import FLOWS, GROUPS, KINDS, STATE, States, kinds

_YEARLY_DECAY = 0.7
"""The weight w of a period that is one year older, as claims handling drifts."""
_EVENTS_PER_BAND = 50
_REPORTS_PER_BAND = 30
_MIN_EVENTS = 5
_PRIOR_CLAIMS = 2


@dataclass(frozen=True, eq=False)
class Transitions:
    """Arrays run over replicates, then ages."""

    step: Floats
    """Expected outcome of an age, per unit of each part of the state before it."""
    entry: Floats
    """Expected outcome of the age in which a claim is reported, per unit of its origin's level."""
    value: Floats
    """Expected payments and recoveries after an age, per unit of each part of its outcome."""
    reports: Floats
    """Number of claims reported, by replicate, origin and age."""
    bands: Ints
    """For each kind of claim and each age, the first of the ages that share its `step`."""
    entry_band: Ints

    @classmethod
    def fit(cls, states: States) -> Transitions:
        claims = states.claims
        n_ages, size = claims.grid.n_ages, len(STATE)
        gram = np.zeros((GROUPS, n_ages, size, size))
        cross = np.zeros((GROUPS, n_ages, size, FLOWS + size))
        entered = np.zeros((GROUPS, n_ages, 1 + FLOWS + size))
        events, counts = np.zeros((2, len(KINDS), n_ages))
        reported, weight = np.zeros(n_ages), recency(claims.grid, _YEARLY_DECAY)
        for age, origin, before, outcome, new in states.periods():
            # As in the chain ladder, a claim's variance is taken to be in proportion to its size:
            # gram sums w x x' / t, and cross sums w x y' / t, with t the sum of the parts of x.
            total, w = before.sum(axis=0), weight[origin, age]
            weighted = _grouped(w * before / np.where(total > 0, total, 1))
            gram[:, age] += weighted @ _grouped(before).mT
            cross[:, age] += weighted @ _grouped(outcome).mT
            entries = np.vstack([states.level[origin[new]], outcome[:, new]]) * w[new]
            np.add.at(entered[:, age], np.flatnonzero(new) % GROUPS, entries.T)
            was = kinds(before)
            counts[:, age] += was.sum(axis=1)
            events[:, age] += (was & outcome[:FLOWS].any(axis=0)).sum(axis=1)
            reported[age] += new.sum()
        if events.sum() < _MIN_EVENTS:
            message = "Hardly any claim has paid after the period in which it was reported."
            raise Declined("too_little_data", message)

        bands = np.array([np.append(0, 1 + _bands(row[1:], _EVENTS_PER_BAND)) for row in events])
        step = np.zeros((GROUPS + 1, *cross.shape[1:]))
        for kind, band, count in zip(KINDS, bands, counts, strict=True):
            firsts, index = np.unique(band, return_inverse=True)
            sums = (gram[..., kind, kind], cross[..., kind, :])
            sums = (_replicates(np.add.reduceat(each, firsts, axis=1)) for each in sums)
            share = _PRIOR_CLAIMS / np.maximum(np.add.reduceat(count, firsts), 1)
            step[:, :, kind] = _regress(*sums, shrinkage=share[:, None, None])[:, index]

        entry_band = _bands(reported, _REPORTS_PER_BAND)
        entered = _replicates(pooled(entered, entry_band, axis=1))
        entry = ratio(entered[..., 1:], entered[..., :1])

        value = np.zeros((GROUPS + 1, n_ages, FLOWS + size, FLOWS))
        value[:, :, :FLOWS] = np.eye(FLOWS)
        for age in range(n_ages - 1, 0, -1):
            value[:, age - 1, FLOWS:] = step[:, age] @ value[:, age]  # eq. C2

        reports = np.zeros((GROUPS, *claims.grid.shape))
        inside = np.flatnonzero((claims.report_age < n_ages) & claims.counted)
        np.add.at(reports, (inside % GROUPS, claims.origin[inside], claims.report_age[inside]), 1)
        return cls(step, entry, value, _replicates(reports), bands, entry_band)


def jackknife(replicates: Floats) -> Floats:
    """Loadings L, along the last axis, with L L' the covariance of the estimates.

    Eq. C5: with G groups, Cov = (G - 1) / G times the sum of the replicates' squared deviations.
    """
    deviations = replicates[1:] - replicates[1:].mean(axis=0)
    return np.moveaxis(deviations, 0, -1) * np.sqrt((GROUPS - 1) / GROUPS)


def pooled(sums: Floats, band: Ints, axis: int = 0) -> Floats:
    """Give each age the total of its band."""
    firsts, index = np.unique(band, return_inverse=True)
    return np.add.reduceat(sums, firsts, axis=axis).take(index, axis=axis)


def _bands(counts: Floats, least: int) -> Ints:
    """Join ages, from the oldest down, until each band holds `least`; name each by its first."""
    starts, held = [], 0
    for age in range(len(counts) - 1, -1, -1):
        held += counts[age]
        if held >= least:
            starts.append(age)
            held = 0
    firsts = np.array([0, *starts[-2::-1]])
    return firsts[np.searchsorted(firsts, np.arange(len(counts)), side="right") - 1]


def _grouped(columns: Floats) -> Floats:
    """Deal the claims out to the groups in turn: (groups, rows, claims in a group)."""
    rows, n = columns.shape
    padded = np.zeros((rows, -(-n // GROUPS) * GROUPS))
    padded[:, :n] = columns
    return np.ascontiguousarray(padded.reshape(rows, -1, GROUPS).transpose(2, 0, 1))


def _replicates(by_group: Floats) -> Floats:
    return np.tensordot(1 - np.eye(GROUPS + 1, GROUPS, -1), by_group, 1)


def _regress(gram: Floats, cross: Floats, shrinkage: Floats) -> Floats:
    """Least squares with no negative coefficient, scaled so that fitted and actual totals agree.

    For each part of the outcome y, with t the sum of the parts of x, it minimises over a >= 0

        sum of (y - a'x)^2 / t  +  shrinkage (sum of t) |a - sum of y / sum of t|^2

    The second term draws coefficients towards their common average, so that a part of the state
    which a band has hardly seen cannot take a wild one. With so few regressors, trying every
    subset solves all bands and replicates at once.
    """
    size = gram.shape[-1]
    # The weights are one over the sum of the regressors, so these sums are plain totals.
    states, actual = gram.sum(axis=-2, keepdims=True), cross.sum(axis=-2, keepdims=True)
    total = states.sum(axis=-1, keepdims=True)
    gram = gram + np.eye(size) * np.where(total > 0, shrinkage * total, 1)
    cross = cross + shrinkage * actual
    best, explained = np.zeros_like(cross), np.zeros_like(actual)
    for count in range(1, size + 1):
        for subset in map(list, combinations(range(size), count)):
            trial = np.zeros_like(cross)
            system = gram[..., subset, :][..., subset]
            trial[..., subset, :] = np.linalg.solve(system, cross[..., subset, :])
            gain = (trial * cross).sum(axis=-2, keepdims=True)
            better = (gain > explained) & (trial >= 0).all(axis=-2, keepdims=True)
            best, explained = np.where(better, trial, best), np.where(better, gain, explained)
    return best * ratio(actual, states @ best)
