"""A triangle as the linear model sees it: logarithms of scaled increments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.grid import Grid
from ...core.model import Declined
from ...core.sharing import shared
from ...core.triangle import Triangle
from .options import Options
from .scaling import exposure_of, price_level
from .signs import Signs

_ROUNDING = 1e-11
"""An increment below this share of its cumulative amount is left over from adding floats."""
_SMALLEST_SIZE = 1e-3
"""Ages that pay less than this share of the largest are given its variance."""


@dataclass(frozen=True, eq=False)
class Observations:
    """A cell pays `scale` times (sign times exp(y) less `shift`), where y is Gaussian."""

    grid: Grid
    logs: Floats
    fitted: Bools
    """The cells whose logarithms enter the linear model."""
    scale: Floats
    """Exposure times price level; zero where nothing is forecast."""
    spread: Floats
    """By age, the variance of y as a multiple of sigma squared."""
    by_size: bool
    signs: Signs
    shift: float
    unseen_ages: Bools
    """Ages that have a future but no usable increment."""
    notes: tuple[str, ...]

    @property
    def open(self) -> Bools:
        """Future cells in which something may be paid."""
        return self.grid.future & (self.scale > 0)

    @property
    def fitted_ages(self) -> Bools:
        return self.fitted.sum(axis=0) > 0

    @staticmethod
    @shared
    def of(triangle: Triangle, options: Options, *, anchor: bool) -> Observations:
        """With `anchor`, an excluded origin keeps one cell, which then sets only its own level."""
        grid = triangle.grid
        increments = triangle.increments
        increments = np.where(np.abs(increments) <= _ROUNDING * abs(triangle.paid), 0, increments)
        paying = (increments > 0).any(axis=1) | (triangle.latest_paid > 0)
        if not (triangle.usable & (increments > 0)).any():
            raise Declined("too_little_data", "No usable increment is positive.")

        scale, notes = _scale(triangle, paying, options)
        live = scale[:, 0] > 0
        amounts = increments / scale
        seen = triangle.usable & live[:, None]
        rough = int((seen & (amounts <= 0)).sum())
        shift = _shift(amounts[seen], options) if rough else 0.0
        amounts += shift
        signs = Signs.of(amounts, seen)
        sizes = amounts * signs.side
        fitted = seen & (sizes > 0)
        if anchor and fitted[-1, 0] and fitted[:, 0].sum() == fitted[-1].sum() == 1:
            # The only payment of both its origin and its age cannot tell their effects apart.
            fitted[-1, 0] = False
        known_ages, fitted_ages = triangle.usable.any(axis=0), fitted.any(axis=0)
        if (nil := known_ages & ~fitted_ages).any():
            scale[:, nil] = 0
            notes.append(f"Ages at which nothing was paid ({nil.sum()} of them) are forecast nil.")

        typical = sizes.sum(axis=0, where=fitted) / np.maximum(fitted.sum(axis=0), 1)
        by_size = options.variance == "by_size" or (options.variance == "auto" and rough > 0)
        spread = np.ones(grid.n_ages)
        if by_size:
            spread = np.maximum(typical / typical.max(), _SMALLEST_SIZE) ** -0.5
            notes.append("The variance of the logarithms is greater at ages that pay less.")
        if rough:
            how = "shifted above zero" if shift else "given a chance of their own at each age"
            notes.append(f"Zero and negative increments ({rough} of them) are {how}.")
        if anchor:
            spare = (sizes > 0) & fitted_ages & (live & ~fitted.any(axis=1))[:, None]
            rows = np.flatnonzero(spare.any(axis=1) & grid.future[:, -1])
            fitted[rows, (spare * typical)[rows].argmax(axis=1)] = True

        logs = np.log(np.where(fitted, sizes, 1))
        unseen = grid.future[-1] & ~known_ages
        return Observations(
            grid, logs, fitted, scale, spread, by_size, signs, shift, unseen, tuple(notes)
        )


def _scale(triangle: Triangle, paying: Bools, options: Options) -> tuple[Floats, list[str]]:
    grid = triangle.grid
    exposure, notes = exposure_of(triangle, paying)
    live = paying if exposure is None else paying | _yet_to_pay(triangle, exposure)
    if (idle := ~live & grid.future[:, -1]).any():
        notes.append(f"Origins that have paid nothing get no reserve ({idle.sum()} of them).")
    volume = np.where(live, 1.0 if exposure is None else exposure, 0.0)
    scale = np.repeat(volume[:, None], grid.n_ages, axis=1)
    if options.inflation_index:
        scale *= price_level(grid, options.inflation_index, options.future_inflation)
        notes.append(
            "Payments are deflated by the index, and inflated by "
            f"{options.future_inflation:.2%} a year from the middle of {grid.valuation.year}."
        )
    return scale, notes


def _yet_to_pay(triangle: Triangle, exposure: Floats) -> Bools:
    """Origins with exposure that are too young for half of a typical origin's payments."""
    by_age = np.abs(triangle.increments).sum(axis=0, where=triangle.usable)
    progress = np.cumsum(by_age / np.maximum(triangle.usable.sum(axis=0), 1))
    return (exposure > 0) & (progress[triangle.grid.latest_age] < progress[-1] / 2)


def _shift(amounts: Floats, options: Options) -> float:
    """The constant that lifts every amount above zero, or none under the two-part treatment."""
    if options.nonpositive == "decline":
        raise Declined("unsuitable_data", "Some increments are zero or negative, and have no log.")
    if options.nonpositive == "two_part":
        return 0.0
    return float(options.shift * np.abs(amounts).mean() - amounts.min())
