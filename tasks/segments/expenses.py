"""Each segment's ratio of unallocated expenses to claims."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings.parts import UnallocatedExpenses
from ...models import Triangle
from .currency import Exchange
from .names import own_or_general


class Unallocated(NamedTuple):
    ratio: float
    opening_share: float


def unallocated(
    triangles: Mapping[str, Triangle],
    entries: Sequence[UnallocatedExpenses],
    rates: Mapping[str, Exchange],
) -> dict[str, Unallocated]:
    """For the segments that have any. Expenses paid are set against all that share the entry."""
    found = {}
    for entry in entries:
        sharing = [name for name in triangles if own_or_general(entries, name) is entry]
        if (share := entry.ratio) is None and sharing:
            claims = sum(
                (1 if entry.segment else rates[name].rate) * _paid_in(triangles[name], year)
                for name in sharing
                for year in entry.paid
            )
            if not claims > 0:
                raise Refused(
                    "unallocated_expenses.paid: the claims paid in those years are not known. Name "
                    "calendar years that the input covers in full, or give a ratio."
                )
            share = sum(entry.paid.values()) / claims
        found |= dict.fromkeys(sharing, Unallocated(share or 0, entry.opening_share))
    return found


def _paid_in(triangle: Triangle, year: int) -> float:
    ends = date(year - 1, 12, 31), date(year, 12, 31)
    known = [end in triangle.month_ends or end < triangle.grid.first_origin for end in ends]
    if not all(known):
        return np.nan
    start, end = (triangle.at(e).latest_paid.sum() if e in triangle.month_ends else 0 for e in ends)
    return float(end - start)
