"""Input that could mean several things is asked about, and each answer gives the right figure."""

import builtins
import gzip
import tomllib

import numpy as np
import openpyxl
import pytest

from runoff.data_contracts import limits
from runoff.data_contracts.errors import Question, Refused
from runoff.flows.cli import checking, main
from runoff.flows.cli.questions import as_tables
from runoff.flows.settings_file import load_settings
from support.data import DATA
from support.inputs import LEDGER, LEDGER_INCURRED, PAID, book, findings, long, only, same, workbook

CASES = DATA / "cases"
ROWS = "2020,100,150,165\n2021,110,170\n2022,120\n"
MONTHS, LAGS = f"AY,12,24,36\n{ROWS}", f"AY,1,2,3\n{ROWS}"
SHORT = "AY,1,2,3\n2020,100,150,155\n2021,110,135\n2022,30\n"
JUNE = "Paid as at 30 June 2022\n"
FINANCIAL = MONTHS.replace("\n20", "\nFY20")
WITH_IBNR = long(incurred=200, IBNR=10)


def reading(result):
    """Its valuation, first origin and paid to date; and incurred to date, if it has any."""
    triangles = result.triangles.values()
    sums = [
        np.nansum([t.latest(getattr(t, name)).sum() for t in triangles])
        for name in ("paid", "incurred")
        if all(getattr(t, name) is not None for t in triangles)
    ]
    first = min(t.grid.first_origin for t in triangles)
    return " ".join([f"{result.valuation:%Y-%m} {first:%Y-%m}", *(f"{x:.0f}" for x in sums)])


