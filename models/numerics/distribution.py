"""Draws reduced to their mean, error and a few percentiles."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .draws import percentiles

RESERVE_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
RANGE_LEVELS = (0.05, 0.95)


class Distribution(NamedTuple):
    """Each array runs over the origins, and then their total."""

    mean: Floats
    sd: Floats
    percentiles: dict[float, Floats]
    """By probability."""


def summarise(
    draws: Floats, levels: tuple[float, ...], precision: type[np.floating] = np.float64
) -> Distribution:
    """Single precision, for the deviations from the mean, halves the cost of sorting them."""
    mean = draws.mean(axis=1)
    gaps = np.subtract(draws, mean[:, None], out=np.empty(draws.shape, precision))
    sd = np.sqrt(np.einsum("ij,ij->i", gaps, gaps, dtype=float) / gaps.shape[1])
    return Distribution(mean, sd, dict(zip(levels, mean + percentiles(gaps, levels), strict=True)))


def with_total(by_origin: Floats) -> Floats:
    """With the sum over origins as a last entry or row."""
    return np.concatenate([by_origin, by_origin.sum(axis=0, keepdims=True)])
