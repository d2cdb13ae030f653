"""Merz and Wüthrich (2010): every testable figure of the paid-incurred chain."""

from functools import cache

import pytest

from runoff.models import MODELS
from support.data import answer_key, paper_triangle

VARIANTS = {
    "pic": ("pic", {}),
    "pic_paid_only": ("pic_paid", {}),
    "pic_incurred_only": ("pic_incurred", {}),
    "pic_tau_doubled": ("pic", {"tau_scale": 2}),
    "pic_incurred_only_tau_doubled": ("pic_incurred", {"tau_scale": 2}),
    "pic_full_bayes_cv10": ("pic_mcmc", {"cv": 0.1}),
    "pic_full_bayes_cv100": ("pic_mcmc", {}),
}
# The methods that the paper compares itself with are tested beside the other practice models.
COMPARISONS = {"mack_paid", "mack_incurred", "clrm", "clrm_paid", "clrm_incurred"}
ROWS = [row for row in answer_key("merz_wuthrich_2010") if row.model not in COMPARISONS]


@cache
def fitted(variant):
    name, options = VARIANTS[variant]
    return MODELS[name](**options).fit(paper_triangle("dahms_paid_incurred"))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.model}-{row.quantity}-{row.origin}")
def test_published_figure(row):
    forecast = fitted(row.model)
    if row.quantity == "reserve":
        reserves = {
            str(o.year): r for o, r in zip(forecast.grid.origins, forecast.reserve, strict=True)
        }
        found = (reserves | {"total": forecast.reserve.sum()})[row.origin]
    elif row.quantity == "rmsep":
        found = forecast.prediction_error().total
    else:
        found = {p.name: p.value for p in forecast.diagnostics().parameters}[row.quantity]
    assert found == pytest.approx(row.expected, rel=row.tolerance)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_papers_data_needs_no_treatment_and_gives_no_warning(variant):
    assert not fitted(variant).diagnostics().notes
