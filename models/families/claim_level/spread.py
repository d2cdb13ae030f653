"""Process variance of the default forecast, from how far each period strayed from expectation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .states import FLOWS, KINDS, STATE, States, kinds
from .transitions import Transitions, pooled, ratio


@dataclass(frozen=True, eq=False)
class Spread:
    """A claim's variance is a multiple of its `risk`: the square of what it is expected to move.

    Arrays run over ages first, and payments and recoveries last.
    """

    weights: Floats
    """Turns the state at the end of an age into the amount that it is expected to move."""
    remaining: Floats
    """Variance of all that follows an age, per unit of each kind's risk."""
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
        grid = states.claims.grid
        step, value = transitions.step[0], transitions.value[0]
        n_ages, n_kinds, size = grid.n_ages, len(KINDS), FLOWS + len(STATE)
        # One yardstick serves a whole band, so that its ages can be pooled.
        weights = np.zeros((n_ages, len(STATE)))
        for kind, band in zip(KINDS, transitions.bands, strict=True):
            weights[:-1, kind] = value[band[1:] - 1, FLOWS:][:, kind].sum(axis=2)
        weights[-1] = weights[-2]

        exposed, counts, entry_risk = np.zeros((3, n_ages, n_kinds))
        carried, quiet = np.zeros((2, n_ages, n_kinds, n_kinds))
        scatter = np.zeros((n_ages, n_kinds, size, size))
        entries, entry_scatter = np.zeros(n_ages), np.zeros((n_ages, size, size))
        surprise, cell_risk = np.zeros(grid.shape), np.zeros((*grid.shape, n_kinds))
        for age, origin, before, outcome, new in states.periods():
            risk, after = _risk(weights[age - 1], before), _risk(weights[age], outcome[FLOWS:])
            error = outcome - step[age].T @ before
            was = kinds(before)
            exposed[age] += risk.sum(axis=1)
            counts[age] += was.sum(axis=1)
            carried[age] += was @ after.T
            quiet[age] += (was & (outcome[0] == 0)).astype(float) @ kinds(outcome[FLOWS:]).T
            for index, among in enumerate(was):
                strays = error[:, among]
                scatter[age, index] += strays @ strays.T
                cells = origin[among]
                surprise[:, age] += np.bincount(cells, strays[0] - strays[1], grid.n_origins)
                cell_risk[:, age, index] += np.bincount(origin, risk[index], grid.n_origins)
            level = states.level[origin[new]]
            entering = outcome[:, new] / level
            entries[age] += len(level)
            entry_scatter[age] += entering @ entering.T
            entry_risk[age] += after[:, new] @ level**-2

        for index, band in enumerate(transitions.bands):
            for sums, base in ((scatter, exposed), (carried, exposed), (quiet, counts)):
                sums[:, index] = ratio(
                    pooled(sums[:, index], band).T, pooled(base[:, index], band)
                ).T
        # The periods' revisions to a claim's expected cost are uncorrelated: their variances add.
        revision = np.einsum("asf,akst,atf->akf", value, scatter, value)
        remaining, nothing_more = np.zeros_like(revision), np.ones((n_ages, n_kinds))
        for age in range(grid.n_ages - 1, 0, -1):
            remaining[age - 1] = revision[age] + carried[age] @ remaining[age]
            nothing_more[age - 1] = quiet[age] @ nothing_more[age]
        period = np.einsum("akff->akf", scatter[:, :, :FLOWS, :FLOWS])

        entries = pooled(entries, transitions.entry_band)[:, None]
        entry_scatter = ratio(pooled(entry_scatter, transitions.entry_band), entries[..., None])
        entry_risk = ratio(pooled(entry_risk, transitions.entry_band), entries)
        cell_variance = (cell_risk * period.sum(axis=2)).sum(axis=2)
        return cls(
            weights=weights,
            remaining=remaining,
            following=np.concatenate([period[1:], 0 * period[:1]]),
            nothing_more=nothing_more,
            entry_total=np.einsum("asf,ast,atf->af", value, entry_scatter, value)
            + np.einsum("ak,akf->af", entry_risk, remaining),
            entry_period=np.einsum("aff->af", entry_scatter[:, :FLOWS, :FLOWS]),
            residuals=np.where(cell_variance > 0, surprise / np.sqrt(cell_variance), np.nan),
        )

    def risk(self, age: int, state: Floats) -> Floats:
        return _risk(self.weights[age], state)


def _risk(weights: Floats, state: Floats) -> Floats:
    """A row for each kind of claim."""
    return np.array([weights[kind] @ state[kind] for kind in KINDS]) ** 2
