"""What payments are divided by before their logarithms are taken: exposure and inflation."""

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.grid import Grid, month_number
from ...core.model import Declined
from ...core.triangle import Triangle

Index = tuple[tuple[int, float], ...]


def exposure_of(triangle: Triangle, paying: Bools) -> tuple[Floats | None, list[str]]:
    """Exposure, else premium, else none: the first that is positive for every paying origin."""
    notes = []
    for name in ("exposure", "premium"):
        if (values := getattr(triangle, name)) is None:
            continue
        lacking = paying & ~(values > 0)
        if not lacking.any():
            return values, notes
        origin = triangle.grid.label(int(lacking.argmax()))
        notes.append(f"Origin {origin} has payments but no positive {name}, so {name} is not used.")
    return None, notes


def price_level(grid: Grid, index: Index, future_inflation: float) -> Floats:
    """The index at the middle of each cell's calendar period.

    A year's value stands at its middle. Those after the valuation year are never read, so that a
    fit at an earlier date does not know the inflation that followed.
    """
    given = dict(index)
    years = np.arange(grid.first_origin.year, grid.valuation.year + 1)
    if missing := [year for year in years.tolist() if year not in given]:
        raise Declined("missing_input", f"The inflation index has no value for {missing[0]}.")
    middle = (month_number(grid.valuation) + 1 + (grid.period - 0.5) * grid.step_months) / 12 - 0.5
    known = np.interp(middle, years, np.log([given[year] for year in years.tolist()]))
    growth = np.log1p(future_inflation) * np.maximum(middle - years[-1], 0)
    return np.exp(known + growth) / given[grid.valuation.year]
