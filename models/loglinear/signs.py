"""The two-part treatment of zero and negative increments (Verrall 1989, section 6.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints

_STEPS = 2**16


@dataclass(frozen=True, eq=False)
class Signs:
    """By age, the law of a multiplier on a cell's lognormal amount: 1, 0 or minus `recovery`."""

    positive: Floats
    negative: Floats
    recovery: Floats
    """The average negative increment as a share of the average positive one."""

    @classmethod
    def of(cls, amounts: Floats, seen: Bools) -> Signs:
        """Frequencies among the cells seen. An age with none is taken to pay for certain."""
        up, down = seen & (amounts > 0), seen & (amounts < 0)
        cells, ups, downs = seen.sum(axis=0), up.sum(axis=0), down.sum(axis=0)
        ratio = -amounts.sum(axis=0, where=down) * ups / (amounts.sum(axis=0, where=up) * downs)
        return cls(
            np.where(cells > 0, ups / cells, 1.0),
            downs / np.maximum(cells, 1),
            np.where(ups * downs > 0, ratio, 1.0),
        )

    @property
    def mean(self) -> Floats:
        return self.positive - self.negative * self.recovery

    @property
    def variance(self) -> Floats:
        return np.maximum(self.positive + self.negative * self.recovery**2 - self.mean**2, 0)

    def apply(self, draws: Floats, ages: Ints, rng: np.random.Generator) -> None:
        """Multiply draws, a row for each cell at `ages`, by random signs in place."""
        mixed = np.flatnonzero(self.positive[ages] < 1)
        if not mixed.size:
            return
        at, size = ages[mixed, None], mixed.size * draws.shape[1]
        bits = rng.bit_generator.random_raw(-(-size // 4)).view(np.uint16)
        luck = bits[:size].reshape(mixed.size, -1).astype(np.float32)
        multiplier = (luck < (self.positive[at] * _STEPS).astype(np.float32)).astype(np.float32)
        if self.negative.any():
            recovers = luck >= ((1 - self.negative[at]) * _STEPS).astype(np.float32)
            multiplier -= recovers * self.recovery[at].astype(np.float32)
        draws[mixed] *= multiplier
