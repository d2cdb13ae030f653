"""One model's fit, as rows of the published tables."""

import numpy as np

from ...data_contracts.tables import Rows
from ...models import Grid
from ...models.core.arrays import Floats
from ...models.core.forecast import Diagnostics
from ...models.numerics.draws import percentiles

_LEVELS, _NEXT_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95), (0.05, 0.95)


def reserve_rows(
    grid: Grid, reserve: Floats, next_period: Floats, precision: type[np.floating] = np.float64
) -> dict[str, object]:
    """Summaries of draws that have a row per origin and then the total.

    Single precision, for the deviations from the mean, halves the cost of sorting them.
    """
    rows: dict[str, object] = {"origin": [*grid.origins, None]}
    for prefix, draws, levels in (("", reserve, _LEVELS), ("next_", next_period, _NEXT_LEVELS)):
        mean = draws.mean(axis=1)
        gaps = np.subtract(draws, mean[:, None], out=np.empty(draws.shape, precision))
        rows[f"{prefix}mean"] = mean
        rows[f"{prefix}sd"] = np.sqrt(
            np.einsum("ij,ij->i", gaps, gaps, dtype=float) / gaps.shape[1]
        )
        for level, values in zip(levels, percentiles(gaps, levels), strict=True):
            rows[f"{prefix}p{round(100 * level):02}"] = mean + values
    return rows


def with_total(by_origin: Floats) -> Floats:
    return np.append(by_origin, by_origin.sum())


def diagnostic_rows(grid: Grid, key: Rows, found: Diagnostics) -> dict[str, list[Rows]]:
    """`key` holds the segment and the model."""
    tables: dict[str, list[Rows]] = {"statistics": []}
    if found.parameters:
        names, values, errors = zip(*found.parameters, strict=True)
        numbers = {"value": np.array(values, float), "standard_error": np.array(errors, float)}
        tables["parameters"] = [{**key, "parameter": names, **numbers}]
    if found.statistics:
        values = np.array(list(found.statistics.values()), float)
        tables["statistics"].append({**key, "statistic": list(found.statistics), "value": values})
    for name, values in found.by_origin.items():
        figures = {"origin": grid.origins, "statistic": name, "value": np.asarray(values, float)}
        tables["statistics"].append({**key, **figures})
    if found.residuals is not None:
        rows, columns = np.nonzero(np.isfinite(found.residuals))
        cells = {
            "origin": np.array(grid.origins, "datetime64[D]")[rows],
            "development": grid.ages[columns],
            "residual": found.residuals[rows, columns],
        }
        tables["residuals"] = [{**key, **cells}]
    if found.notes:
        tables["notes"] = [{**key, "message": list(found.notes)}]
    if found.claims is not None:
        tables["claims"] = [{"segment": key["segment"], **found.claims}]
    return tables
