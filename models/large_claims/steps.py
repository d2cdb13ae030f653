"""A year's development of an open claim, resampled from past claims of like age and size.

The idea is from Murphy and McLennan (2006), "A method for projecting individual large claims".
A past claim with size s paid p in its next year, and ended it with a case reserve c. A claim of
size s' that draws it pays p s'/s, ends with c s'/s, and closes if that claim closed.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.model import Declined
from .claim_years import ClaimYears, claim_size

FEWEST_STEPS = 30
"""The oldest ages are pooled until they have this many years of open claims to draw from."""
FEWEST_NEIGHBOURS = 30
SMALL = 0.25
"""This share of the median size is added to s and s', so that a token reserve scales nothing up."""


class State(NamedTuple):
    payment: Floats
    """In the year."""
    case_reserve: Floats
    is_open: Bools


class Steps:
    """Every year that an open claim has been seen to go through, sorted by age and then size."""

    def __init__(self, years: ClaimYears) -> None:
        claim, year = np.nonzero(years.is_open[:, :-1])
        if len(claim) < FEWEST_STEPS:
            raise Declined(
                "too_little_data",
                f"It needs {FEWEST_STEPS} cases of a claim that was open a year or more ago.",
            )
        age = year - years.accident_year[claim]
        self.oldest_age = int(age.max())
        pooled_from = int(np.sort(age)[-FEWEST_STEPS])
        age, size = (
            np.minimum(age, pooled_from),
            claim_size(years.paid, years.case_reserve)[claim, year],
        )
        order = np.lexsort((size, age))
        claim, year = claim[order], year[order]
        self._size = size[order]
        self._small = SMALL * np.median(size[size > 0]) if size.any() else 1
        self._ages, self._starts = np.unique(age[order], return_index=True)
        case = np.zeros_like(years.paid) if years.case_reserve is None else years.case_reserve
        payment = years.paid[claim, year + 1] - years.paid[claim, year]
        self._next = State(payment, case[claim, year + 1], years.is_open[claim, year + 1])

    def draw(self, age: Ints, size: Floats, rng: np.random.Generator) -> State:
        """The next year of each claim. `age` is in whole years since its accident year."""
        pool = np.searchsorted(self._ages, age).clip(max=len(self._ages) - 1)
        donor = np.empty(len(age), np.intp)
        for k, (start, stop) in enumerate(
            zip(self._starts, [*self._starts[1:], None], strict=True)
        ):
            own = np.flatnonzero(pool == k)
            donor[own] = start + _neighbours(self._size[start:stop], size[own], rng)
        scale = (size + self._small) / (self._size[donor] + self._small)
        payment, case, is_open = self._next
        return State(payment[donor] * scale, case[donor] * scale, is_open[donor])


def _neighbours(sorted_sizes: Floats, size: Floats, rng: np.random.Generator) -> Ints:
    """For each size, one of the 2 sqrt(n) nearest in rank, or of all that are equal to it.

    Near the largest, fewer are taken, so that they are not nearly all smaller than it.
    """
    n = len(sorted_sizes)
    low, high = (np.searchsorted(sorted_sizes, size, side) for side in ("left", "right"))
    width = np.maximum(np.minimum(int(2 * n**0.5), 2 * (n - high)), FEWEST_NEIGHBOURS)
    width = np.maximum(high - low, width).clip(max=n)
    first = ((low + high - width) // 2).clip(0, n - width)
    return first + (rng.random(len(size)) * width).astype(np.intp)
