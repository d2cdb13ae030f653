"""What a published reserve allows for after the triangle's last age, and what it leaves out."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data_contracts.messages import MATERIAL, Message
from ...models import Forecast, Grid
from ...models.core.arrays import Floats
from ...models.methods.registry import METHODS, ultimates_by_method
from ...models.numerics.arithmetic import ROUNDING, divide
from ...models.numerics.distribution import with_total
from ...models.tail.estimate import Estimate
from ...models.tail.shape import Tail
from ..fit.adjustment import Adjustment
from ..fit.stage import PartFit
from ..segments.picks import BLEND, RATIO
from .picks import PartValue
from .reserve import Reserve
from .valuation import Valuation

LARGE, LARGE_BESIDE_PAID = 1 / 3, 0.1
"""An estimated tail needs attention above these shares of the reserve and of paid to date."""
SLOW = 0.25
"""So does one on paid alone, from this `slowness`."""


class TailAmounts(NamedTuple):
    """The columns of the table `tail`. Arrays run over the origins and then their total."""

    method: str
    development: int
    amount: Floats
    sd: Floats
    case_reserve: Floats
    left_out: Floats
    basis: str
    stops: bool


def part_tail(
    one: PartValue, fit: PartFit, adjustment: Adjustment
) -> tuple[TailAmounts, list[Message]]:
    """With any inflation. An origin has the tails of the sources that are picked for it."""
    assert one.picked is not None and one.inflated is not None
    grid, tail, model = one.part.data.grid, adjustment.tail, one.part.model
    later, picked, inflated = (
        _after_last_age(r, grid) for r in (one.blend, one.picked, one.inflated)
    )
    stopping = tail is None and (not model or getattr(model, "to_last_age", False))
    paid_tail = one.part.triangle.selections.of("paid").tail_factor
    finished = tail is not None and tail.is_nil
    named = {s.source for origin in one.origins for s in origin.sources}
    tails = _method_tails(one, named & METHODS.keys()) | {BLEND: later, RATIO: picked}
    tails |= {n: _after_last_age(fit.fitted[n].forecast, grid) for n in named & fit.fitted.keys()}
    amount, modelled, stopped = np.zeros((3, grid.n_origins))
    for i, origin in enumerate(one.origins):
        for source, weight, _ in origin.sources:
            amount[i] += weight * tails[source][i] if source in tails else 0
            if source in METHODS:
                stopped[i] += weight * (METHODS[source].on_paid and not (paid_tail or finished))
            elif source in tails:
                modelled[i] += weight
                stopped[i] += weight * stopping
    amount *= np.where(picked != 0, divide(inflated, picked), 1)
    sd = np.sqrt(tail.variances(later)) if tail else np.zeros(grid.n_origins + 1)
    case = np.full(grid.n_origins + 1, np.nan) if model else _case_reserves(adjustment)
    left_out = with_total(stopped * case[:-1]) if stopped.any() else np.full_like(case, np.nan)
    basis = _basis(adjustment) if tail or stopping else "Each claim is followed to its end."
    if (modelled < 1 - ROUNDING).any():
        others = f" Otherwise: {basis[0].lower()}{basis[1:]}" * bool(modelled.any())
        basis = f"What the selected tails add to the picked methods.{others}"
    method = adjustment.tail_choice.method if tail else "none" if stopping else "auto"
    about = with_total(amount), sd, case, left_out, basis, bool(stopped.any())
    at_stake = modelled @ later, sd[-1], modelled @ case[:-1], one.inflated.by_origin.sum()
    finding = None if model else _finding(adjustment, *map(float, at_stake))
    return TailAmounts(method, int(grid.ages[-1]), *about), [finding] if finding else []


def whole_tail(valuation: Valuation, parts: Mapping[str, TailAmounts]) -> TailAmounts:
    """The signed sum of the parts' tails, with their share of any unallocated expenses."""
    assert valuation.claims is not None and valuation.gross is not None
    signed = [(one.part.sign, parts[one.part.name]) for one in valuation.added]
    main, grid = signed[0][1], valuation.segment.data.grid

    def added(column: str) -> Floats:
        amounts = np.array([sign * getattr(own, column) for sign, own in signed])
        return np.where(np.isnan(amounts).all(axis=0), np.nan, np.nansum(amounts, axis=0))

    claims, gross = (_after_last_age(r, grid) for r in (valuation.claims, valuation.gross))
    amount = added("amount")[:-1] * np.where(claims != 0, divide(gross, claims), 1)
    others = abs(added("amount")[-1] - main.amount[-1]) > MATERIAL * abs(amount.sum())
    return main._replace(
        amount=with_total(amount),
        sd=np.sum([own.sd for _, own in signed], axis=0),
        case_reserve=added("case_reserve"),
        left_out=added("left_out"),
        basis=main.basis + " The other parts add their own." * bool(others),
        stops=any(own.stops for _, own in signed),
    )


