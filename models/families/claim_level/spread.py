"""Process variance of the default forecast, from how far each period strayed from expectation.

This part is not in Antonio et al.; the equation numbers are those of docs/models/claim-level.md.

    x[j]    a claim's state at the end of age j, which is of one kind k
    y[j]    its outcome in age j: payments, recoveries and x[j]
    A[j]    `Transitions.step`, with E y[j] = A[j]' x[j-1]                               (C1)
    v[j]    `Transitions.value`: v[j]' y[j] is what it pays in j and is expected to after   (C2)
    r[j]    its risk, (w[j]' x[j])^2: the square of the amount that it is expected to move

The surprise e[j] = y[j] - A[j]' x[j-1] has Cov e[j] = S[j, k] r[j-1], estimated by       (C3)

    S[j, k] = sum of e e' / sum of r[j-1], over the claims of kind k in the band of age j

Each surprise revises the claim's expected cost by v[j]' e[j]. Revisions are uncorrelated, so the
variance of all that follows age j - 1 is R[j-1, k] r[j-1], where                          (C4)

    R[j-1, k] = v[j]' S[j, k] v[j] + sum over l of G[j, k, l] R[j, l],    R[last age] = 0

and G[j, k, l] is the risk of kind l at j per unit of risk of kind k at j - 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...numerics.arithmetic import ratio
from .states import FLOWS, KINDS, STATE, States, kinds
from .transitions import Transitions, pooled


@dataclass(frozen=True, eq=False)
class Spread:
    """A claim's variance is a multiple of its `risk`: the square of what it is expected to move.

    Arrays run over ages first, and payments and recoveries last.
    """

    weights: Floats
    """w: turns the state at the end of an age into the amount that it is expected to move."""
    remaining: Floats
    """R: variance of all that follows an age, per unit of each kind's risk."""
    following: Floats
    """The same for the next period alone."""
    nothing_more: Floats
    """Probability that a claim of each kind makes no payment after an age."""
    entry_total: Floats
    """Mean square of all that a claim reported at an age moves, per squared origin level."""
    entry_period: Floats
    """The same for the period of its report alone."""
    residuals: Floats
    """Standardised net payments on claims already reported, by cell."""

    @classmethod
    def fit(cls, states: States, transitions: Transitions) -> Spread:
        grid, value = states.claims.grid, transitions.value[0]
        weights = _weights(transitions)
        sums = _Sums.over(states, transitions.step[0], weights)

        def by_band(top: Floats, bottom: Floats) -> Floats:
            """Ages down and kinds across, each kind pooled over its own bands of ages."""
            each = (
                ratio(pooled(top[:, k], band).T, pooled(bottom[:, k], band)).T
                for k, band in enumerate(transitions.bands)
            )
            return np.stack(list(each), axis=1)

        scatter = by_band(sums.scatter, sums.risk)  # S, eq. C3
        carried = by_band(sums.carried, sums.risk)  # G
        quiet = by_band(sums.quiet, sums.claims)
        revision = np.einsum("asf,akst,atf->akf", value, scatter, value)  # v' S v
        remaining, nothing_more = np.zeros_like(revision), np.ones((grid.n_ages, len(KINDS)))
        for age in range(grid.n_ages - 1, 0, -1):
            remaining[age - 1] = revision[age] + carried[age] @ remaining[age]  # eq. C4
            nothing_more[age - 1] = quiet[age] @ nothing_more[age]
        # One period's payments and recoveries are the first entries of the diagonal of S.
        period = np.einsum("akff->akf", scatter[:, :, :FLOWS, :FLOWS])

        # A new claim's total has the mean square E (v' y)^2 + E r R, at the age of its report.
        entries = pooled(sums.entries, transitions.entry_band)[:, None]
        entry_square = ratio(pooled(sums.entry_square, transitions.entry_band), entries[..., None])
        entry_risk = ratio(pooled(sums.entry_risk, transitions.entry_band), entries)
        variance = (sums.cell_risk * period.sum(axis=2)).sum(axis=2)
        return cls(
            weights=weights,
            remaining=remaining,
            following=np.concatenate([period[1:], 0 * period[:1]]),
            nothing_more=nothing_more,
            entry_total=np.einsum("asf,ast,atf->af", value, entry_square, value)
            + np.einsum("ak,akf->af", entry_risk, remaining),
            entry_period=np.einsum("aff->af", entry_square[:, :FLOWS, :FLOWS]),
            residuals=np.where(variance > 0, sums.cell_surprise / np.sqrt(variance), np.nan),
        )

    def risk(self, age: int, state: Floats) -> Floats:
        return _risk(self.weights[age], state)


