"""Every testable figure of Verrall (1989), and Table 3 of Antonio et al. (2006)."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest

from runoff.models import MODELS, Grid, Triangle
from runoff.models.numerics.draws import reserve_draws, stream
from support.data import DATA, answer_key, paper_triangle

GAMMA = {"design": "gamma_curve"}
ROW_PRIOR = {"priors": (("alpha", 0.3, 0.05),)}
LARGE = 1e4


def lattice(horizontal, vertical):
    variances = {"horizontal_variance": horizontal, "vertical_variance": vertical}
    return "two_dimensional", {"observation_variance": 0.116, **variances}


# The answer key's name for a fit: the model and options that give it.
FITS = {
    "loglinear": ("unbiased", {}),
    "loglinear_ml": ("ml", {}),
    "loglinear_unbiased": ("unbiased", {}),
    "loglinear_bayes_vague": ("bayes", {}),
    "loglinear_bayes_prior": ("bayes", ROW_PRIOR),
    "gamma_curve": ("unbiased", GAMMA),
    "gamma_curve_ml": ("ml", GAMMA),
    "gamma_curve_unbiased": ("unbiased", GAMMA),
    "gamma_curve_bayes_vague": ("bayes", GAMMA),
    "gamma_curve_bayes_prior": ("bayes", GAMMA | {"priors": (("b", 2, 0.1), ("gamma", -1, 0.1))}),
    "empirical_bayes_rows": ("empirical_bayes", {}),
    "empirical_bayes_rows_columns": ("empirical_bayes", {"exchangeable": "rows_and_columns"}),
    "empirical_bayes_row_curves": ("empirical_bayes", {"design": "row_curves"}),
    "kalman_static_prior": (
        "kalman",
        ROW_PRIOR | {"dynamic": "none", "observation_variance": 0.116},
    ),
    "kalman_dynamic_rows": ("kalman", {"observation_variance": 0.116217, "row_variance": 0.0289}),
    "kalman_dynamic_rows_columns": (
        "kalman",
        {
            "dynamic": "rows_and_columns",
            "observation_variance": 0.116217,
            "row_variance": 0.0296,
            "column_variance": 0.4135,
        },
    ),
    "kalman_row_curves": (
        "kalman",
        {
            "design": "row_curves",
            "observation_variance": 0.104,
            "curve_variances": (0.064, 0.055, 0.049),
        },
    ),
    "two_dimensional_h0_vlarge": lattice(0, LARGE),
    "two_dimensional_hlarge_v0": lattice(LARGE, 0),
    "two_dimensional_h0_v0": lattice(0, 0),
}


def by_origin(quantity, values, total=None):
    table = {(quantity, str(2001 + i)): value for i, value in enumerate(values)}
    return table | {(quantity, "total"): total or values.sum()}


@cache
def figures(fit, revised):
    """What a fit publishes, by quantity and origin as the answer key names them."""
    triangle = paper_triangle("taylor_ashe")
    if revised:
        paid = triangle.paid.copy()
        paid[9, 0] = 544_014
        triangle = replace(triangle, paid=paid)
    if fit == "empirical_bayes_row_curves":
        grid = replace(triangle.grid, n_origins=8)
        triangle = Triangle(grid, triangle.paid[:8], exposure=triangle.exposure[:8])
    if fit == "chain_ladder_per_exposure":
        per_unit = Triangle(triangle.grid, triangle.paid / triangle.exposure[:, None])
        return by_origin("reserve", MODELS["mack"]().fit(per_unit).reserve * triangle.exposure)

    name, options = FITS[fit]
    model = MODELS[f"loglinear_{name}"](**options)
    if name == "two_dimensional":
        return {
            (f"{state}_age_{120 - 12 * i}", str(2001 + i)): value
            for state, values in model.states(triangle).by_origin.items()
            for i, value in enumerate(values)
        }

    forecast = model.fit(triangle)
    found = forecast.diagnostics()
    table = by_origin("reserve", forecast.reserve) | by_origin(
        "rmsep", *forecast.prediction_error()
    )
    table |= by_origin("estimation_sd", found.by_origin["estimation_sd"])
    table |= {(statistic, ""): value for statistic, value in found.statistics.items()}
    for parameter, value, standard_error in found.parameters:
        table[parameter, ""], table[f"se_{parameter}", ""] = value, standard_error
        kind, _, number = parameter.partition("_")
        if kind in ("nu", "b", "gamma") and number:
            table[kind, str(2000 + int(number))] = value
    return table


def label(row):
    return "-".join(filter(None, (row.table, row.model, row.quantity, row.origin)))


@pytest.mark.parametrize("row", answer_key("verrall_1989"), ids=label)
def test_verrall(row):
    quantity, revised, _ = row.quantity.partition("_perturbed")
    found = figures(row.model, bool(revised))[quantity, row.origin]
    assert found == pytest.approx(row.expected, rel=row.tolerance)


def test_the_upper_bound_of_example_2_7():
    bound = figures("gamma_curve_unbiased", revised=False)["upper_bound", ""]
    assert bound == pytest.approx(15_276_116, rel=1e-4)


@cache
def belgian_medians():
    frame = pd.read_csv(DATA / "antonio_belgian_mtpl.csv")
    paid = frame.pivot(index="origin", columns="development", values="paid").to_numpy()
    triangle = Triangle(Grid(date(1986, 1, 1), date(1994, 12, 31), 8, 9), paid)
    draws = reserve_draws(MODELS["loglinear_bayes"]().fit(triangle), stream(0), 100_000)[0]
    return (triangle.latest_paid + np.median(draws[:-1], axis=1)) / 1000


@pytest.mark.parametrize("row", answer_key("antonio_2006"), ids=label)
def test_antonio_table_3(row):
    assert (row.table, row.quantity) == ("Table 3", "median_cumulative_age_108_thousands")
    found = belgian_medians()[int(row.origin) - 1986]
    assert found == pytest.approx(row.expected, rel=row.tolerance)
