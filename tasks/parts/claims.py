"""Taking events, large claims and one-off amounts out of a segment's claims."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings.parts import Event, LargeClaims, OneOff
from ...models import Grid, Triangle
from ...models.core.arrays import Floats
from ...models.core.grid import month_number
from ...models.core.history import History
from ...models.parts.claim_parts import EventClaims, LargeClaimExcess
from ...models.parts.layers import split_at, split_claims
from ...models.parts.one_offs import Undeveloped
from ...models.parts.scenarios import event_indices
from ...models.parts.sums import added, with_history
from ..picks.placing import origins_in, require_origins
from .part import Part, part_name


def events_of(triangle: Triangle) -> list[str]:
    claims = triangle.history and triangle.history.claims
    return event_indices(claims)[0] if claims else []


def estimates_for(segment: str, events: Sequence[Event]) -> dict[str, tuple[float, float | None]]:
    return {e.name: (e.ultimate, e.standard_error) for e in events if e.segment in (None, segment)}


def claim_parts(
    main: Part, estimates: Mapping[str, tuple[float, float | None]], large: LargeClaims | None
) -> list[Part]:
    """What is left of the main part, then any events, then any excess of large claims."""
    triangle, name, parts = main.triangle, main.name, []
    history = triangle.history
    if history is None or (claims := history.claims) is None:
        if large is not None:
            raise Refused(
                f"large_claims needs a ledger with claim numbers, and segment {name!r} has none. "
                "For a triangle, name the amounts under [[one_offs]]."
            )
        return [main]

    def part(label: str, own: History) -> Triangle:
        return replace(with_history(triangle, own, part_name(name, label)), prior_ultimate=None)

    if events_of(triangle):
        history, marked = split_claims(history, event_indices(claims)[1] >= 0)
        parts.append(
            Part("events", "events", part("events", marked), EventClaims(claims, estimates))
        )
        main = replace(main, label="other claims")
    if large is not None:
        limits = thresholds(large, triangle.grid)
        history, excess = split_at(history, limits)
        parts.append(
            Part("excess", "excess", part("excess", excess), LargeClaimExcess(claims, limits))
        )
        main = replace(main, label="capped")
    return (
        [replace(main, triangle=with_history(triangle, history, name)), *parts] if parts else [main]
    )


def thresholds(large: LargeClaims, grid: Grid) -> Floats:
    """By origin. All the origins of one year have the same."""
    years = np.array([origin.year for origin in grid.origins]) - (large.year or 0)
    return (large.threshold * (1 + large.index) ** years).round(2)


def one_off_parts(main: Part, one_offs: Sequence[tuple[int, OneOff]]) -> list[Part]:
    """`one_offs` are this segment's, each with its number."""
    triangle, grid = main.triangle, main.triangle.grid
    if triangle.claims is not None:
        raise Refused(
            f"One-off {one_offs[0][0]} is for a triangle, and segment {main.name!r} is a ledger. "
            "Mark its claims in an event column, or set a threshold under [[large_claims]]."
        )
    history = triangle.history
    months = grid.origin_starts[:, None] + grid.ages - 1 if history is None else history.months
    amounts: dict[str, Any] = {
        name: np.zeros((grid.n_origins, months.shape[-1])) for name in ("paid", "incurred")
    }
    for number, one_off in one_offs:
        origin = _origin_of(one_off, grid, f"One-off {number}")
        row = np.broadcast_to(months, amounts["paid"].shape)[origin]
        paid = _stepped(one_off.paid, row)
        amounts["paid"][origin] += paid
        amounts["incurred"][origin] += _stepped(one_off.incurred, row) if one_off.incurred else paid

    name = part_name(main.name, "one-offs")
    own = (
        Triangle(grid, segment=name, **amounts)
        if history is None
        else _from(history, amounts, name)
    )
    rest = added([(1, triangle), (-1, own)], main.name)
    for measure in ("paid", "incurred"):
        before, after = getattr(triangle, measure), getattr(rest, measure)
        if before is not None and (short := (after < 0) & (before >= 0)).any():
            i, j = np.argwhere(short)[0]
            raise Refused(
                f"The one-offs of origin {grid.origins[i]} in segment {main.name!r} are more than "
                f"its {measure} at {grid.ages[j]} months. Check the dates from which they count."
            )
    return [
        replace(main, label="other claims", triangle=rest),
        Part("one-offs", "one_offs", own, Undeveloped()),
    ]


def _origin_of(one_off: OneOff, grid: Grid, where: str) -> int:
    require_origins([one_off.origin], [grid], where)
    first, *others = origins_in(grid, one_off.origin)
    if others:
        raise Refused(f"{where}: give its origin's first day, such as {grid.origins[first]}.")
    return first


def _from(history: History, amounts: dict[str, Floats], name: str) -> Triangle:
    own = History(history.grid, history.months, amounts)
    return Triangle.from_history(own, segment=name)


def _stepped(amounts: dict[int | date, float], months: np.ndarray) -> Floats:
    """At each month end, the amount of the latest year or date that has been reached."""
    stepped = np.zeros(len(months))
    starts = {
        12 * when if isinstance(when, int) else month_number(when): a for when, a in amounts.items()
    }
    for start, amount in sorted(starts.items()):
        stepped[months >= start] = amount
    return stepped
