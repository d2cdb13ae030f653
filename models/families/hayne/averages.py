"""A triangle as Hayne's likelihood sees it: payments per unit of exposure."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.grid import Grid
from ...core.model import Declined, listed
from ...core.sharing import shared
from ...core.triangle import Triangle
from ...development.cape_cod import excluded_moves
from ...numerics.arithmetic import divide
from .exposure import exposure_of


@dataclass(frozen=True)
class Averages:
    """Arrays by cell are zero wherever `seen` is false."""

    grid: Grid
    values: Floats
    """A, by cell."""
    seen: Bools
    """The cells that are fitted."""
    exposure: Floats
    """W, by origin; zero for an origin that is left out and forecast to pay nothing."""
    to_date: Floats
    """Paid in the `elapsed` cells per unit of exposure, by origin."""
    elapsed: Bools
    """Past cells, less the excluded ones of an origin that has others."""
    by_age: Floats
    """Exposure-weighted mean of A."""
    floor: Floats
    """By age, what is added to the squared mean in the variance; zero if every A is positive."""
    moving: Bools
    """Ages with some payment. The others say nothing about the variance."""
    notes: tuple[str, ...]

    @staticmethod
    @shared
    def of(triangle: Triangle, own_levels: bool) -> Averages:
        """With `own_levels`, an origin that has paid nothing on balance has a level of zero."""
        exposure, notes = exposure_of(triangle)
        paid = np.where(triangle.usable, triangle.increments, 0)
        if own_levels:
            unpaid = (exposure > 0) & (triangle.latest_paid <= 0)
            if unpaid.any():
                exposure = np.where(unpaid, 0, exposure)
                origins = listed(triangle.grid.label(i) for i in np.flatnonzero(unpaid))
                notes.append(f"Nothing is paid on balance, so nothing is forecast, for {origins}.")
            so_far = paid[:, : triangle.grid.latest_age[-1] + 1]
            if exposure[-1] > 0 and so_far[-1].any() and not so_far[:-1].any() and paid[:-1].any():
                exposure = np.append(exposure[:-1], 0)
                notes.append(
                    "No other origin had paid anything by the newest one's age, so its level "
                    "cannot be estimated and nothing is forecast for it."
                )
        live = exposure > 0
        seen = triangle.usable & live[:, None]
        per_unit = divide(1, exposure)
        values = paid * per_unit[:, None]
        if not (values > 0).any():
            raise Declined("too_little_data", "There are no payments to fit.")

        volume = np.maximum(exposure @ seen, exposure[live].min())
        squares = exposure @ values**2 / volume
        # Sums of ledger entries that cancel leave rounding dust, which is not a payment.
        dust = 1e-12 * values.max()
        moving = squares > dust**2
        floor = squares * (exposure @ (seen & (values <= dust))) / volume
        if not moving.all():
            # An age without payments borrows from the nearest with some, less as it gets further.
            gaps = np.abs(np.arange(len(moving))[:, None] - np.flatnonzero(moving))
            borrowed = squares[moving][gaps.argmin(axis=1)] / (1 + gaps.min(axis=1)) ** 2
            floor = np.where(moving, floor, borrowed)
        if floor.any():
            notes.append(
                "Some payments are zero or negative, so at those ages the variance has a floor "
                "and does not vanish with the mean."
            )
        excluded = excluded_moves(triangle, triangle.paid, "paid") & seen.any(axis=1, keepdims=True)
        to_date = triangle.latest_paid - triangle.increments.sum(axis=1, where=excluded)
        grid, by_age = triangle.grid, exposure @ values / volume
        past = (to_date * per_unit, ~grid.future & ~excluded)
        return Averages(grid, values, seen, exposure, *past, by_age, floor, moving, tuple(notes))

    def steadied(self) -> Averages:
        """With a floor at every age, so that bending the mean does little to the variance."""
        note = (
            "The paper's likelihood has no sound maximum, so the variance has a floor at all ages."
        )
        return replace(self, floor=self.sizes**2, notes=(*self.notes, note))

    @property
    def sizes(self) -> Floats:
        """The typical size of A at each age, whatever its sign."""
        return np.sqrt(self.by_age**2 + self.floor)

    def levels(self, pattern: Floats) -> Floats:
        """Rough multiples of a positive pattern, by origin; 1 where no payment is seen."""
        totals = np.abs(self.values).sum(axis=1)
        return np.where(totals > 0, divide(totals, self.seen @ pattern), 1)

    def margins(self) -> tuple[Floats, Floats]:
        """Rough levels, and the pattern that with them gives each age's total."""
        level = self.levels(self.sizes)
        return level, self.exposure @ self.values / ((self.exposure * level) @ self.seen)

    def require_every_age(self) -> None:
        if not (known := self.seen.any(axis=0)).all():
            age = self.grid.ages[known.argmin()]
            raise Declined("too_little_data", f"No origin shows what is paid at age {age} months.")
