"""Ratios by origin and age that show a change in the book or in its claims handling."""

import numpy as np

from ..core.arrays import Floats
from ..core.triangle import Triangle


def diagnostic_ratios(triangle: Triangle) -> dict[str, Floats]:
    """Those that the input allows, each in the triangle's shape. Friedland (2010), chapter 6.

    Premium and exposure are the part that is earned at the cell's age.
    """
    grid, paid, incurred = triangle.grid, triangle.paid, triangle.incurred
    reported, closed = triangle.reported_count, triangle.closed_count
    earned = grid.exposed_by(grid.ages)
    premium, exposure = (
        None if volume is None else volume[:, None] * earned
        for volume in (triangle.premium, triangle.exposure)
    )
    case = None if incurred is None else incurred - paid
    still_open = None if reported is None or closed is None else reported - closed
    parts = {
        "paid_to_incurred": (paid, incurred),
        "average_case_reserve": (case, still_open),
        "closure_rate": (closed, reported),
        "paid_severity": (paid, closed),
        "incurred_severity": (incurred, reported),
        "frequency": (reported, premium if exposure is None else exposure),
        "paid_loss_ratio": (paid, premium),
        "incurred_loss_ratio": (incurred, premium),
    }
    ratios = {
        name: top / np.where(bottom > 0, bottom, np.nan)
        for name, (top, bottom) in parts.items()
        if top is not None and bottom is not None
    }
    return {name: values for name, values in ratios.items() if np.isfinite(values).any()}
