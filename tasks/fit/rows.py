"""One model's fit, as rows of the published tables."""

import numpy as np

from ...data_contracts.tables import Rows
from ...models import Grid
from ...models.arrays import Floats
from ...models.draws import percentiles
from ...models.forecast import Diagnostics


def reserve_rows(grid: Grid, reserve: Floats, next_period: Floats) -> dict[str, object]:
    """Summaries of draws that have a row per origin and then the total."""
    p05, p25, p50, p75, p95 = percentiles(reserve, (0.05, 0.25, 0.5, 0.75, 0.95))
    next_p05, next_p95 = percentiles(next_period, (0.05, 0.95))
    return {
        "origin": [*grid.origins, None],
        "mean": reserve.mean(axis=1),
        "sd": reserve.std(axis=1),
        "p05": p05,
        "p25": p25,
        "p50": p50,
        "p75": p75,
        "p95": p95,
        "next_mean": next_period.mean(axis=1),
        "next_sd": next_period.std(axis=1),
        "next_p05": next_p05,
        "next_p95": next_p95,
    }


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
