"""How much say each model has in each origin. Arrays have models down and origins across.

A model's weight in an origin is its weight in the segment times three credibilities, each between
0 and 1, scaled to sum to 1 again. They are for what it knows of the origin, for its record at that
age, and for its agreement with the models that those two favour.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.triangle import Triangle
from ..development.departures import ramp
from ..development.neighbours import expected_ultimates
from ..families.young_origins import YOUNG
from ..numerics.arithmetic import ROUNDING, divide
from .run_off import RunOff

RECORD_TOLERANCE = 2.0
"""Past squared errors of this many times the typical ones halve a model's weight."""
AGREEMENT_TOLERANCE = 8.0
"""Likewise its expected squared distance from the consensus."""
ONE_OFF_TOLERANCE = 0.1
"""Likewise the square of its reaction to a one-off, against that same typical distance."""
NEGLIGIBLE = 0.001
"""A smaller weight becomes zero."""
_LEAST = 1e-30
"""No credibility is quite zero, so that an origin which no model knows still has weights."""


class Opinions(NamedTuple):
    """Today's forecasts."""

    reserve: Floats
    sd: Floats
    cells: Floats
    """Expected payments, with a last axis for the age."""
    overreaction: Floats
    """How far one-offs on the latest diagonal move the reserve, beyond what is due."""


class Credibility(NamedTuple):
    weights: Floats
    """They sum to 1 in each origin."""
    record: Floats
    agreement: Floats


def credible_weights(
    weights: Floats, opinions: Opinions, run_off: RunOff, learning: float
) -> Credibility:
    """From `weights` that allow for `knowledge`. `learning` is how far the record counts.

    The record is judged twice: on payments alone, and then with the reserves that this first
    blend still holds, since young origins may have paid little since the cut.
    """

    def judged(still_expected: Floats | None) -> Credibility:
        record = _record(weights, run_off.squared_errors(still_expected))
        record = 1 - learning + learning * record
        agreement = _agreement(weights * record, opinions)
        found = normalised(weights * record * agreement)
        return Credibility(normalised(np.where(found < NEGLIGIBLE, 0, found)), record, agreement)

    return judged(np.einsum("mi,mia->ia", judged(None).weights, opinions.cells))


def knowledge(triangle: Triangle, reserve: Floats) -> Floats:
    """Near zero where a model takes an origin that has yet to pay for one with no claims.

    A chain ladder multiplies nothing into nothing. Credibility falls with the square of the model's
    ultimate, once that is under half of the reserve that the neighbouring origins suggest.
    """
    grid, expected = triangle.grid, expected_ultimates(triangle, triangle.paid, "paid")
    paid, ultimate = np.maximum(triangle.latest_paid, 0), expected.ultimate * grid.exposed
    to_come = ultimate - expected.ultimate * expected.pattern[grid.latest_age]
    found = divide(paid + reserve, to_come / 2).clip(0, 1) ** 2
    shown = ramp(divide(paid, ultimate), 0, YOUNG)
    return np.where(to_come > 0, found + (1 - found) * shown, 1).clip(min=_LEAST)


def _agreement(weights: Floats, opinions: Opinions) -> Floats:
    """Low for a reserve that is far from the consensus, very uncertain, or driven by a one-off."""
    reserve, sd, _, overreaction = opinions
    usual = reserve - overreaction
    consensus = interquartile_mean(usual, weights)
    distance = np.hypot(usual - consensus, sd)
    typical = interquartile_mean(distance, weights) + ROUNDING**0.5 * np.abs(consensus).max()
    near = _credibility(divide(distance, typical) ** 2 / AGREEMENT_TOLERANCE)
    return near * _credibility(divide(overreaction, typical) ** 2 / ONE_OFF_TOLERANCE)


def _record(weights: Floats, squared_errors: Floats | None) -> Floats:
    """The typical error is a harmonic mean, so that many bad models do not excuse each other."""
    if squared_errors is None:
        return np.ones_like(weights)
    errors = squared_errors / squared_errors.max() + ROUNDING
    typical = 1 / (normalised(weights) / errors).sum(axis=0)
    return _credibility(errors / typical / RECORD_TOLERANCE)


def _credibility(ratio: Floats) -> Floats:
    """1 / (1 + ratio^2): near 1 for a small ratio, a half at 1, and then falling quickly."""
    return np.fmax(1 / (1 + ratio.clip(max=_LEAST**-0.5) ** 2), _LEAST)


def interquartile_mean(values: Floats, weights: Floats) -> Floats:
    """The weighted mean of each column's middle half. Unlike a median, it never jumps."""
    order = values.argsort(axis=0)
    values, weights = (np.take_along_axis(a, order, axis=0) for a in (values, normalised(weights)))
    reached = weights.cumsum(axis=0)
    inside = reached.clip(0.25, 0.75) - (reached - weights).clip(0.25, 0.75)
    return 2 * np.where(inside > 0, inside * values, 0).sum(axis=0)


def normalised(weights: Floats) -> Floats:
    return weights / weights.sum(axis=0)
