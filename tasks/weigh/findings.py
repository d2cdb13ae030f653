"""What weighing the models shows that a reader of the reserve should know."""

from collections.abc import Iterator

import numpy as np

from ...data_contracts.messages import MATERIAL, Message
from ...models.blending.credibility import interquartile_mean
from ...models.blending.mixture import overall_weights
from ...models.core.arrays import Bools, Floats
from ...models.development.shifts import CLEAR, Shift
from .panel import Panel

_SHIFTS = {
    ("case_adequacy", True): "Case reserves are a larger share of incurred",
    ("case_adequacy", False): "Case reserves are a smaller share of incurred",
    ("settlement_speed", True): "Claims are being settled faster",
    ("settlement_speed", False): "Claims are being settled more slowly",
}
_CHANGES = {
    "case_adequacy": "Against payments, the size of open claims' case reserves",
    "settlement_speed": "The rate at which open claims are settled",
}


def findings(panel: Panel, weights: Floats) -> list[Message]:
    """`weights` are by model and origin. Amounts are before any selections and tail."""
    reserve = (weights * panel.opinions.reserve).sum(axis=0)
    overall, size = overall_weights(weights, reserve), abs(reserve.sum())
    shifts = [one for shift in panel.shifts for one in _shift(panel, shift, overall, size)]
    return [*shifts, *_one_offs(panel, weights, size)]


def _shift(panel: Panel, shift: Shift, weights: Floats, reserve: float) -> Iterator[Message]:
    misled = panel.misled(shift)
    if shift.strength < CLEAR or not weights.any() or not misled.any():
        return
    reads = "case reserves" if shift.kind == "case_adequacy" else "paid alone"
    message = f"{_SHIFTS[shift.kind, shift.rising]} than {shift.years} years ago"
    if change := shift.change:
        message = f"{_CHANGES[shift.kind]} has {change.described(panel.triangle.grid)}"
    if shift.kind == "case_adequacy":
        message += f", as if they had been {'strengthened' if shift.rising else 'weakened'}"
    message += ". "
    amount = None
    if misled.all():
        message += f"Every model here reads {reads}, and takes this for a change in the claims."
    else:
        sound = ~np.any([panel.misled(other) for other in panel.shifts], axis=0)
        amount = _view(panel, misled) - _view(panel, sound if sound.any() else ~misled)
        if abs(amount) <= MATERIAL * reserve:
            return
        message += (
            f"The models that read {reads} give {_more(amount)} than the others, and have "
            f"{weights[misled].sum():.0%} of the weight."
        )
    yield Message(
        "review", shift.kind, f"{message} Ask whether claims handling has changed.", amount=amount
    )


def _one_offs(panel: Panel, weights: Floats, reserve: float) -> Iterator[Message]:
    """One finding, under the origin with the largest."""
    if (one_offs := panel.one_offs) is None:
        return
    triangle, overreaction = panel.triangle, panel.opinions.overreaction
    grid, sizes = triangle.grid, np.array(one_offs)
    latest = np.arange(grid.n_origins), grid.latest_age
    sizes *= [panel.selections.allowed(grid, basis)[latest] for basis in ("paid", "incurred")]
    developed = float(np.sum(panel.start @ overreaction))
    at_stake = max(abs(developed), sizes[1].sum())
    if not sizes.any() or at_stake <= MATERIAL * reserve:
        return
    measure, origin = np.unravel_index(sizes.argmax(), sizes.shape)
    what = "case reserves are" if measure else "payments are"
    others = np.count_nonzero(sizes) - 1
    more = f", as are {others} more of the diagonal's amounts" if others else ""
    kept = float((weights * overreaction).sum())
    message = (
        f"The latest {what} {sizes.max():,.0f} above what {grid.label(origin)} would "
        f"usually show{more}. Against taking that as a one-off, the starting weights would reserve "
        f"{_more(developed)}, and the blend reserves {_more(kept)}. If it is one, exclude its "
        "link or pick the origin's ultimate."
    )
    yield Message("review", "outlier", message, origin=grid.origins[origin], amount=at_stake)


def _view(panel: Panel, group: Bools) -> float:
    """The reserve by the middle of some models."""
    weights = (panel.start[:, None] * panel.knowledge)[group]
    return float(interquartile_mean(panel.opinions.reserve[group], weights).sum())


def _more(amount: float) -> str:
    return f"{abs(amount):,.0f} {'less' if amount < 0 else 'more'}"
