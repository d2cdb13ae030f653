"""Small files in layouts that are easy to misread, each with its known answer."""

import re

import numpy as np
import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.models import MODELS
from support.data import DATA, shared
from support.inputs import book, findings, only, same

CASES = DATA / "cases"


def total(result, measure):
    return sum(t.latest(getattr(t, measure)).sum() for t in result.triangles.values())


@pytest.mark.parametrize(
    ("name", "options", "valuation", "paid", "incurred"),
    [
        ("increments_unlabelled.csv", {}, "2024-12-31", 1545, None),
        (
            "increments_in_header.csv",
            {"columns": {"segment": "Product", "paid": "Incremental Value"}},
            "2023-12-31",
            830,
            None,
        ),
        ("valuations_on_first_days.csv", {}, "2024-06-30", 2115, None),
        ("text_thousands.xlsx", {"decimal": ","}, "2024-12-31", 4420, 5360),
        ("loss_run_with_incurred.csv", {}, "2024-12-31", 650, 520 + 220 + 100),
        ("payments_without_claim_number.csv", {}, "2024-12-31", 800, None),
        ("numbered_origins_paid.csv", {"first_origin": 2020}, "2024-12-31", 4420, None),
        ("year_and_month_apart.csv", {"amounts": "incremental"}, "2024-12-31", 360, None),
        ("two_triangles_stacked.xlsx", {}, "2024-12-31", 4420, 5360),
        ("two_triangles_side_by_side.xlsx", {}, "2024-12-31", 4420, 5360),
        ("triangle_above_factors.xlsx", {}, "2024-12-31", 4420, None),
        ("valued_mid_month.csv", {"valuation_dates": "month_end"}, "2024-07-31", 4420, None),
    ],
)
def test_totals(name, options, valuation, paid, incurred):
    result = book(CASES / name, input=options)
    assert (str(result.valuation), total(result, "paid")) == (valuation, paid)
    if incurred:
        assert total(result, "incurred") == incurred
    if "factors" in name:
        assert "factors_not_read" in findings(result)
    if "claim_number" in name:
        assert result.triangles["all"].claims is result.triangles["all"].reported_count is None


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("text_thousands.xlsx", "[Paid]: the amount 1.000 is ambiguous"),
        ("schedule_p_as_filed.csv", '--column "segment=GRCODE"'),
        ("numbered_origins_paid.csv", "--set input.first_origin=2020"),
        ("no_header_paid.csv", "has no header"),
        ("valued_mid_month.csv", 'input.valuation_dates = "month_end"'),
    ],
)
def test_a_refusal_names_the_file_and_the_cure(name, cure):
    with pytest.raises(Refused, match=f"(?s){name}.*{re.escape(cure)}") as refusal:
        book(CASES / name)
    assert "quarantine" not in str(refusal.value)


def test_increments_are_told_by_their_values_alone():
    ashe = pd.read_csv(DATA / "taylor_ashe.csv")
    ashe["paid"] = ashe.groupby("origin")["paid"].diff().fillna(ashe["paid"])
    for rows in (ashe, pd.read_csv(CASES / "increments_unlabelled.csv")):
        with pytest.raises(Refused, match="looks incremental"):
            book(rows)
    assert "looks_incremental" in findings(book(CASES / "year_and_month_apart.csv"))
    assert "paid_falls" in findings(book(ashe, input={"amounts": "cumulative"}))


@pytest.mark.parametrize("form", ["", "_by_first_month", "_as_semesters"])
def test_half_years(form):
    triangle = only(CASES / f"half_years{form}.csv")
    assert str(triangle.grid.valuation) == "2024-12-31"
    assert MODELS["mack"]().fit(triangle).mean.sum() == pytest.approx(1525.82, abs=0.005)


def test_a_first_age_of_15_months_is_fitted_and_cut_like_one_of_12():
    usual, later = (only(CASES / f"ages_from_{age}_paid.csv") for age in (12, 15))
    assert list(later.grid.ages[:2]) == [15, 27]
    same(later.cut(3).paid, usual.cut(3).paid)
    for name in ("mack", "odp_bootstrap", "hayne_chain_ladder", "loglinear_unbiased"):
        np.testing.assert_allclose(*(MODELS[name]().fit(t).mean for t in (later, usual)), rtol=1e-6)


def test_schedule_p_is_taken_without_its_bulk_reserves():
    options = {"columns": {"segment": "GRCODE"}}
    result = book(CASES / "schedule_p_as_filed.csv", as_of="1997-12-31", input=options)
    assert total(result, "incurred") == 4_512_635


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("xyz", {"incurred": "Reported Claims", "closed_count": "Closed Claim Counts"}),
        ("wc_self_insurer", {"reported_count": "Reported Claim Counts", "paid": "Paid Claims"}),
        ("berquist_sherman", {"reported_count": "Reported", "closed_count": "Closed"}),
        ("changing_conditions", {"incurred": "Reported Claims"}),
        ("product_mix", {"incurred": "Reported Claims"}),
        ("us_industry_auto", {"incurred": "Reported Claims"}),
        ("one_diagonal", {"incurred": "Reported Claims"}),
        ("expenses", {"incurred": "Reported Claims"}),
        ("salvage", {"incurred": "Reported Claims"}),
        ("quarg_mack", {"incurred": "incurred"}),
    ],
)
def test_the_textbooks_files(name, columns):
    given = pd.read_csv(path := shared(f"practice/{name}.csv"))
    named = {"segment": "Scenario"} if "Scenario" in given else {}
    read = book(path, input={"columns": named}).tables["triangles"].to_pandas()
    for role, header in columns.items():
        assert read[role].sum() == given[header].sum()
