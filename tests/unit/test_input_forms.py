"""An ordinary file gives the same result as a clean one; an ambiguous one names its setting."""

import gzip
import io

import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.tasks.ingest import resolve_files, stage
from support.inputs import (
    HEADER,
    LEDGER,
    LEDGER_INCURRED,
    LEDGER_PAID,
    PAID,
    book,
    findings,
    long,
    only,
    same,
)

DATES = ["accident_date", "transaction_date"]


def frame():
    return pd.read_csv(io.StringIO(LEDGER), dtype={"claim_id": str}, parse_dates=DATES)


def dated(pattern):
    return frame().to_csv(index=False, date_format=pattern)


def written(number, **options):
    rows = frame()
    rows[["paid", "case_reserve"]] = rows[["paid", "case_reserve"]].map(number)
    return rows.to_csv(index=False, **options)


def continental(amount):
    return f"{amount:,.2f} €".translate(str.maketrans(",.", ".,"))


def serials():
    rows = frame()
    rows[DATES] = rows[DATES].map(lambda day: (day - pd.Timestamp("1899-12-30")).days)
    return rows.to_csv(index=False)


FORMS = {
    "byte-order mark": LEDGER.encode("utf-8-sig"),
    "utf-16 tabs": LEDGER.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(LEDGER.encode()),
    "old mac": LEDGER.replace("\n", "\r").encode(),
    "continental": written(continental, sep=";"),
    "accounting": written(lambda x: f"(${-x:,.2f})" if x < 0 else f"${x:,.2f}" if x else "-"),
    "trailing minus": written(lambda x: f"{abs(x):,.2f}".replace(",", "'") + "-" * (x < 0)),
    "common headers": LEDGER.replace(HEADER, " Claim No ,LOSS DATE,Trans. Date,Paid Amount ($)"),
    "title and total": "Claims extract\n\n" + LEDGER.replace("\n12,", "\n\n12,") + "Total,,,9,\n",
    "joined files": LEDGER.replace("\n13,", f"\n{HEADER},case_reserve\n13,"),
    "day first": dated("%d/%m/%Y"),
    "month first": dated("%m/%d/%y 00:00"),
    "month names": dated("%d-%b-%Y"),
    "compact dates": dated("%Y%m%d"),
    "months": dated("%Y%m"),
    "serials": serials(),
    "SAS stamps": dated("%d%b%Y:09:30:00"),
    "compact stamps": dated("%Y%m%d093000"),
    "weekdays": dated("%A, %B %d, %Y"),
    "notes": LEDGER.replace("\n", "\n---,---,---,---,---\n", 1) + "\n(6 rows affected)\n",
    "header's comma": LEDGER.replace("\n", ",\n", 1),
    "year and date": frame().assign(AY=1).to_csv(index=False).replace("accident_date", "DOL"),
}


@pytest.fixture(params=["row by row", "direct"])
def either_reader(request, monkeypatch):
    if request.param == "direct":
        monkeypatch.setattr(stage, "DIRECT_BYTES", 0)


@pytest.mark.parametrize("form", FORMS)
def test_ledger_forms(form, either_reader):
    triangle = only(FORMS[form])
    same(triangle.paid, LEDGER_PAID)
    same(triangle.incurred, LEDGER_INCURRED)
    assert list(triangle.claims.claim_id) == ["007", "12", "13"]


def test_a_late_oddity_in_a_large_ledger_is_still_read(monkeypatch):
    monkeypatch.setattr(stage, "DIRECT_BYTES", 0)
    text = f"{HEADER}\n" + "1,2020-01-05,2020-03-01,1\n" * 1100
    same(only(text + '2,2020-01-05,2020-03-01,"(1,000.50)"\n').paid, [[99.5]])
    with pytest.raises(Refused, match=r"row 1102, column 'transaction_date'"):
        book(text + "2,2020-01-05,01/03/20,1\n")


def test_rows_are_numbered_as_in_the_file(either_reader):
    text = "Title\n" + LEDGER.replace("\n12,", "\n\n12,", 1).replace(",10,", ",1O,")
    with pytest.raises(Refused, match=r"a\.csv, row 8, column 'paid': '1O' is not a number"):
        book(text)


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_typed_files(tmp_path, suffix):
    path = tmp_path / "it's [a=1] *" / f"claims.{suffix}"
    path.parent.mkdir()
    getattr(frame(), "to_parquet" if suffix == "parquet" else "to_excel")(path, index=False)
    same(only(path).incurred, LEDGER_INCURRED)


def test_a_date_with_a_time_zone_stays_on_its_day():
    day = pd.Timestamp("2021-01-01", tz="Europe/Zurich")
    rows = pd.DataFrame({"claim_id": [1], DATES[0]: day, DATES[1]: day, "paid": 5})
    assert str(only(rows).grid.first_origin) == "2021-01-01"


def test_pandas_periods_in_parquet(tmp_path):
    rows = frame()
    rows[DATES] = rows[DATES].apply(lambda days: days.dt.to_period("D"))
    rows.to_parquet(path := tmp_path / "claims.parquet")
    assert str(book(path).valuation) == "2022-12-31"


def test_folders_and_globs_of_extracts(tmp_path):
    for year, rows in frame().groupby(lambda i: frame().transaction_date[i].year):
        rows.to_csv(tmp_path / f"{year}.CSV", index=False)
    for litter in ("~$2020.xlsx", ".2021.csv", "notes.md"):
        (tmp_path / litter).write_text("not data")
    assert len(resolve_files([tmp_path, tmp_path / "2020.CSV", frame()])) == 3
    same(only(tmp_path).incurred, LEDGER_INCURRED)
    same(only(str(tmp_path / "20*.CSV")).incurred, LEDGER_INCURRED)
    with pytest.raises(Refused, match="matches no file"):
        book(tmp_path / "19*.csv")


