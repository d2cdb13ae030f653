"""Hayne's W: the measure of each origin's size by which its payments are divided."""

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.triangle import Triangle
from ...development.cape_cod import cape_cod, nearness
from ...development.closure import after_closure
from ...development.patterns import chain_ladder_pattern


def exposure_of(triangle: Triangle) -> tuple[Floats, list[str]]:
    """The first basis that covers every origin with payments, and notes on the choice.

    An origin with neither exposure nor payments has a W of zero.
    """
    paying = (np.abs(triangle.paid) > 0).any(axis=1)
    notes = []
    for name in ("exposure", "premium"):
        if (given := getattr(triangle, name)) is None:
            continue
        lacking = np.isnan(given) | (paying & (given <= 0))
        if not lacking.any():
            return np.maximum(given, 0), notes
        origin = triangle.grid.label(int(lacking.argmax()))
        notes.append(f"The {name} is not used: it is unknown or not positive for origin {origin}.")
    writing = ~after_closure(triangle)
    counts = _ultimate_counts(triangle, writing)
    if counts is not None and np.isfinite(counts).all() and (counts[paying] > 0).all():
        basis = "Reported claim counts, developed to ultimate, stand in for exposure."
        return np.maximum(counts, 0), [*notes, basis]
    basis = "With no exposure to go by, every origin from the first payment on has the same."
    return (np.maximum.accumulate(paying) & writing).astype(float), [*notes, basis]


def _ultimate_counts(triangle: Triangle, writing: Bools) -> Floats | None:
    """Claims reported, plus the chain ladder's unreported share of an average origin's claims."""
    claims = triangle.claims
    counts = triangle.reported_count if claims is None else claims.counts(triangle.grid)
    if counts is None:
        return None
    linked = np.isfinite(counts[:, :-1] + counts[:, 1:])
    grid, reported = triangle.grid, triangle.latest(counts)
    share = chain_ladder_pattern(counts, linked)[grid.latest_age]
    average = cape_cod(reported, 1.0 * writing, share, nearness(grid, decay=1.0))
    return reported + (1 - share) * average
