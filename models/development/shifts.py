"""Recent changes of practice: in the adequacy of case reserves, or in the speed of settlement.

Either moves the share of incurred that is still held as case reserves. They are told apart by the
share of claims that are closed or, without counts, by whether paid or incurred left its earlier
pattern. Berquist and Sherman (1977) read the same ratios by eye. A ledger's single claims show
both more clearly, and date them: see `practice`.
"""

from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.triangle import Triangle
from .departures import Expectation, expectation, ramp
from .practice import Change, change_in_adequacy, change_in_average_reserve, change_in_speed

YEARS = (2, 3)
"""The latest diagonal is compared with those that are at least this much older."""
SIGNIFICANT = 3.0
"""A shift starts to count at this many standard errors, and counts fully at twice as many."""
CLEAR = 1 / 3
"""The strength of a shift at four standard errors, from which it is reported."""
LEAST_NOISE = 0.005
"""No amount is taken to be predictable to less than this share of its base."""
_CONFIRMING = (2.0, 4.0)
"""In standard errors, where a ledger starts to confirm a triangle's shift, and does so fully."""
_TELLING = 0.05
"""Ages at which a share is this close to 0 or 1 say little."""

Kind = Literal["case_adequacy", "settlement_speed"]


class Shift(NamedTuple):
    kind: Kind
    rising: bool
    """Whether reserves are stronger, or settlement faster."""
    strength: float
    """Above 0, and 1 when the evidence is clear."""
    years: int
    counted: bool
    """Whether claim counts were there to tell the kinds apart."""
    change: Change | None = None
    """Its size and date, if it was found in a ledger's claims."""

    @property
    def is_unmistakable(self) -> bool:
        """Whether claims or their counts bear it out, or else claims are being settled faster.

        On amounts alone, higher case reserves or slower payments may as well mean worse claims,
        and lower case reserves may mean earlier payments.
        """
        return self.counted or (self.kind == "settlement_speed" and self.rising)


def find_shifts(triangle: Triangle) -> list[Shift]:
    """Those that a ledger's claims show, and the triangle's own if it is clearer than they are."""
    changes: dict[Kind, Change | None] = {
        "case_adequacy": change_in_adequacy(triangle.history),
        "settlement_speed": change_in_speed(triangle.history),
    }
    shifts = {
        kind: Shift(kind, found.size > 0, found.strength, -(-found.months_ago // 12), True, found)
        for kind, found in changes.items()
        if found
    }
    with np.errstate(all="ignore"):
        own = max((_shift(triangle, years) for years in YEARS), key=lambda s: s.strength)
    if own.strength and own.kind == "case_adequacy":
        own = _on_many_claims(own, triangle)
    if own.strength > max((shift.strength for shift in shifts.values()), default=0):
        shifts[own.kind] = own
    return list(shifts.values())


def _on_many_claims(shift: Shift, triangle: Triangle) -> Shift:
    """One large reserve can move a triangle's ratios, but not a ledger's average log reserve."""
    if (level := change_in_average_reserve(triangle.history)) is None:
        return shift
    evidence = level.size / level.error * (1 if shift.rising else -1)
    return shift._replace(strength=shift.strength * float(ramp(evidence, *_CONFIRMING)))


def _shift(triangle: Triangle, years: int) -> Shift:
    grid, paid, incurred = triangle.grid, triangle.paid, triangle.incurred
    earlier = grid.period * grid.step_months <= -12 * years

    def share(part: Floats, whole: Floats) -> tuple[float, Bools]:
        """How far the latest diagonal's share has moved, and the cells that can tell."""
        usual = expectation(part, whole, earlier)
        telling = np.abs(usual.mean / whole - 0.5) < 0.5 - _TELLING
        telling &= (earlier & np.isfinite(part)).any(axis=0)
        return _departure(part, whole, usual, telling & (grid.period == 0)), telling

    def development(cumulative: Floats, telling: Bools) -> float:
        moves, before = np.diff(cumulative), cumulative[:, :-1]
        seen = (earlier[:, 1:] & np.isfinite(moves)).any(axis=0)
        usual = expectation(moves, before, earlier[:, 1:])
        return _departure(moves, before, usual, ~earlier[:, 1:] & telling[:, :-1] & seen)

    def found(kind: Kind, departure: float, clarity: Floats | float) -> Shift:
        strength = clarity * ramp(abs(departure), SIGNIFICANT, 2 * SIGNIFICANT)
        return Shift(kind, bool(departure > 0), float(strength), years, closing is not None)

    closing = None
    if (closed := triangle.closed_count) is not None and triangle.reported_count is not None:
        still_open, telling = share(triangle.reported_count - closed, triangle.reported_count)
        closing = -still_open if telling.any() else None
    if incurred is None:
        return found("settlement_speed", closing or 0, 1)
    held, telling = share(incurred - paid, incurred)
    if abs(held) <= SIGNIFICANT:
        return found("case_adequacy", held, 0)

    # Each departure is signed so that it is positive if it would explain the move in `held`.
    sign = np.sign(held)
    settling = max(-sign * development(paid, telling), 0)
    if closing is None:
        lead = max(sign * development(incurred, telling), 0) - 2 * settling
    else:
        # Counts are steadier than amounts, so a change of speed would show in them too.
        lead = abs(held) - 2 * max(-sign * closing, settling)
    clarity = ramp(abs(lead), 0, SIGNIFICANT)
    if lead > 0:
        return found("case_adequacy", held, clarity)
    return found("settlement_speed", -held, clarity)


def _departure(amount: Floats, base: Floats, usual: Expectation, cells: Bools) -> float:
    """The sum of some cells' standardised residuals, in standard errors.

    Each is capped, so that one outlier among four or more cells is not taken for a shift.
    """
    residuals = ((amount - usual.mean) / np.hypot(usual.sd, LEAST_NOISE * base))[cells]
    residuals = residuals[np.isfinite(residuals)].clip(-2 * SIGNIFICANT, 2 * SIGNIFICANT)
    return float(residuals.sum() / np.sqrt(max(len(residuals), 1)))
