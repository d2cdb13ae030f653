"""Telling a book that has stopped writing business from one whose claims are yet to show."""

import numpy as np

from ..core.arrays import Bools
from ..core.triangle import Triangle

_WITNESSES = 3


def after_closure(triangle: Triangle) -> Bools:
    """The newest origins that had no business, for models that would take them to be average.

    They have no volume and no trace of a claim, and the first of them is complete and at an age by
    which every earlier origin with claims had shown one.
    """
    grid, closed = triangle.grid, np.zeros(triangle.grid.n_origins, bool)
    measures = (triangle.paid, triangle.incurred, triangle.reported_count)
    shown = np.any([np.abs(m) > 0 for m in measures if m is not None], axis=0)
    volumes = (triangle.premium, triangle.exposure, triangle.prior_ultimate)
    has_claims = shown.any(axis=1)
    written = np.any([has_claims, *(v > 0 for v in volumes if v is not None)], axis=0)
    if written[-1] or not written.any():
        return closed
    first = np.flatnonzero(written)[-1] + 1
    age = grid.latest_age[first]
    witnesses = shown[has_claims & np.isfinite(triangle.paid[:, age]), age]
    closed[first:] = grid.exposed[first] == 1 and len(witnesses) >= _WITNESSES and witnesses.all()
    return closed
