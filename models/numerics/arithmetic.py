"""Arithmetic on amounts that may be zero or unknown."""

import numpy as np

from ..core.arrays import Floats, Ints

ROUNDING = 1e-12
"""A sum this small beside its terms is zero."""


def divide(top: Floats | float, bottom: Floats | Ints) -> Floats:
    """Zero where `bottom` is."""
    return top / np.where(bottom == 0, np.inf, bottom)


def ratio(top: Floats, bottom: Floats, otherwise: float = 0) -> Floats:
    """`top / bottom` wherever `bottom` is positive."""
    positive = bottom > 0
    return np.where(positive, top / np.where(positive, bottom, 1), otherwise)


def row_medians(values: Floats) -> Floats:
    """As `np.nanmedian`, which is slow on small arrays."""
    ordered, count = np.sort(values, axis=1), np.isfinite(values).sum(axis=1)
    rows = np.arange(len(values))
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
