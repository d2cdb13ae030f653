"""Every testable figure of Hayne (2013), on his unrounded data and on his rounded Table 1."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from runoff.models import MODELS
from runoff.models.numerics.draws import reserve_draws, stream
from support.data import answer_key, paper_triangle, shared, triangle_from_frame

KEY = answer_key("hayne_2013")


def label(row):
    return "-".join(filter(None, (row.model, row.quantity, row.origin)))


@cache
def figures(model, rounded):
    """By quantity and origin, as the answer key names them."""
    if rounded:
        triangle = paper_triangle("hayne_commercial_auto_rounded")
    else:
        triangle = triangle_from_frame(pd.read_csv(shared("reference/hayne_commercial_auto.csv")))
    forecast = MODELS[f"hayne_{model}"]().fit(triangle)
    found = forecast.diagnostics()
    figures = {("aic", ""): found.statistics["aic"]}
    for name, value, error in found.parameters:
        figures[name, ""], figures[f"se_{name}", ""] = value, error

    origins = [*(str(origin.year) for origin in triangle.grid.origins), "total"]
    next_year = (forecast.mean * (triangle.grid.period == 1)).sum(axis=1)
    spans = (
        ("reserve", forecast.reserve, "process_sd"),
        ("next_year", next_year, "next_process_sd"),
    )
    drawn = reserve_draws(forecast, stream(0), 25_000)
    for (span, mean, sd), draws in zip(spans, drawn, strict=True):
        columns = {
            span: [*mean, mean.sum()],
            f"{span}_process_sd": [*found.by_origin[sd], found.statistics[sd]],
            f"{span}_sim_mean": draws.mean(axis=1),
            f"{span}_sim_sd": draws.std(axis=1),
            f"{span}_sim_q05": np.quantile(draws, 0.05, axis=1),
            f"{span}_sim_q95": np.quantile(draws, 0.95, axis=1),
        }
        for quantity, values in columns.items():
            figures |= {(quantity, o): value for o, value in zip(origins, values, strict=True)}
    errors = zip(origins, np.append(*forecast.prediction_error()), strict=True)
    figures |= {("prediction_error", origin): error for origin, error in errors}
    return figures


@pytest.mark.parametrize("row", KEY, ids=label)
def test_published_figure(row):
    found = figures(row.model, rounded=False)[row.quantity, row.origin]
    assert found == pytest.approx(row.expected, rel=row.tolerance)


@pytest.mark.parametrize("row", [r for r in KEY if r.quantity == "reserve_sim_sd"], ids=label)
def test_the_prediction_error_is_the_papers_simulated_one(row):
    found = figures(row.model, rounded=True)["prediction_error", row.origin]
    assert found == pytest.approx(row.expected, rel=row.tolerance)


def has_rounding_allowance(row):
    """Theta, p, standard errors and an origin's process sd have none.

    On the rounded table they are checked against a general optimiser, in test_hayne.py.
    """
    return row.origin == "total" or row.quantity in ("reserve", "aic", "kappa")


@pytest.mark.parametrize("row", [r for r in KEY if has_rounding_allowance(r)], ids=label)
def test_published_figure_from_the_rounded_table(row):
    """Rounding the averages to whole dollars moves the fit, by known amounts."""
    found = figures(row.model, rounded=True)[row.quantity, row.origin]
    if row.quantity == "aic":
        assert 0.2 <= found - row.expected <= 0.5
    elif row.quantity == "kappa":
        assert found - row.expected == pytest.approx(0.09, abs=0.05)
    elif "_sim_" in row.quantity:
        assert found == pytest.approx(row.expected, rel=row.tolerance)
    elif row.origin == "total":
        allowance = 0.004 if row.quantity.endswith("sd") else 0.0005
        assert found == pytest.approx(row.expected, rel=allowance)
    else:
        assert found == pytest.approx(row.expected, rel=0.025)
    if exact := re.search(r"rounded Table 1 data give ([\d.]+)", str(row.note)):
        assert found == pytest.approx(float(exact[1]), rel=row.tolerance)
