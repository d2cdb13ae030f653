"""Adding up the data of a segment's parts, each with its sign."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .claims import ClaimHistory
from .history import History, Payments
from .triangle import BY_ORIGIN, Triangle

_MONEY = ("paid", "incurred")


def added(parts: Sequence[tuple[int, Triangle]], segment: str) -> Triangle:
    """They share one grid. Counts, premium and exposure are those of the first."""
    first = parts[0][1]
    histories = [(sign, t.history) for sign, t in parts if t.history is not None]
    if len(histories) == len(parts):
        return with_history(first, _added_histories(histories), segment)
    cells = [(sign, {name: getattr(t, name) for name in _MONEY}) for sign, t in parts]
    return replace(first, segment=segment, history=None, claims=None, **_added_amounts(cells))


def with_history(triangle: Triangle, history: History, segment: str) -> Triangle:
    volumes = {name: getattr(triangle, name) for name in BY_ORIGIN}
    return Triangle.from_history(history, segment=segment, **volumes)


def _added_amounts(parts: Sequence[tuple[int, Mapping[str, Any]]]) -> dict[str, Any]:
    """A part without case reserves adds its paid to the incurred."""
    return {
        name: np.sum(
            [sign * (own["paid"] if own.get(name) is None else own[name]) for sign, own in parts],
            axis=0,
        )
        for name in _MONEY
        if parts[0][1].get(name) is not None
    }


def _added_histories(parts: Sequence[tuple[int, History]]) -> History:
    first = parts[0][1]
    payments = [(sign, h.payments) for sign, h in parts if h.payments is not None]
    claims = [(sign, h.claims) for sign, h in parts if h.claims is not None]
    return replace(
        first,
        amounts=first.amounts | _added_amounts([(sign, h.amounts) for sign, h in parts]),
        payments=added_payments(payments) if len(payments) == len(parts) else None,
        claims=_added_claims(claims) if len(claims) == len(parts) else None,
    )


def added_payments(parts: Sequence[tuple[int, Payments]]) -> Payments:
    rows = pd.concat(
        pd.DataFrame({"accident": p.accident, "month": p.month, "paid": sign * p.paid})
        for sign, p in parts
    )
    sums = rows.groupby(["accident", "month"], as_index=False).sum()
    return Payments(*(np.asarray(sums[name]) for name in ("accident", "month", "paid")))


def _added_claims(parts: Sequence[tuple[int, ClaimHistory]]) -> ClaimHistory:
    """Claim by claim. One is open while any of its components is."""
    first = parts[0][1]
    per_claim = [
        n
        for n in ("origin", "report_age", "accident_month", "loss_month", "whole")
        if getattr(first, n) is not None
    ]
    claims, moves = [], []
    for sign, own in parts:
        about = {name: getattr(own, name) for name in per_claim}
        claims.append(
            pd.DataFrame(
                {"id": own.claim_id, **about, "event": "" if own.event is None else own.event}
            )
        )
        case = np.zeros(len(own.age)) if own.case_reserve is None else own.case_reserve
        balances = pd.DataFrame(
            {"case": sign * case, "open": (case > 0 if own.is_open is None else own.is_open) * 1}
        )
        changes = balances - balances.groupby(own.claim).shift(fill_value=0)
        moves.append(changes.assign(id=own.claim_id[own.claim], age=own.age, paid=sign * own.paid))
    ways = dict.fromkeys(per_claim, "min") | {"event": "max"}
    listed = pd.concat(claims).groupby("id").agg(ways)
    summed = pd.concat(moves).groupby(["id", "age"], as_index=False).sum()
    balances = summed.groupby("id")[["case", "open"]].cumsum().round(8)
    event = listed["event"].to_numpy(object)
    columns: dict[str, Any] = {name: np.asarray(listed[name]) for name in per_claim}
    return ClaimHistory(
        claim_id=listed.index.to_numpy(object),
        claim=listed.index.get_indexer(summed["id"]),
        age=np.asarray(summed["age"]),
        paid=np.asarray(summed["paid"]),
        case_reserve=None if first.case_reserve is None else np.asarray(balances["case"]),
        is_open=None if first.is_open is None else np.asarray(balances["open"] > 0),
        event=event if any(event) else None,
        places=first.places,
        **columns,
    )