@pytest.mark.parametrize(
    ("given", "settings", "meaning", "right"),
    [
        (JUNE + MONTHS, {}, "only the latest is short", "2022-06 2020-01 455"),
        (JUNE + MONTHS, {}, "2022 is the year from 2021-07-01", "2022-06 2019-07 455"),
        (JUNE + MONTHS, {}, "valued at 2022-12-31", "2022-12 2020-01 455"),
        (JUNE + SHORT, {}, "only the latest is short", "2022-06 2020-01 320"),
        (JUNE + LAGS, {"as_of": "2022-12-31"}, "diagonal is at as_of", "2022-12 2020-01 455"),
        (JUNE + MONTHS, {"triangles": {"year_start": 7}}, "2021-07-01", "2022-06 2019-07 455"),
        ("As at 31 March 2023\n" + LAGS, {}, "from 2022-04-01", "2023-03 2020-04 455"),
        (LAGS, {"as_of": "2023-03-31"}, "diagonal is at as_of", "2023-03 2020-01 455"),
        (FINANCIAL, {"as_of": "2022-06-30"}, "starts in July", "2022-06 2019-07 455"),
        ("July to June\n" + MONTHS, {}, "by their end", "2022-06 2019-07 455"),
        (
            LAGS.replace("AY", "Financial year"),
            {"as_of": "2022-06-30"},
            "July",
            "2022-06 2019-07 455",
        ),
        (WITH_IBNR, {}, "it does", "2022-12 2020-01 455 570"),
        (WITH_IBNR, {}, "paid plus case", "2022-12 2020-01 455 600"),
        (
            long(valuation=[2020, 2021, 2022, 2021, 2022, 2024]),
            {},
            "'development' is right",
            "2022-12 2020-01 455",
        ),
        (
            long(Gross=1).rename(columns={"paid": "A"}).assign(B=range(6)),
            {},
            "'A' is paid",
            "2022-12 2020-01 455",
        ),
        (
            long().assign(**{"Paid Loss": 1}).rename(columns={"paid": "Cum Paid"}),
            {},
            "Cum",
            "2022-12 2020-01 455",
        ),
        (
            "AY,12,24,36\n2020,100,50,15\n2021,110,60\n2022,120\n",
            {},
            "is incremental",
            "2022-12 2020-01 455",
        ),
        (f"AY,0,12,24\n{ROWS}", {}, "from the end", "2022-12 2020-01 455"),
        (
            CASES / "field_value.csv",
            {"input": {"columns": {"paid": "value"}}},
            "names the measure",
            "2024-12 2022-01 22124 28712",
        ),
        (CASES / "ledger_running_amount.csv", {}, "incurred to date", "2024-12 2021-01 0 128669"),
        (CASES / "ledger_running_amount.csv", {}, "paid to date", "2024-12 2021-01 128669"),
        (CASES / "ledger_running_amount.csv", {}, "a payment", "2024-12 2021-01 412075"),
        (CASES / "many_tables.xlsx", {}, "Données", "2024-12 2021-01 25204"),
        (CASES / "text_thousands.xlsx", {}, "','", "2024-12 2020-01 4420 5360"),
        (CASES / "valued_mid_month.csv", {}, "end of its month", "2024-07 2020-01 4420"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_the_advice_gives_the_right_answer(given, settings, meaning, right):
    with pytest.raises(Question) as asked:
        book(given, **settings)
    (chosen,) = (own for said, own in asked.value.choices.items() if meaning in said)
    answered = load_settings(load_settings(None, settings), as_tables(chosen))
    assert reading(book(given, **answered.model_dump(exclude_unset=True))) == right


@pytest.mark.parametrize(
    ("text", "settings", "right"),
    [
        ("Prepared 30 June 2022\n" + LAGS, {}, "2022-12 2020-01 455"),
        ("As at 15 January 2023\n" + MONTHS, {}, "2022-12 2020-01 455"),
        ("Paid claims Q3 2022\n" + LAGS, {}, "2022-09 2020-01 455"),
        (JUNE + LAGS, {"as_of": "2021-06-30"}, "2021-06 2020-01 260"),
        (
            JUNE + "AY,2020,2021,2022\n2020,100,150,155\n2021,,110,135\n2022,,,30\n",
            {},
            "2022-06 2020-01 320",
        ),
        ("Years ending 31 March\n" + LAGS, {}, "2022-03 2019-04 455"),
        ("Years beginning 1 April\n" + LAGS, {}, "2023-03 2020-04 455"),
        (FINANCIAL.replace("FY20", "FY"), {"triangles": {"year_start": 7}}, "2022-06 2019-07 455"),
        (FINANCIAL, {}, "2022-12 2020-01 455"),
        (
            "Run-off of 2020-2022, from 1 January 2020, as at Jun-22\n" + LAGS,
            {},
            "2022-06 2020-01 455",
        ),
        ("Paid (YE June)\n" + MONTHS, {}, "2022-06 2019-07 455"),
        (
            "AY,2020,2021,2022 YTD\n2020,9,15,16\n2021,,9,12\n2022,,,3\n",
            {"as_of": "2022-05-31"},
            "2022-05 2020-01 31",
        ),
        ("Survenance,N,N+1,N+2\n" + ROWS, {}, "2022-12 2020-01 455"),
        (
            long(ages=(1, 2, 3), as_at=44742).to_csv() + "Total,,,,Total\n",
            {},
            "2022-06 2020-01 455",
        ),
    ],
    ids=lambda value: value.partition("\n")[0] if isinstance(value, str) else "",
)
def test_what_needs_no_question(text, settings, right):
    assert reading(book(text, **settings)) == right


def test_a_cover_sheet_dates_the_workbook_and_premium_follows_its_years(tmp_path):
    rows = [line.split(",") for line in LAGS.splitlines()]
    cover = [["Prior valuation date", "2021-06-30"], ["Valuation date", "2022-06-30"]]
    assert (
        str(book(workbook(tmp_path / "a.xlsx", Cover=cover, Paid=rows)).valuation) == "2022-06-30"
    )
    premium = "origin,premium\n2020,1\n2021,2\n2022,3\n"
    same(only("Year ended 30 June\n" + LAGS, premium).premium, [1, 2, 3])


def test_as_of_says_how_much_it_leaves_out():
    found = findings(book(MONTHS, as_of="2022-06-30", triangles={"year_start": 7}))["cut_off"]
    assert found["severity"] == "warning" and "with 195.00 of paid" in found["message"]
    found = findings(book(LEDGER, as_of="2021-12-31"))["cut_off"]
    assert "3 later rows, up to 2022-12-31, with -190.25 of paid" in found["message"]


def test_a_ledger_in_german_and_increments_in_french():
    headers = "Schadennummer,Schadendatum,Buchungsdatum,Zahlung,Einzelreserve\n"
    result = book(headers + LEDGER.partition("\n")[2])
    same(result.triangles["all"].incurred, LEDGER_INCURRED)
    assert findings(result).keys() == findings(book(LEDGER)).keys()
    text = "Règlements non cumulés\nSurvenance,12 mois,24 mois,36 mois\n"
    same(only(text + "2020,100,50,15\n2021,110,60\n2022,120\n").paid, PAID)


def test_check_asks_in_a_terminal_and_keeps_the_answers(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paid.csv").write_text(JUNE + MONTHS)
    (settings := tmp_path / "runoff.toml").write_text("# Ours\n[input]\nquarantine = 0.1\n")
    assert main(["check", "paid.csv"]) == 2
    replies = iter(["9", "3", "y"])
    monkeypatch.setattr(checking, "can_ask", lambda: True)
    monkeypatch.setattr(builtins, "input", lambda _: next(replies))
    assert main(["check", "paid.csv"]) == 0
    assert tomllib.loads(settings.read_text()) == {
        "input": {"quarantine": 0.1, "year_labels": "end"},
        "triangles": {"year_start": 7},
    }
    assert main(["check", "paid.csv"]) == 0 and "# Ours" in settings.read_text()
    assert capsys.readouterr().out.count("Valued at 2022-06-30") == 2


def test_the_verdict_follows_the_triangles_and_sets_the_exit_status(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    long(incurred=120).to_csv("a.csv", index=False)
    contract = "{expectation='expect_column_max_to_be_between',kwargs={column='paid',max_value=9}}"
    assert main(["check", "a.csv", "--set", f"contracts=[{contract}]"]) == 2
    assert "cumulative paid" in capsys.readouterr().out
    assert main(["check", "a.csv"]) == 0
    assert "is below paid" in capsys.readouterr().out.partition("cumulative incurred")[2]


def test_check_refuses_what_no_model_can_reserve(tmp_path, capsys):
    text = "AY,2023-12-31,2024-06-30\n2021,90,95\n2022,70,80\n2023,40,55\n2024,,12\n"
    (path := tmp_path / "paid.csv").write_text(text)
    assert main(["check", str(path), "--no-config"]) == 2
    assert "No segment could be reserved" in capsys.readouterr().err


def test_a_stray_cell_at_the_foot_of_a_sheet_is_passed_over(tmp_path):
    rows = [line.split(",") for line in MONTHS.splitlines()]
    written = openpyxl.load_workbook(path := workbook(tmp_path / "a.xlsx", Paid=rows))
    written["Paid"]["ZZ1048576"] = 1
    written.save(path)
    result = book(path)
    same(result.triangles["all"].paid, PAID)
    assert "row 1048576" in findings(result)["rows_not_read"]["message"]


@pytest.mark.parametrize(
    ("limit", "pack", "message"),
    [
        ("LINE_BYTES", gzip.compress, "row 5: the line is longer"),
        ("LINE_BYTES", bytes, "row 5: the line is longer"),
        ("UNPACKED_BYTES", gzip.compress, "unpacks to over the limit"),
        ("ROWS", gzip.compress, "over the limit of 200 rows"),
    ],
)
def test_limits(limit, pack, message, monkeypatch):
    monkeypatch.setattr(limits, limit, 200)
    with pytest.raises(Refused, match=message):
        book(pack((MONTHS + "x" * 999 + "\n" * 300).encode()))
