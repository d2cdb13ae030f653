"""What is done to a segment as a whole, once its parts have their reserves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.segments import SegmentKey
from ...data_contracts.settings import Settings
from ...data_contracts.settings.parts import UnallocatedExpenses
from ...models import Triangle
from ...models.parts.treaties import Terms
from ..book import Book
from ..picks.placing import origins_in, require_origins
from .claims import estimates_for, events_of
from .currency import Exchange, exchanges
from .part import own_or_general, parts_of


class Unallocated(NamedTuple):
    ratio: float
    opening_share: float


@dataclass(frozen=True)
class Whole:
    triangle: Triangle
    key: SegmentKey
    exchange: Exchange = field(default_factory=Exchange)
    parts: tuple[str, ...] = ()
    """Their names, with the main part first; empty if it is not split."""
    unallocated: Unallocated | None = None
    treaties: tuple[Terms, ...] = ()
    events: Mapping[str, tuple[float, float | None]] = field(default_factory=dict)
    """Given estimates, with any standard errors."""


def wholes_of(book: Book, settings: Settings) -> dict[str, Whole]:
    """Refuses a treaty, an expense ratio or a currency that cannot be applied."""
    _check_treaties(book, settings)
    rates, wholes = exchanges(book, settings.currency), {}
    for name, triangle in book.triangles.items():
        expenses = own_or_general(settings.unallocated_expenses, name)
        wholes[name] = Whole(
            triangle,
            book.keys[name],
            rates[name],
            tuple(part.name for part in parts_of(book).get(name, ())),
            _unallocated(expenses, _sharing(book, expenses, settings), rates) if expenses else None,
            tuple(_terms(triangle, settings)),
            estimates_for(name, settings.events),
        )
    return wholes


def _terms(triangle: Triangle, settings: Settings) -> Iterator[Terms]:
    grid = triangle.grid
    for treaty in settings.reinsurance:
        if treaty.segment in (None, triangle.segment):
            named = [i for period in treaty.origins for i in origins_in(grid, period)]
            covered = np.isin(np.arange(grid.n_origins), named) | (not treaty.origins)
            limit, each_event = treaty.limit or np.inf, treaty.each == "event"
            yield Terms(covered, treaty.share or 1, treaty.retention, limit, each_event)


def _check_treaties(book: Book, settings: Settings) -> None:
    for number, treaty in enumerate(settings.reinsurance, 1):
        where = f"reinsurance[{number}]"
        covered = {n: t for n, t in book.triangles.items() if treaty.segment in (None, n)}
        require_origins(treaty.origins, {triangle.grid for triangle in covered.values()}, where)
        for name, triangle in covered.items():
            if any(not part.sign for part in parts_of(book).get(name, ())):
                raise Refused(
                    f"{where} covers segment {name!r}, whose net or ceded amounts are in the "
                    "input. Give either those or the treaty."
                )
            if treaty.retention is not None and not (triangle.history and triangle.history.claims):
                raise Refused(
                    f"{where} is an excess of loss, which needs a ledger with claim numbers, and "
                    f"segment {name!r} has none. Give its net triangle as a component instead."
                )
        if treaty.each == "event" and len(covered) > 1:
            marked = [event for triangle in covered.values() for event in events_of(triangle)]
            if shared := next((event for event in marked if marked.count(event) > 1), None):
                raise Refused(
                    f"{where} would apply its retention to {shared!r} once in each segment. "
                    "Give a treaty for each segment, with its own terms."
                )


def _sharing(book: Book, expenses: UnallocatedExpenses, settings: Settings) -> list[Triangle]:
    """The segments among which these expenses were spent."""
    if expenses.ratio is not None:
        return []
    entries = settings.unallocated_expenses
    return [t for name, t in book.triangles.items() if own_or_general(entries, name) is expenses]


def _unallocated(
    expenses: UnallocatedExpenses, triangles: list[Triangle], rates: Mapping[str, Exchange]
) -> Unallocated:
    if expenses.ratio is not None:
        return Unallocated(expenses.ratio, expenses.opening_share)
    worth = {t.segment: 1 if expenses.segment else rates[t.segment].rate for t in triangles}
    claims = sum(worth[t.segment] * _paid_in(t, year) for t in triangles for year in expenses.paid)
    if not claims > 0:
        raise Refused(
            "unallocated_expenses.paid: the claims paid in those years are not known. Name "
            "calendar years that the input covers in full, or give a ratio."
        )
    return Unallocated(sum(expenses.paid.values()) / claims, expenses.opening_share)


def _paid_in(triangle: Triangle, year: int) -> float:
    ends = date(year - 1, 12, 31), date(year, 12, 31)
    known = [end in triangle.month_ends or end < triangle.grid.first_origin for end in ends]
    if not all(known):
        return np.nan
    start, end = (triangle.at(e).latest_paid.sum() if e in triangle.month_ends else 0 for e in ends)
    return float(end - start)
