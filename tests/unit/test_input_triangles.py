"""Triangles as input: calendars, gaps, regrouping and volumes."""

import numpy as np
import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.models import MODELS
from runoff.tasks.triangles import describe
from support.data import DATA, schedule_p, shared
from support.inputs import LEDGER, PAID, book, findings, long, nan, only, same


@pytest.mark.parametrize("name", sorted({p.stem for p in DATA.glob("*.csv")} - {"published"}))
def test_the_papers_load_without_settings(name):
    given = pd.read_csv(DATA / f"{name}.csv")
    read = book(DATA / f"{name}.csv").tables["triangles"].to_pandas()
    read["origin"] = [start.year for start in read.origin]
    same(read[given.columns], given)


@pytest.mark.parametrize(
    ("origins", "ages", "first", "valuation"),
    [
        ((2020, 2021, 2022), (0, 1, 2), "2020-01-01", "2022-12-31"),
        ((2020, 2021, 2022), (1, 2, 3), "2020-01-01", "2022-12-31"),
        ((2020, 2021, 2022), (6, 18, 30), "2020-01-01", "2022-06-30"),
        (("2024Q3", "2024Q4", "2025Q1"), (3, 6, 9), "2024-07-01", "2025-03-31"),
        ((202411, 202412, 202501), (1, 2, 3), "2024-11-01", "2025-01-31"),
        (("2020-07-01", "2021-07-01", "2022-07-01"), (12, 24, 36), "2020-07-01", "2023-06-30"),
        (("2020-12-31", "2021-12-31", "2022-12-31"), (12, 24, 36), "2020-01-01", "2022-12-31"),
    ],
)
def test_calendars(origins, ages, first, valuation):
    triangle = only(long(PAID, origins, ages))
    same(triangle.paid, PAID)
    assert (str(triangle.grid.first_origin), str(triangle.grid.valuation)) == (first, valuation)