def test_code_pages():
    western = book(long(segment="Kfz-Schäden").to_csv(index=False).encode("cp1252"))
    assert list(western.triangles) == ["Kfz-Schäden"]
    assert "input.encoding" in findings(western)["encoding"]["message"]
    russian = long(segment="Каско").to_csv(index=False).encode("cp1251")
    with pytest.raises(Refused, match=r"row 2.*input\.encoding"):
        book(russian)
    assert only(russian, input={"encoding": "cp1251"}).segment == "Каско"


def test_ambiguous_dates_name_their_setting():
    text = f"{HEADER}\n1,01/02/2020,03/04/2020,5\n"
    with pytest.raises(Refused, match=r"input\.date_order"):
        book(text)
    assert str(book(text, input={"date_order": "day_first"}).valuation) == "2020-04-30"
    assert str(book(text, input={"date_order": "month_first"}).valuation) == "2020-03-31"


def test_ambiguous_amounts_name_their_setting():
    text = "origin;development;paid\n2020;12;1.234\n"
    with pytest.raises(Refused, match=r"input\.decimal"):
        book(text)
    same(only(text, input={"decimal": ","}).paid, [[1234]])
    same(only(text, input={"decimal": "."}).paid, [[1.234]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"", "is empty"),
        (f"{HEADER}\n", "no rows"),
        ("a,b\n1,2\n", "no column for origin.*--column"),
        (f"{HEADER},paid\n1,2020-01-01,2020-01-01,5,6\n", "could each be paid"),
        (LEDGER.replace("1200.50", "1,200.50"), "row 2: the row has 6 fields"),
        (LEDGER.replace("1200.50", '"12,00"'), "row 2.*not a number"),
        (LEDGER.replace("1200.50", '"1200.50'), "row 2.*quotation mark"),
        (LEDGER + "Motor liability", "row 8: the row has 1 fields"),
        (LEDGER[:-5], "row 7: the row has 4 fields"),
        (gzip.compress(LEDGER.encode())[:-9], "not a whole gzip"),
        (b"PAR1 cut short", "not a whole Parquet"),
        (b"PK\x03\x04 cut short", "not a whole .xlsx"),
        ("origin,12,2A,36\n2020,1,2,3\n2021,1,2\n", "header '2A' is not an age"),
    ],
)
def test_damaged_files(text, message, either_reader):
    with pytest.raises(Refused, match=message):
        book(text)


def test_columns_by_setting():
    rows = long(state="NY", line="O'Hare").rename(columns={"paid": "Net"})
    triangle = only(rows, input={"columns": {"paid": "net", "segment": "state+line"}})
    assert triangle.segment == "NY / O'Hare"
    same(triangle.paid, PAID)
    with pytest.raises(Refused, match=r"'Nett' for paid"):
        book(long(), input={"columns": {"paid": "Nett"}})


@pytest.mark.parametrize(
    "text",
    [
        "AY,12,24,36\n2020,100,150,165\n2021,110,170\n2022,120\n",
        ",1,2,3\n2020,100,150,165\n2021,110,170,NA\n2022,120,NA,NA\n",
        "AY,Dev 0,Dev 1,Dev 2\n2020,100,150,165\n2021,110,170,0\n2022,120,0,0\nTotal,330,320,165\n",
        "AY,2020,2021,2022\n2020,100,150,165\n2021,,110,170\n2022,,,120\n",
        "AY,2020,2021,2022\n2020,100,150,165\n2021,0,110,170\n2022,0,0,120\n",
        "AY,Year 1,Year 2,Year 3\n2020,100,150,165\n2021,110,170\n2022,120\nSource: ledger\n",
        "Age,12 Mos.,24 Mos.,36 Mos.\n2020,100,150,165\n2021,110,170\n2022,120\n",
        "Incremental paid\nAY,12,24,36\n2020,100,50,15\n2021,110,60,\n2022,120,,\n",
    ],
)
def test_wide_triangles(text):
    same(only(text).paid, PAID)


def test_formulas_without_results_are_not_blank_unnoticed(tmp_path):
    rows = long().astype(object)
    rows.to_excel(path := tmp_path / "paid.xlsx", index=False)
    assert "uncalculated" not in findings(book(path))
    rows.loc[1, "paid"] = "=C2+50"
    rows.to_excel(path, index=False)
    assert "uncalculated" in findings(book(path))


def test_a_workbook_with_one_measure_a_sheet(tmp_path):
    wide = long().pivot(index="origin", columns="development", values="paid")
    with pd.ExcelWriter(path := tmp_path / "review.xlsx") as writer:
        pd.DataFrame([["Line", "Motor"]]).to_excel(writer, sheet_name="Cover", header=False)
        wide.to_excel(writer, sheet_name="Paid", startrow=2, startcol=1)
        (wide * 1.125).to_excel(writer, sheet_name="Sheet3")
        (wide / 100).to_excel(writer, sheet_name="Paid LDFs")
        premium = pd.DataFrame({"Year": [2020, 2021, 2022], "Earned Premium": [5, 6, 7]})
        premium.to_excel(writer, sheet_name="Premium", index=False)
    assert only(path).incurred is None
    triangle = only(path, input={"measures": {"Sheet3": "incurred"}})
    same(triangle.paid, PAID)
    same(triangle.incurred, wide * 1.125)
    same(triangle.premium, [5, 6, 7])
    same(only(wide).paid, PAID)
