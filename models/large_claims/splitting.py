"""Splitting a ledger's claims in two: by claim, or at a threshold on each claim."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.claims import ClaimHistory
from ..core.grid import month_number
from ..core.history import History, Payments
from ..core.sums import added_payments


def split_claims(history: History, taken: Bools) -> tuple[History, History]:
    """The history without the `taken` claims, and theirs."""
    claims = history.claims
    assert claims is not None
    return _split(history, only(claims, ~taken), only(claims, taken), counts=True)


def split_at(history: History, thresholds: Floats) -> tuple[History, History]:
    """With each claim capped at its origin's threshold, and the excess."""
    claims = history.claims
    assert claims is not None
    limit, paid = thresholds[claims.origin][claims.claim], _to_date(claims, claims.paid)
    over = np.maximum(paid - limit, 0)
    excess = replace(claims, paid=_movements(claims, over))
    capped = replace(claims, paid=claims.paid - excess.paid)
    if claims.case_reserve is not None:
        case = np.maximum(paid + claims.case_reserve - limit, 0) - over
        excess = replace(excess, case_reserve=case)
        capped = replace(capped, case_reserve=claims.case_reserve - case)
    left, taken = _split(history, capped, excess, counts=False)
    return left, replace(taken, claims=None)


def only(claims: ClaimHistory, kept: Bools) -> ClaimHistory:
    moves = kept[claims.claim]
    per_claim = (
        "claim_id",
        "origin",
        "report_age",
        "whole",
        "event",
        "accident_month",
        "loss_month",
    )
    per_movement = ("age", "paid", "case_reserve", "is_open")
    fields = {
        name: values[rows]
        for names, rows in ((per_claim, kept), (per_movement, moves))
        for name in names
        if (values := getattr(claims, name)) is not None
    }
    covariates = {name: values[kept] for name, values in claims.covariates.items()}
    index = (np.cumsum(kept) - 1)[claims.claim[moves]]
    return replace(claims, claim=index, covariates=covariates, **fields)


def _to_date(claims: ClaimHistory, movements: Floats) -> Floats:
    """Each claim's running total."""
    running, first = movements.cumsum(), np.diff(claims.claim, prepend=-1) != 0
    totals = running - (running - movements)[first][first.cumsum() - 1]
    return totals if claims.places is None else totals.round(claims.places)


def _movements(claims: ClaimHistory, balances: Floats) -> Floats:
    first = np.diff(claims.claim, prepend=-1) != 0
    return np.where(first, balances, np.diff(balances, prepend=0))


def _split(
    history: History, left: ClaimHistory, taken: ClaimHistory, *, counts: bool
) -> tuple[History, History]:
    """What is left is the whole less what is taken, so the two add up to the input."""
    grid = history.grid
    origin, first = taken.origin[taken.claim].astype(int), month_number(grid.first_origin)
    month = first + origin * grid.origin_months + taken.age

    def cumulative(origin: np.ndarray, month: np.ndarray, movements: Floats | float) -> Floats:
        cells = np.zeros((grid.n_origins, len(history.months)))
        np.add.at(cells, (origin, np.searchsorted(history.months, month)), movements)
        return cells.cumsum(axis=1)

    amounts = {"paid": cumulative(origin, month, taken.paid)}
    if taken.case_reserve is not None:
        case = cumulative(origin, month, _movements(taken, taken.case_reserve))
        amounts["incurred"] = amounts["paid"] + case
    if counts:
        reported = first + taken.origin.astype(int) * grid.origin_months + taken.report_age
        amounts["reported_count"] = cumulative(taken.origin, reported, 1)
        case = taken.case_reserve
        if (
            is_open := taken.is_open if case is None or taken.is_open is not None else case > 0
        ) is not None:
            amounts["closed_count"] = cumulative(origin, month, _movements(taken, 1.0 - is_open))
    amounts = {
        name: np.where(np.isnan(whole), np.nan, amounts[name])
        for name, whole in history.amounts.items()
        if name in amounts
    }
    rest = {name: whole - amounts.get(name, 0) for name, whole in history.amounts.items()}
    if taken.places is not None:
        amounts, rest = (
            {n: v.round(taken.places) for n, v in own.items()} for own in (amounts, rest)
        )

    own = others = None
    if history.payments is not None and taken.accident_month is not None:
        moves = Payments(taken.accident_month[taken.claim], month, taken.paid)
        own, others = (
            added_payments([(1, moves)]),
            added_payments([(1, history.payments), (-1, moves)]),
        )
    return (
        replace(history, amounts=rest, claims=left, payments=others),
        replace(history, amounts=amounts, claims=taken, payments=own, late_entries=None),
    )
