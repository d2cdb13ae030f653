"""Taking events, large claims and one-off amounts out of a segment's claims."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...data_contracts.settings.parts import Event, LargeClaims, OneOff
from ...models import Grid, Triangle
from ...models.core.arrays import Floats
from ...models.core.grid import month_number
from ...models.core.history import History
from ...models.core.sums import added, with_history
from ...models.development.neighbours import share_of
from ...models.large_claims.models import EventClaims, LargeClaimExcess, Undeveloped
from ...models.large_claims.splitting import split_at, split_claims
from .part import Part, part_name
from .selections.places import origins_in, require_origins


def events_of(triangle: Triangle) -> list[str]:
    return claims.events[0] if (claims := triangle.monthly_claims) else []


def require_accident_dates(triangle: Triangle, setting: str) -> None:
    """Without them, claims that are yet to be reported look like accidents yet to happen."""
    claims = triangle.monthly_claims
    if claims and triangle.grid.policy_months and claims.loss_month is None:
        raise Refused(
            f"{setting} needs claims to be simulated, and on underwriting periods that needs their "
            f"accident dates, which segment {triangle.segment!r} lacks. Add the column, and name "
            "it with --column accident_date=HEADER."
        )


def without_events(parts: list[Part], whole: Triangle, given: Sequence[Event]) -> list[Part]:
    """The claims that are marked with an event leave every part, and make one of their own."""
    if not events_of(whole) or whole.history is None or (claims := whole.monthly_claims) is None:
        return parts
    name, marked = part_name(whole.segment, "events"), claims.claim_id[claims.events[1] >= 0]
    left, taken = [], []
    for part in parts:
        if (history := part.data.history) and history.claims:
            own = pd.Index(history.claims.claim_id).isin(marked)
            if own.any():
                history, theirs = split_claims(history, own)
                data = _unpriced(part.data, theirs, name)
                part = replace(part, data=with_history(part.data, history, part.name))
                if part.sign:
                    taken.append((part.sign, data))
                else:
                    part = replace(part, of_events=data)
        left.append(part)
    estimates = {
        e.name: (e.ultimate, e.standard_error) for e in given if e.segment in (None, whole.segment)
    }
    data = taken[0][1] if len(parts) == 1 else added(taken, name)
    events = Part("events", "events", data, EventClaims(whole.history, estimates))
    return [replace(left[0], label="other claims"), events, *left[1:]]


def capped_and_excess(main: Part, large: LargeClaims) -> list[Part]:
    triangle, history = main.data, main.data.history
    if history is None or history.claims is None:
        raise Refused(
            f"large_claims needs a ledger with claim numbers, and segment {main.name!r} has none. "
            "For a triangle, name the amounts under [[one_offs]]."
        )
    require_accident_dates(triangle, "large_claims")
    limits = thresholds(large, triangle.grid)
    below, above = split_at(history, limits)
    capped = replace(main, label="capped", data=with_history(triangle, below, main.name))
    excess = _unpriced(triangle, above, part_name(main.name, "excess"))
    return [
        sharing_priors(capped, triangle) if large.priors == "ground_up" else capped,
        Part("excess", "excess", excess, LargeClaimExcess(history, limits)),
    ]


def sharing_priors(part: Part, whole: Triangle) -> Part:
    """The part, with its share of the priors that are stated for the whole."""
    data, share = part.data, share_of(part.data, whole)
    if data.prior_ultimate is not None and alike(data.prior_ultimate, whole.prior_ultimate):
        data = replace(data, prior_ultimate=share * data.prior_ultimate)
    return replace(part, data=data, prior_share=share)


def alike(own: Floats | None, other: Floats | None) -> bool:
    if own is None or other is None:
        return own is other
    return np.array_equal(own, other, equal_nan=True)


def _unpriced(triangle: Triangle, history: History, name: str) -> Triangle:
    return replace(with_history(triangle, history, name), prior_ultimate=None)


def thresholds(large: LargeClaims, grid: Grid) -> Floats:
    """By origin. All the origins of one year have the same."""
    years = np.array([origin.year for origin in grid.origins]) - (large.year or 0)
    return (large.threshold * (1 + large.index) ** years).round(2)


def one_off_parts(main: Part, one_offs: Sequence[tuple[int, OneOff]]) -> list[Part]:
    """`one_offs` are this segment's, each with its number."""
    triangle, grid = main.data, main.data.grid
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
                f"The one-offs of {grid.label(i)} in segment {main.name!r} are more than "
                f"its {measure} at {grid.ages[j]} months. Check the dates from which they count."
            )
    return [
        replace(main, label="other claims", data=rest),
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