def _after_last_age(reserve: Reserve | Forecast | None, grid: Grid) -> Floats:
    return np.zeros(grid.n_origins) if reserve is None else reserve.mean[:, grid.n_ages :].sum(1)


def _method_tails(one: PartValue, methods: Collection[str]) -> dict[str, Floats]:
    """Each method's ultimates, less what they would be with no tail selected."""
    triangle = one.part.triangle
    own = triangle.selections
    if "tail_factor" not in own.kinds:
        return {}
    by_basis = {basis: replace(made, tail_factor=None) for basis, made in own.by_basis.items()}
    bare = replace(triangle, selections=replace(own, tail_factor=None, by_basis=by_basis))
    return {
        name: np.nan_to_num(tailed - without)
        for name, without in ultimates_by_method(bare, methods).items()
        if isinstance(tailed := one.estimates[name], np.ndarray) and isinstance(without, np.ndarray)
    }


def _case_reserves(adjustment: Adjustment) -> Floats:
    """Expected at the last age, less what origins that have passed it should have paid since."""
    estimate, triangle = adjustment.estimate, adjustment.triangle
    if estimate is None or estimate.source != "case_reserves" or estimate.outstanding is None:
        unknown = estimate is None or triangle.incurred is None
        return np.full(triangle.grid.n_origins + 1, np.nan if unknown else 0.0)
    to_come = estimate.tail.to_come(triangle.grid).sum(axis=1)
    return with_total(estimate.outstanding.at_last_age * to_come)


def _finding(
    adjustment: Adjustment, amount: float, sd: float, case: float, reserve: float
) -> Message | None:
    last = f"{adjustment.triangle.grid.ages[-1]} months"
    if adjustment.tail_choice.method == "auto":
        paid = np.nansum(adjustment.triangle.latest_paid)
        slow = adjustment.estimate and adjustment.estimate.slowness >= SLOW
        if slow and amount > MATERIAL * reserve > 0:
            message = (
                f"Payments have not yet died down at {last}, and without case reserves little "
                f"shows when they will. The tail of {amount:,.0f} rests mostly on an assumption, "
                "and could be twice as much. Supply incurred amounts, or set it under [tail]."
            )
            return Message("review", "large_tail", message, amount=sd)
        if reserve <= 0 or amount <= max(LARGE * reserve, LARGE_BESIDE_PAID * abs(paid)):
            return None
        message = (
            f"{amount / reserve:.0%} of the reserve is paid after {last}, which no origin has yet "
            "shown. Compare the tail with an older book or a benchmark, and set it under [tail]."
        )
        return Message("review", "large_tail", message, amount=sd)
    if not case - max(amount, 0) > MATERIAL * abs(reserve):
        return None
    kind, outcome = "no_tail", "No tail is applied, so the reserve leaves them out"
    if adjustment.tail is not None:
        kind, outcome = "short_tail", f"The chosen tail comes to only {amount:,.0f}"
    message = (
        f"Case reserves of {case:,.0f} are expected to be still open at {last}. {outcome}. "
        "The tail method auto allows for them."
    )
    return Message("review", kind, message, amount=case - amount)


def _basis(adjustment: Adjustment) -> str:
    tail, choice = adjustment.tail, adjustment.tail_choice
    last = f"{adjustment.triangle.grid.ages[-1]} months"
    if tail is None:
        return f"No tail: payments after {last} are left out."
    if choice.method == "factor":
        return f"A given factor of {tail.factor:g} on paid at {last}."
    if choice.method == "auto" and adjustment.estimate is not None:
        return _estimated_basis(adjustment.estimate, last)
    curve = choice.method.replace("_", " ")
    return f"An {curve} curve through the paid link ratios: {_factor(tail)} on paid at {last}."


def _estimated_basis(estimate: Estimate, last: str) -> str:
    tail, outstanding = estimate.tail, estimate.outstanding
    if tail.is_nil:
        return f"Nil: the latest ages show nothing left to pay after {last}."
    if outstanding is None:
        fall = -np.expm1(-1 / estimate.paid.life)
        slow = " They have not yet died down, so it is uncertain." * (estimate.slowness >= SLOW)
        return f"Payments go on after {last}, falling by {fall:.0%} a year: {_factor(tail)}.{slow}"
    what = "Case reserves" if estimate.source == "case_reserves" else "The average cost of claims"
    words = f"{what} expected to be open at {last}"
    assert tail.amounts is not None
    if (held := outstanding.at_last_age.sum()) * tail.amounts.sum() <= 0:
        words = f"The development of paid and incurred that is still going on at {last}"
    elif change := round(100 * (tail.amounts.sum() / held - 1)):
        words += f", {'plus' if change > 0 else 'less'} {abs(change)}% for later development"
    return f"{words}: {_factor(tail)}."


def _factor(tail: Tail) -> str:
    return f"a factor of {tail.factor:.3f}"