class _Sums(NamedTuple):
    """Over claims, by the age j of a period and then by the claim's kind at its start."""

    claims: Floats
    risk: Floats
    """r[j-1]."""
    scatter: Floats
    """e e'."""
    carried: Floats
    """r[j], by the kind at the period's end."""
    quiet: Floats
    """Claims that made no payment, by the kind at the period's end."""
    # Over the claims reported in the period, with amounts divided by their origin's level.
    entries: Floats
    entry_square: Floats
    """y y'."""
    entry_risk: Floats
    """r[j], by kind."""
    # By origin and age.
    cell_surprise: Floats
    """Net payments less their expectation."""
    cell_risk: Floats
    """r[j-1], by kind."""

    @classmethod
    def over(cls, states: States, step: Floats, weights: Floats) -> _Sums:
        grid = states.claims.grid
        n_ages, n_kinds, size = grid.n_ages, len(KINDS), FLOWS + len(STATE)
        claims, exposed, entry_risk = np.zeros((3, n_ages, n_kinds))
        carried, quiet = np.zeros((2, n_ages, n_kinds, n_kinds))
        scatter = np.zeros((n_ages, n_kinds, size, size))
        entries, entry_square = np.zeros(n_ages), np.zeros((n_ages, size, size))
        cell_surprise, cell_risk = np.zeros(grid.shape), np.zeros((*grid.shape, n_kinds))
        for age, origin, before, outcome, new in states.periods():
            risk, after = _risk(weights[age - 1], before), _risk(weights[age], outcome[FLOWS:])
            surprise = outcome - step[age].T @ before
            was = kinds(before)
            exposed[age] += risk.sum(axis=1)
            claims[age] += was.sum(axis=1)
            carried[age] += was @ after.T
            quiet[age] += (was & (outcome[0] == 0)).astype(float) @ kinds(outcome[FLOWS:]).T
            for kind, among in enumerate(was):
                own = surprise[:, among]
                scatter[age, kind] += own @ own.T
                cell_surprise[:, age] += np.bincount(origin[among], own[0] - own[1], grid.n_origins)
                cell_risk[:, age, kind] += np.bincount(origin, risk[kind], grid.n_origins)
            level = states.level[origin[new]]
            entering = outcome[:, new] / level
            entries[age] += len(level)
            entry_square[age] += entering @ entering.T
            entry_risk[age] += after[:, new] @ level**-2
        reported = claims, exposed, scatter, carried, quiet
        return cls(*reported, entries, entry_square, entry_risk, cell_surprise, cell_risk)


def _weights(transitions: Transitions) -> Floats:
    """w: expected payments plus recoveries, per unit of each part of the state.

    A band's ages all take those of its start, so that their risks can be pooled.
    """
    value = transitions.value[0]
    weights = np.zeros((len(value), len(STATE)))
    for kind, band in zip(KINDS, transitions.bands, strict=True):
        weights[:-1, kind] = value[band[1:] - 1, FLOWS:][:, kind].sum(axis=2)
    weights[-1] = weights[-2]
    return weights


def _risk(weights: Floats, state: Floats) -> Floats:
    """r = (w' x)^2, in a row for each kind of claim."""
    return np.array([weights[kind] @ state[kind] for kind in KINDS]) ** 2
