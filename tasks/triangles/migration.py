"""Input whose early history is missing, as after a move to a new claims system."""

from dataclasses import replace
from datetime import date

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.segments import SEPARATOR
from ...data_contracts.settings import Settings
from ...models import Triangle
from ...models.core.arrays import Ints
from ...models.core.grid import month_number
from ...models.core.history import History
from ...models.core.openings import expected_paid
from .review import summary

_LOAD = 2.0
"""A first month that holds this many ordinary months' payments is a load of balances."""
_ORDINARY_MONTHS = 3
_NEARLY_ALL = 0.75
"""Balances are taken to be complete if they are this share of what later payments imply."""
_MEANING = {
    "all": "opening balances hold everything paid before {}, and only earlier cells are unknown",
    "some": "opening balances hold only part of what was paid before {}, as for open claims alone",
    "none": "nothing paid before {} is in the input",
}
_CONSEQUENCE = (
    ". So cumulative amounts of earlier origins are unknown, their reserves rest on the payments "
    "since then, and their published paid and ultimates leave out what is missing"
)


def truncate(
    histories: dict[str, History], starts: dict[str, date], settings: Settings
) -> list[Message]:
    """In each history that has a start, make unknown what came before it."""
    given, named = settings.triangles.opening_balances, settings.triangles.history_starts
    wholes = {name.rpartition(SEPARATOR)[0] for name in histories}
    if isinstance(named, dict) and (unknown := sorted(named.keys() - histories.keys() - wholes)):
        raise Refused(f"triangles.history_starts names '{unknown[0]}', which is no segment")
    if given and not starts:
        raise Refused("triangles.opening_balances needs triangles.history_starts")
    messages: dict[str, dict[str, str]] = {balances: {} for balances in _MEANING}
    for name, start in starts.items():
        if start <= (history := histories[name]).grid.first_origin:
            continue
        balances = given or _opening_balances(history, start)
        histories[name] = _truncated(history, start, balances)
        message = _MEANING[balances].format(start) + ("" if balances == "all" else _CONSEQUENCE)
        if not given:
            message += (
                f'. This is judged from the amounts: confirm it with triangles.opening_balances = "'
                f'{balances}", or choose among "all", "some" and "none"'
            )
        messages[balances][name] = message
    return [
        finding
        for balances, found in messages.items()
        for finding in summary("note" if given == "all" else "warning", "history", found)
    ]


def _truncated(history: History, start: date, balances: str) -> History:
    # With nothing loaded, a ledger's first month holds ordinary payments, added to nil.
    from_nil = balances == "none" and start.day == 1 and history.payments is not None
    unknown = history.months < month_number(start) - from_nil
    begun = history.months >= history.grid.origin_starts[:, None]
    amounts = {
        measure: np.where(unknown & begun, np.nan, values)
        for measure, values in history.amounts.items()
    }
    return replace(history, amounts=amounts, starts=start, opening_balances=balances == "all")


def _opening_balances(history: History, start: date) -> str:
    """Whether the first amounts include `all`, `some` or `none` of what was paid before."""
    ledger = history.payments is not None
    if ledger and not _opens_with_a_load(history, start):
        return "none"
    triangle = Triangle.from_history(_truncated(history, start, "some"))
    assert triangle.recorded is not None
    paid = triangle.recorded.paid
    old = np.flatnonzero(triangle.incomplete)
    first = old, np.isfinite(paid[old]).argmax(axis=1)
    implied = expected_paid(triangle.grid, triangle.increments, triangle.usable, None)[first].sum()
    if not paid[first].sum() < _NEARLY_ALL * implied:
        return "all"
    return "some" if ledger else "none"


def _opens_with_a_load(history: History, start: date) -> bool:
    total = history.amounts["paid"].sum(axis=0)[history.months >= month_number(start)]
    later = np.abs(np.diff(total))
    ordinary = later[later > 0][:_ORDINARY_MONTHS]
    return bool(total[0] * max(len(ordinary), 1) > _LOAD * ordinary.sum())


_MISSED_CLAIMS = 10
"""A complete ledger has about one claim that could be expected before its first transaction."""
_ENOUGH_CLAIMS = 50


def missing_history(accident: Ints, entered: Ints, count: Ints) -> bool:
    """Whether claims, counted by month of accident and of first row, lack their early rows.

    Had the older accidents been entered as promptly as the later ones, many of them would have
    come before the ledger's first month.
    """
    months = np.unique(entered)
    lead = months[0] - accident
    # A loss run's first listing covers the accidents of one whole interval.
    old, new = lead > np.diff(months[:2]).sum(), lead <= 0
    if count[new].sum() < _ENOUGH_CLAIMS:
        return bool(count[lead > 12].sum() > 1)
    delays = np.bincount((entered - accident)[new], count[new], minlength=max(lead.max(), 1))
    sooner = delays.cumsum()[lead[old] - 1] / delays.sum()
    return bool(sooner @ count[old] >= _MISSED_CLAIMS)
