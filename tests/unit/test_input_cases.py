"""Small files in layouts that are easy to misread, each with its known answer."""

import re
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.models import MODELS
from support.data import DATA, shared
from support.folders import run_into
from support.inputs import HEADER, book, findings, only, same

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
        ("as_at_column.csv", {"columns": {"valuation": "As_At_Date"}}, "2024-06-30", 44388, None),
        ("as_at_column.csv", {}, "2024-06-30", 44388, None),
        ("valuation_date_constant.csv", {}, "2024-06-30", 25825, None),
        ("year_ended_june.csv", {}, "2024-06-30", 197808, None),
        ("year_ends_then_june.csv", {}, "2024-06-30", 672516, None),
        ("stub_diagonal_paid.csv", {}, "2024-06-30", 20815, None),
        ("incurred_with_ibnr.csv", {}, "2024-12-31", 49316, 57558),
        ("field_value.csv", {}, "2024-12-31", 22124, 28712),
        ("field_value.csv", {"columns": {"segment": "field"}}, "2024-12-31", 22124, 28712),
        ("calendar_down.xlsx", {}, "2024-12-31", 196225, None),
        ("lag_and_calendar.csv", {}, "2024-12-31", 50356, None),
        ("two_line_header_titles.xlsx", {}, "2024-12-31", 202102, 238936),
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
        ("no_header_small_amounts.csv", "has no header"),
        ("single_loss_run.csv", "give its date with --as-of"),
        ("many_tables.xlsx", '{ "Données" = "paid" }'),
        ("valued_mid_month.csv", 'input.valuation_dates = "month_end"'),
    ],
)
def test_a_refusal_names_the_file_and_the_cure(name, cure):
    with pytest.raises(Refused, match=f"(?s){name}.*{re.escape(cure)}") as refusal:
        book(CASES / name)
    assert "quarantine" not in str(refusal.value)


def test_lags_under_a_title_are_the_ages_that_it_implies():
    lags, months = (only(CASES / f"as_at_title{form}.csv") for form in ("", "_in_months"))
    assert lags.grid == months.grid
    assert MODELS["mack"]().fit(lags).mean.sum() == MODELS["mack"]().fit(months).mean.sum()


def test_a_summary_gives_its_premium_only_if_no_other_table_does():
    path, premium = CASES / "premium_in_summary.xlsx", "origin,premium\n2023,7\n2024,8\n"
    assert only(path).premium.sum() == 49050
    assert np.nansum(only(path, premium).premium) == 15


def test_a_ledger_of_incurred_alone_gives_ultimates(tmp_path):
    result = book(CASES / "ledger_incurred_only.csv")
    assert total(result, "incurred") == 128669 and np.isnan(total(result, "paid"))
    run = run_into(tmp_path, result, simulations=100)
    assert run.tables["segments"]["status"].to_pylist() == ["ultimates_only"]


def test_a_single_loss_run_is_one_diagonal(tmp_path):
    result = book(CASES / "single_loss_run.csv", as_of="2024-12-31")
    assert total(result, "paid") == 36279 and "one_diagonal" in findings(result)
    factors = [{"reason": "r", "factors": {12: 2.0, 24: 1.0, 36: 1.0}}]
    run = run_into(tmp_path, result, simulations=100, selections=factors)
    methods = run.tables["methods"].to_pandas().query("method == 'paid_chain_ladder'")
    newest = result.triangles["all"].latest_paid[-1]
    assert methods["ultimate"].max() == pytest.approx(36279 + newest)


def test_increments_are_told_by_their_values_alone():
    ashe = pd.read_csv(DATA / "taylor_ashe.csv")
    ashe["paid"] = ashe.groupby("origin")["paid"].diff().fillna(ashe["paid"])
    for rows in (ashe, pd.read_csv(CASES / "increments_unlabelled.csv")):
        with pytest.raises(Refused, match="looks incremental"):
            book(rows)
    assert "looks_incremental" in findings(book(CASES / "year_and_month_apart.csv"))
    assert "paid_falls" in findings(book(ashe, input={"amounts": "cumulative"}))


def test_paid_that_was_never_positive_has_no_peak_to_fall_from():
    recoveries = "origin,development,paid\n2021,12,-5\n2021,24,-9\n2022,12,-4\n"
    assert "paid_falls" not in findings(book(recoveries, input={"amounts": "cumulative"}))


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


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_workbooks_with_serials_from_1904_and_an_error_value(suffix):
    result = book(CASES / f"from_1904.{suffix}", input={"blank_payments": "zero"})
    assert (str(result.valuation), total(result, "paid")) == ("2023-05-31", 12)
    assert "hidden_errors" in findings(result)


def test_a_binary_workbook(tmp_path):
    """Written record by record, as [MS-XLSB] lays them out."""

    def record(kind, body=b""):
        code = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*code, len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 1, 0, 3)) + record(145)
    for n, row in enumerate([HEADER.split(","), [1, 43500, 43600, 5.5]]):
        sheet += record(0, struct.pack("<I13x", n))
        for column, value in enumerate(row):
            kind, held = (5, struct.pack("<d", value)) if n else (6, text(value))
            sheet += record(kind, struct.pack("<II", column, 0) + held)
    listing = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Claims"))
    from_1904 = record(153, struct.pack("<III", 1, 0, 0))
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    with zipfile.ZipFile(path := tmp_path / "claims.xlsb", "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("xl/_rels/workbook.bin.rels", link)
        archive.writestr("xl/workbook.bin", from_1904 + listing + record(144) + record(132))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    result = book(path)
    assert (str(result.valuation), total(result, "paid")) == ("2023-05-31", 5.5)
