"""Rows of each model's fit."""

import numpy as np

from ....data_contracts.tables import Rows
from ....models import Grid
from ....models.core.arrays import Floats
from ....models.core.forecast import Diagnostics
from ....models.numerics.distribution import Distribution
from ...fit.stage import PartFit
from . import TableRows


def fit_rows(grid: Grid, fit: PartFit) -> TableRows:
    for name, declined in fit.declined.items():
        yield "declined", {"model": name, "reason": declined.reason, "message": declined.message}
    for name, model in fit.fitted.items():
        yield "reserves", reserve_rows(grid, name, model.reserve, model.next_period)
        for table, rows in _diagnostic_rows(grid, model.diagnostics):
            yield table, {"model": name, **rows}
        if model.diagnostics.claims is not None:
            yield "claims", model.diagnostics.claims


def reserve_rows(grid: Grid, model: str, reserve: Distribution, next_period: Distribution) -> Rows:
    rows = {"model": model, "origin": [*grid.origins, None]}
    for prefix, found in (("", reserve), ("next_", next_period)):
        figures = {"mean": found.mean, "sd": found.sd, **percentile_columns(found.percentiles)}
        rows |= {prefix + name: values for name, values in figures.items()}
    return rows


def percentile_columns(by_level: dict[float, Floats]) -> dict[str, Floats]:
    return {f"p{round(100 * level):02}": values for level, values in by_level.items()}


def cell_columns(grid: Grid, origins: np.ndarray, ages: np.ndarray) -> Rows:
    """From indices on the grid."""
    dates = np.array(grid.origins, "datetime64[D]")
    return {"origin": dates[origins], "development": grid.ages[ages]}


def _diagnostic_rows(grid: Grid, found: Diagnostics) -> TableRows:
    if found.parameters:
        names, values, errors = zip(*found.parameters, strict=True)
        numbers = {"value": np.array(values, float), "standard_error": np.array(errors, float)}
        yield "parameters", {"parameter": names, **numbers}
    if found.statistics:
        values = np.array(list(found.statistics.values()), float)
        yield "statistics", {"statistic": list(found.statistics), "value": values}
    for name, values in found.by_origin.items():
        figures = {"origin": grid.origins, "statistic": name, "value": np.asarray(values, float)}
        yield "statistics", figures
    if found.residuals is not None:
        known = np.nonzero(np.isfinite(found.residuals))
        yield "residuals", {**cell_columns(grid, *known), "residual": found.residuals[known]}
    if found.notes:
        yield "notes", {"message": list(found.notes), "kind": "model_note"}
