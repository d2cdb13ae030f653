"""Prove that the triangles hold what the input holds."""

from collections.abc import Mapping
from math import fsum

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.tables import Rows
from ...models import Triangle
from ...models.core.arrays import Floats

HALF_CENT = 0.005


def reconcile(
    triangles: Mapping[str, Triangle], totals: Mapping[tuple[str, str], Mapping[str, float]]
) -> list[Rows]:
    rows: list[Rows] = []
    for (segment, measure), parts in sorted(totals.items()):
        triangle = triangles.get(segment)
        triangle = triangle and (triangle.recorded or triangle)
        latest, size = _latest(triangle, measure) if triangle else (0.0, 0.0)
        row = {"quarantined": 0.0, "overlap": 0.0, **parts, "triangle": latest}
        difference = fsum([row["input"], -row["quarantined"], -row["overlap"], -latest])
        # Beyond about 1e12, a float cannot hold the cents.
        if abs(difference) > max(HALF_CENT, 4e-15 * (size + abs(row["input"]))):
            message = (
                f"segment '{segment}': {measure} is {latest:,.2f} in the triangle but "
                f"{latest + difference:,.2f} in the input"
            )
            if triangle and np.isnan(triangle.latest(_values(triangle, measure))).any():
                raise Refused(
                    f"{message}, as the latest amount of an origin is unknown on the chosen "
                    "diagonals; complete the latest diagonal, or check the grain, step and "
                    "triangles.history_starts"
                )
            raise RuntimeError(f"{message}; this is a fault in runoff")
        difference = round(difference, 2) + 0.0
        rows.append(
            {"segment": segment or None, "measure": measure, **row, "difference": difference}
        )
    return rows


def _values(triangle: Triangle, measure: str) -> Floats:
    if measure == "paid":
        return triangle.paid
    if triangle.incurred is None:
        return np.zeros(triangle.grid.shape)
    return triangle.incurred - triangle.paid if measure == "case_reserve" else triangle.incurred


def _latest(triangle: Triangle, measure: str) -> tuple[float, float]:
    """The total of each origin's last known amount, and the size of the numbers behind it."""
    values = _values(triangle, measure)
    last = values.shape[1] - 1 - np.isfinite(values)[:, ::-1].argmax(axis=1)
    latest = np.nan_to_num(values[np.arange(len(values)), last])
    return fsum(latest), float(np.abs(latest).sum() + np.nansum(np.abs(triangle.latest_paid)))