def test_valuation_dates_and_common_headers():
    rows = long()
    rows["development"] = (rows.origin + rows.development // 12 - 1).astype(str) + "1231"
    rows.columns = ["AccidentYear", "Evaluation Date", "CumPaidLoss_B"]
    same(only(rows).paid, PAID)


def test_ambiguous_ages_name_their_setting():
    rows = long(ages=(0, 12, 24))
    with pytest.raises(Refused, match=r"input\.ages"):
        book(rows)
    same(only(rows, input={"ages": "months_from_end"}).paid, PAID)


def test_years_that_span_two_are_not_months():
    rows = long(origins=("2009-10", "2010-11", "2011-12"))
    with pytest.raises(Refused, match=r"(?s)2009-10 is a fiscal year.*triangles\.year_start"):
        book(rows)
    assert str(book(rows, triangles={"year_start": 7}).valuation) == "2012-06-30"
    months = long(origins=("2009-10", "2009-11", "2009-12"), ages=(1, 2, 3))
    assert str(book(months).valuation) == "2009-12-31"


def test_a_square_of_lags_can_be_cut_at_any_diagonal():
    square = long([[1, 2, 3], [4, 5, 6], [7, 8, 9]], ages=(1, 2, 3))
    same(only(square, as_of="2021-12-31").paid, [[1, 2], [4, nan]])


def test_a_blank_newest_origin_does_not_vanish_unnoticed():
    result = book("AY,Premium,12,24,36\n2020,5,100,150,165\n2021,5,110,170,\n2022,5,,,\n")
    assert "after 2021-12-31" in findings(result)["origins_end"]["message"]


def test_blank_future_cells_are_not_taken_for_zeros():
    square = long(np.nan_to_num(PAID), premium=5).replace({"paid": {0: nan}})
    assert findings(book(square)).keys() == {"calendar", "valuation"}


def test_an_absent_origin_is_a_row_of_zeros():
    result = book(long().query("origin != 2021"))
    same(result.triangles["all"].paid, [PAID[0], [0, 0, nan], PAID[2]])
    assert "2021" in findings(result)["absent_origin"]["message"]


def test_zeros_are_amounts_and_do_not_move_the_valuation():
    values = [[0, 50, 80], [0, 0, nan], [0, nan, nan]]
    triangle = only(long(values))
    same(triangle.paid, values)
    assert str(triangle.grid.valuation) == "2022-12-31"


def test_absent_early_diagonals_are_unknown():
    values = [[nan, 150, 165], [110, 170, nan], [120, nan, nan]]
    same(only(long(values)).increments[0], [nan, nan, 15])
    changes = long([[nan, 150, 15], [110, 60, nan], [120, nan, nan]])
    same(only(changes, input={"amounts": "incremental"}).paid, values)


def test_increments():
    rows = long([[100, 40, -15], [110, 60, nan], [120, nan, nan]])
    with pytest.raises(Refused, match=r"(?s)looks incremental.*input\.amounts"):
        book(rows)
    same(only(rows, input={"amounts": "incremental"}).paid[0], [100, 140, 125])


def quarters(count, first="2020-05-01"):
    """Fiscal quarters that each pay 1 a quarter and earn 10."""
    origins = pd.date_range(first, periods=count, freq="3MS")
    values = [np.arange(1.0, count - i + 1) for i in range(count)]
    return long(values, origins, range(3, 3 * count + 1, 3), premium=10)


def test_fiscal_quarters_keep_their_anchor():
    assert [origin.month for origin in only(quarters(8)).grid.origins[:4]] == [5, 8, 11, 2]
    years = only(quarters(8), triangles={"grain": "year"})
    assert list(map(str, years.grid.origins)) == ["2020-05-01", "2021-05-01"]
    same(years.paid, [[4 + 3 + 2 + 1, 8 + 7 + 6 + 5], [10, nan]])
    part = only(quarters(6), triangles={"grain": "year"})
    same(part.paid, [[2 + 1, 6 + 5 + 4 + 3], [3, nan]])
    same(part.premium, [40, 40])


def test_the_grain_is_not_guessed_from_one_date():
    text = "origin,valuation,paid\n2024-03-01,2024-03-31,5\n2024-03-01,2024-04-30,8\n"
    with pytest.raises(Refused, match=r"triangles\.grain"):
        book(text)
    triangle = only(text, triangles={"grain": "month"})
    assert (str(triangle.grid.first_origin), list(triangle.grid.ages)) == ("2024-03-01", [1, 2])


@pytest.mark.parametrize("unit", [3, 1])
def test_ten_annual_origins_by_39_quarterly_ages(unit):
    values = [np.arange(1.0, 40 - 4 * i) for i in range(10)]
    rows = long(values, range(2010, 2020), np.arange(1, 40) * unit)
    triangle = only(rows)
    assert (triangle.grid.shape, str(triangle.grid.valuation)) == ((10, 39), "2019-09-30")
    same(only(rows, triangles={"step": "year"}).paid[0], np.arange(3, 40, 4))


def test_removing_the_newest_origin_leaves_the_rest_in_place():
    rows = pd.read_csv(DATA / "taylor_ashe.csv")
    whole, fewer = only(rows), only(rows.query("origin < 2010"))
    assert fewer.grid.valuation == whole.grid.valuation
    np.testing.assert_allclose(
        MODELS["mack"]().fit(fewer).mean.sum(), 18_680_856 - 4_625_811, atol=1
    )


def test_what_cannot_be_estimated_is_said():
    assert "one_origin" in findings(book(long().query("origin == 2020")))
    diagonal = book(long().groupby("origin").tail(1))
    same(diagonal.triangles["all"].latest_paid, [165, 170, 120])
    assert "one_diagonal" in findings(diagonal)


def test_segments_spelt_alike_are_noticed():
    assert "similar_segments" in findings(book(long(segment="Motor"), long(segment="MOTOR")))


def test_as_of_must_be_on_a_diagonal():
    same(only(long(), as_of="2021-12-31").paid, [[100, 150], [110, nan]])
    with pytest.raises(Refused, match=r"no diagonal at as_of 2022-06-30.*2021-12-31"):
        book(long(), as_of="2022-06-30")


def test_premium_of_a_part_exposed_origin():
    rows = long(ages=(6, 18, 30))
    earned = "origin,premium\n2020,100\n2021,100\n2022,55\n2023,1\n"
    result = book(rows, earned)
    same(result.triangles["all"].premium, [100, 100, 110])
    assert findings(result)["newest_volume"]["severity"] == "warning"
    beyond_doubt = book(rows, earned.replace("55", "105"))
    assert findings(beyond_doubt)["newest_volume"]["severity"] == "note"
    same(only(rows, earned, triangles={"newest_volume": "whole_period"}).premium, [100, 100, 55])


@pytest.mark.parametrize(("growth", "share"), [(0.8, 1), (0.8, 0.75), (1.25, 1), (1, 0.75)])
def test_a_change_in_volume_is_not_taken_for_a_part_of_the_year(growth, share):
    whole = 1600 * growth ** np.arange(3)
    given = pd.DataFrame({"origin": [2020, 2021, 2022], "premium": whole * [1, 1, share]})
    read = only(long(ages=(9, 21, 33)), given.round().to_csv(index=False))
    same(read.premium, whole)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2021,24,170", "row 8.*origin 2021, age 24 is repeated.*a.csv, row 6"),
        ("0219,12,1", "row 8, column 'origin': 0219 is not between"),
        ("1921,12,1", "row 8, column 'origin'.*more than 10 years"),
        ("2020,996,500", "row 8, column 'development'.*more than 10 years"),
        ("2021,13,1", "row 8, column 'development'.*between the other diagonals"),
        ("2021Q2,12,1", "row 8, column 'origin'.*out of step"),
        ("2021,-12,1", "row 8.*before origin 2021 starts"),
        ("2021,,1", "row 8.*blank"),
    ],
)
def test_bad_cells(row, message):
    text = long().to_csv(index=False) + row
    with pytest.raises(Refused, match=message):
        book(text)


def test_a_quarantined_cell_is_unknown():
    result = book(long().to_csv(index=False).replace("150", "15O"), input={"quarantine": 0.2})
    same(result.triangles["all"].paid[0], [100, nan, 165])
    assert result.tables["quarantine"]["row"].to_pylist() == [3]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ((long(), LEDGER), "is a ledger but"),
        ((long(), long(segment="a")), "has segments but"),
        ((long(premium=1), "origin,premium\n2020,1\n"), "given both"),
        ((long(segment="a"), "segment,origin,premium\nb,2020,1\n"), "segment 'b'"),
    ],
)
def test_inputs_that_do_not_go_together(inputs, message):
    with pytest.raises(Refused, match=message):
        book(*inputs)


def test_rough_books_are_summarised():
    result = book(shared("schedule_p/all_insurers.parquet"), as_of="1997-12-31")
    for name, expected in schedule_p("all_insurers").items():
        same(result.triangles[name].paid, expected.paid)
    assert {"negative_paid", "no_premium"} <= findings(result).keys()
    assert len(result.tables["findings"]) < 10 and len(describe(result).splitlines()) < 170


def test_an_analysts_workbook():
    triangle = only(shared("inputs/analyst_workbook.xlsx"))
    assert (triangle.grid.shape, str(triangle.grid.valuation)) == ((24, 24), "2024-11-30")
    corner = [triangle.paid[0, 0], triangle.incurred[0, 0], triangle.exposure[0]]
    same(corner, [326044.1288, 567331.6692, 316377369.9688])
