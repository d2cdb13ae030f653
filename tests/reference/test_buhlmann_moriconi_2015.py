"""The credibility figures of Bühlmann and Moriconi (2015)."""

from functools import cache

import pytest

from runoff.models import MODELS
from support.data import answer_key, paper_triangle

# The paper's comparisons, which are tested with the standard methods. Every other row is here.
COMPARISONS = {"chain_ladder", "time_series_chain_ladder", "cape_cod", "bornhuetter_ferguson"}
KEY = [row for row in answer_key("buhlmann_moriconi_2015") if row.model not in COMPARISONS]
TRIANGLE = paper_triangle("wuthrich_merz")
NAMES = {
    "alpha": "credibility",
    "rmsep": "rmsep_known_pattern",
    "h_i": "herfindahl_origins",
    "h_t": "herfindahl_diagonals",
    "hbar_within_origin": "herfindahl_within_origins",
    "hbar_within_calendar": "herfindahl_within_diagonals",
}


def label(row):
    return "-".join(filter(None, (row.model, row.quantity, row.origin)))


def fit(label, **options):
    name = "adr" if "adr" in label else "bscr"
    if label.endswith("_inhomogeneous"):
        options["homogeneous"] = False
    return MODELS[name](**options).fit(TRIANGLE)


@cache
def figures(model):
    """The figures for the whole triangle, and those by origin."""
    forecast = fit(model)
    found = forecast.diagnostics()
    whole = {"reserve": forecast.reserve.sum(), **found.statistics}
    whole |= {parameter.name: parameter.value for parameter in found.parameters}
    if model.startswith("bornhuetter_ferguson_mu0"):
        whole["reserve"] = whole["allocative_reserve"]
    return whole, {"reserve": forecast.reserve, **found.by_origin}


@pytest.mark.parametrize("row", KEY, ids=label)
def test_published_figure(row):
    whole, by_origin = figures(row.model)
    name = NAMES.get(row.quantity, row.quantity)
    found = by_origin[name][int(row.origin) - 2001] if row.origin.isdigit() else whole[name]
    assert found == pytest.approx(row.expected, rel=row.tolerance)


@pytest.mark.parametrize("row", [row for row in KEY if row.quantity == "rmsep"], ids=label)
def test_with_a_known_pattern_the_prediction_error_is_the_papers(row):
    error = fit(row.model, known_pattern=True).prediction_error()
    found = error.total if row.origin == "total" else error.by_origin[int(row.origin) - 2001]
    assert found == pytest.approx(row.expected, rel=row.tolerance)


def test_system_46_agrees_with_a_separate_implementation():
    """The paper prints no result for it; these come with the answer key."""
    parameters = fit("adr", variance_estimator="development").diagnostics().parameters
    found = {name: value for name, value, _ in parameters}
    expected = {"tau": 0.024674, "chi": 0.094766, "sigma": 16.263}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=5e-5)
