"""Typed figures that a run would take, but that look like slips of the hand."""

from collections.abc import Iterator

import numpy as np

from ...models.development.links import cumulative_of, has_basis
from ...models.methods import ultimates_by_method
from ...models.methods.projection import Projections
from ...models.methods.registry import prior_loss_ratios
from ...tasks.publish.report.names import MAIN_METHODS
from ...tasks.value.measures import incurred_to_date
from ...tasks.value.picks import PartValue
from .edits import Edit
from .edits.patterns import SetFactors, SetTail
from .edits.picks import SetPick, SetPriors
from .edits.scope import named

TIMES = 3
"""An ultimate or a link's growth is doubted beyond this many times the largest that is known."""
TAIL_TIMES, SLACK = 10, 0.25
"""The same for a tail against the last link, and what any factor may be out by beside that."""
UNKNOWN = 30
"""Where there is no link ratio, a factor is doubted only if it has lost its decimal point."""
USUAL_PRIORS = (0.1, 2.0)


def doubts(edit: Edit, now: PartValue) -> Iterator[str]:
    match edit:
        case SetFactors() | SetTail() if has_basis(now.part.data, edit.basis):
            yield from _factors(edit, now)
        case SetPick(ultimate=float() as typed):
            yield from _ultimate(edit, typed, now)
        case SetPriors():
            yield from _priors(edit, now)


def _factors(edit: SetFactors | SetTail, now: PartValue) -> Iterator[str]:
    grid, cumulative = now.part.data.grid, cumulative_of(now.part.data, edit.basis)
    starts = grid.ages[:-1].tolist()
    if isinstance(edit, SetFactors):
        typed = [(f"from {age} months", age, f, TIMES) for age, f in edit.factors.items()]
    else:
        typed = [("for the tail", age, edit.tail, TAIL_TIMES) for age in starts[-1:]]
    for where, age, factor, times in typed:
        if not isinstance(factor, float) or age not in starts:
            continue
        before, after = cumulative[:, starts.index(age) :][:, :2].T
        known = (before > 0) & np.isfinite(after)
        ratios = after[known] / before[known]
        lowest, highest = ratios.min(initial=1), UNKNOWN
        if known.any():  # One wild ratio does not make another likely.
            average = after[np.isfinite(before + after)].sum() / before[known].sum()
            highest = max(1, average, np.sort(ratios)[-2:][0])
        if not lowest - SLACK <= factor <= 1 + times * (highest - 1) + SLACK:
            ends = dict.fromkeys(f"{end(ratios):.3f}" for end in (min, max) if known.any())
            seen = f" The link ratios from {age} months are {' to '.join(ends)}." * bool(ends)
            yield f"A factor of {factor:,.10g} {where} is far from the data.{seen}"


def _ultimate(edit: SetPick, typed: float, now: PartValue) -> Iterator[str]:
    data = now.part.triangle
    methods = ultimates_by_method(data, MAIN_METHODS).values()
    known = [own for own in (*methods, now.ultimate) if isinstance(own, np.ndarray)]
    for i in (i for i, day in enumerate(data.grid.origins) if day in edit.origins):
        about = f"An ultimate of {typed:,.10g} for {named(data.grid, [data.grid.origins[i]])}"
        paid, estimates = data.latest_paid[i], [u[i] for u in known if np.isfinite(u[i])]
        highest = np.nanmax([0, paid, incurred_to_date(data)[i], *estimates])
        lowest = min(estimates, default=0)
        if typed < round(paid, 2) - 0.5:
            yield f"{about} is below the {paid:,.0f} that is paid, so its reserve is negative."
        elif typed < min(lowest, lowest / TIMES) or typed > TIMES * highest > 0:
            yield f"{about} is far from the estimates, which are {lowest:,.0f} to {highest:,.0f}."


def _priors(edit: SetPriors, now: PartValue) -> Iterator[str]:
    """One outside the usual range passes if it is near to a prior that is in use."""
    grid, (low, high) = now.part.data.grid, USUAL_PRIORS
    used = prior_loss_ratios(Projections(now.part.triangle)).values()
    for i, day in enumerate(grid.origins):
        if (typed := edit.ratios.get(day)) and not low <= typed <= high:
            own = [ratios[i] / (now.part.prior_share or 1) for ratios in used if ratios[i] > 0]
            if not any(0.5 < typed / one < 2 for one in own):
                in_use = f" It is now {own[0]:.1%}." if own else ""
                about = f"A prior loss ratio of {typed:,.1%} for {named(grid, [day])}"
                yield f"{about} is unusual.{in_use}"
