"""The two-part treatment of zero and negative increments (Verrall 1989, section 6.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints

_STEPS = 2**16
_TIE = 1e-9
"""Payments and recoveries that cancel to this share are equal, in any currency unit."""


@dataclass(frozen=True, eq=False)
class Signs:
    """By age, the law of a multiplier on a cell's lognormal amount.

    The linear model describes an age's main side: its payments, or its recoveries if they add up
    to more. The multiplier is `side` for that side, `other` for the opposite one, or else zero.
    """

    side: Floats
    """1 for payments, -1 for recoveries."""
    main_chance: Floats
    other: Floats
    """The average increment on the opposite side, over the average size on the main one."""
    other_chance: Floats

    @classmethod
    def of(cls, amounts: Floats, seen: Bools) -> Signs:
        """Frequencies among the cells seen. An age with none is taken to pay for certain."""
        amounts = np.where(seen, amounts, 0)
        side = np.where(amounts.sum(axis=0) < -_TIE * np.abs(amounts).sum(axis=0), -1.0, 1.0)
        main, opposite = amounts * side > 0, amounts * side < 0
        cells, mains, others = seen.sum(axis=0), main.sum(axis=0), opposite.sum(axis=0)
        ratio = amounts.sum(axis=0, where=opposite) / np.abs(amounts.sum(axis=0, where=main))
        return cls(
            side,
            np.where(cells > 0, mains / cells, 1.0),
            np.where(others > 0, ratio * mains / others, 0.0),
            others / np.maximum(cells, 1),
        )

    @property
    def mean(self) -> Floats:
        return self.main_chance * self.side + self.other_chance * self.other

    @property
    def variance(self) -> Floats:
        return np.maximum(self.main_chance + self.other_chance * self.other**2 - self.mean**2, 0)

    @property
    def mixed(self) -> Bools:
        """Ages whose increments are not all positive."""
        return self.main_chance * self.side < 1

    def apply(self, draws: Floats, ages: Ints, rng: np.random.Generator) -> None:
        """Multiply draws, a row for each cell at `ages`, by random signs in place."""
        rows = np.flatnonzero(self.mixed[ages])
        if not rows.size:
            return
        law = [self.side, self.main_chance * _STEPS, self.other, (1 - self.other_chance) * _STEPS]
        side, below, other, above = np.array(law, np.float32)[:, ages[rows], None]
        size = rows.size * draws.shape[1]
        bits = rng.bit_generator.random_raw(-(-size // 4)).view(np.uint16)
        luck = bits[:size].reshape(rows.size, -1).astype(np.float32)
        multiplier = (luck < below) * side
        if other.any():
            multiplier += (luck >= above) * other
        draws[rows] *= multiplier
