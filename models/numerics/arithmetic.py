"""Arithmetic on amounts that may be zero."""

import numpy as np

from ..core.arrays import Floats, Ints

ROUNDING = 1e-12
"""A sum this small beside its terms is zero."""


def divide(top: Floats | float, bottom: Floats | Ints) -> Floats:
    """Zero where `bottom` is."""
    return top / np.where(bottom == 0, np.inf, bottom)
