"""One book, written in every layout, gives the same triangles or a refusal whose cure works."""

import re
import zipfile
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from runoff.data_contracts.errors import Refused
from runoff.flows.settings_file import assigned
from runoff.tasks.ingest import stage
from support.inputs import HEADER, LEDGER, as_csv, book, findings, long, nan, only, same, workbook

YEARS = range(2020, 2025)


class Book:
    """Five origins of one claim each, with a payment and a new case reserve every June."""

    def __init__(self, seed, folder):
        rng = np.random.default_rng(seed)
        future = np.add.outer(range(5), range(5)) > 4
        self.steps = np.where(future, nan, rng.integers(800, 1200, (5, 5)) // 2 ** np.arange(5))
        self.paid = self.steps.cumsum(axis=1)
        self.incurred = self.paid + rng.integers(1, 300, (5, 5))
        self.cells = [(i, j) for i in range(5) for j in range(5 - i)]
        self.folder = folder

    def wide(self, values, title=None, corner="AY", origins=YEARS, blank=None):
        rows = [[corner, 12, 24, 36, 48, 60]]
        rows += [
            [o, *(blank if np.isnan(x) else x for x in v)]
            for o, v in zip(origins, values, strict=True)
        ]
        return [[title, *[None] * 5], *rows] if title else rows

    def both(self):
        return self.wide(self.paid, "Paid losses"), self.wide(self.incurred, "Reported")

    def sheets(self, **sheets):
        return [workbook(self.folder / "book.xlsx", **sheets)]

    def rows(self, header, row):
        """`row` takes the origin year, the calendar year, the payment, paid and incurred."""
        values = (self.steps, self.paid, self.incurred)
        lines = (
            row(2020 + i, 2020 + i + j, *(int(v[i, j]) for v in values)) for i, j in self.cells
        )
        return as_csv([*(line.split(",") for line in header.splitlines()), *lines])

    def long(self, header, when, origin=str):
        return [self.rows(header, lambda o, y, _, p, i: [origin(o), when(o, y), p, i])]


def age(origin, year):
    return 12 * (year - origin + 1)


def stacked_with_factors(b):
    paid, incurred = b.both()
    factors = b.wide(np.append(b.paid[:, 1:] / b.paid[:, :-1], np.full((5, 1), nan), axis=1))
    return b.sheets(Motor=[*paid, ["Selected", 1.5, 1.2], [], *factors, [], *incurred])


def two_files_zipped(b):
    claims = as_csv(
        [["Claim No", "Loss Date", "Total Paid"], *([y, f"{y}-01-15", 1] for y in YEARS)]
    )
    header = "Claim No,Payment Date,Paid,Case Reserve"
    with zipfile.ZipFile(path := b.folder / "extract.zip", "w") as archive:
        archive.writestr("claims.csv", claims)
        archive.writestr(
            "payments.csv", b.rows(header, lambda o, y, x, p, i: [o, f"{y}-12-20", x, i - p])
        )
    return [path]


def loss_runs_by_sheet(b):
    def listing(n):
        rows = (
            [i, date(2020 + i, 1, 15), b.paid[i, n - i], b.incurred[i, n - i]] for i in range(n + 1)
        )
        return [["Claim #", "Date of Loss", "Total Paid", "Total Incurred"], *rows]

    return b.sheets(**{f"Dec_{2020 + n}": listing(n) for n in range(5)})


def serials_from_1904(b):
    def serial(day):
        return (day - date(1904, 1, 1)).days

    rows = [
        [i, serial(date(2020 + i, 1, 15)), serial(date(2020 + i + j, 12, 20)), b.steps[i, j]]
        for i, j in b.cells
    ]
    return [workbook(b.folder / "mac.xlsx", CALENDAR_MAC_1904, Claims=[HEADER.split(","), *rows])]


def tidy(b):
    measures = {"Paid Loss": b.paid, "Case Incurred": b.incurred}
    rows = ([2020 + i, j + 1, name, v[i, j]] for name, v in measures.items() for i, j in b.cells)
    return [as_csv([["Acc Yr", "Lag", "Measure", "Value"], *rows])]


def side_by_side(b, skip):
    return b.sheets(Motor=[left + right[skip:] for left, right in zip(*b.both(), strict=True)])


def as_in_schedule_p(b):
    header = ["Years in Which Losses Were Incurred", *YEARS]
    rows = ([2020 + i, *["XXX"] * i, *b.paid[i, : 5 - i]] for i in range(5))
    return b.sheets(
        Part_3=[["Cumulative paid"], header, ["Prior", 0, 5, 6, 7, 8], *rows],
        Premium=[[None, *YEARS], ["Earned", 900, 950, 990, 1020, 1100]],
        Summary=[["AY", "Paid", "IBNR"], *([year, 1, 2] for year in YEARS)],
    )


LAYOUTS = {
    "as in Schedule P": as_in_schedule_p,
    "pivoted": lambda b: [
        b.rows("AY,CY,Paid,Incurred", lambda o, y, _, p, i: [o if o == y else None, y, p, i])
    ],
    "stacked, with factors": stacked_with_factors,
    "side by side": lambda b: side_by_side(b, 0),
    "stacked in text": lambda b: [as_csv([row for table in b.both() for row in table])],
    "increments beside totals": lambda b: b.sheets(
        Paid=b.wide(b.paid), Incremental_paid=b.wide(b.steps)
    ),
    "increments with #N/A to come": lambda b: b.sheets(Incr_paid=b.wide(b.steps, blank="#N/A")),
    "unlabelled increments": lambda b: [as_csv(b.wide(b.steps))],
    "numbered origins": lambda b: [as_csv(b.wide(b.paid, origins=range(1, 6)))],
    "transposed": lambda b: [as_csv(zip(*b.wide(b.paid, corner="Age"), strict=True))],
    "tidy": tidy,
    "header on two lines": lambda b: b.long(
        "Accident,Months of,Cumulative,Reported\nYear,Development,Paid,Claims", age
    ),
    "first days": lambda b: b.long(
        "Origin,Valuation,Paid,Incurred", lambda _, y: f"{y}-01-01", "{}-01-01".format
    ),
    "closed near the year end": lambda b: b.long(
        "AY,As of,Paid,Incurred", lambda _, y: date(y, 12, 28) + timedelta(y % 2 * 6)
    ),
    "closed in mid-month": lambda b: b.long("AY,As of,Paid,Incurred", lambda _, y: f"{y}-12-15"),
    "bulk reserves": lambda b: [
        b.rows("AY,CY,CumPaidLoss,IncurLoss,BulkLoss", lambda o, y, x, p, i: [o, y, p, i + x, x])
    ],
    "payment list, year and month apart": lambda b: [
        b.rows(
            "Loss Year,Loss Month,Payment Year,Payment Month,Paid",
            lambda o, y, x, *_: [o, 3, y, 12, x],
        )
    ],
    "ledger with incurred": lambda b: [
        b.rows(f"{HEADER},incurred", lambda o, y, x, _, i: [o, f"{o}-01-15", f"{y}-12-20", x, i])
    ],
    "two files, zipped": two_files_zipped,
    "loss runs by sheet": loss_runs_by_sheet,
    "serials from 1904": serials_from_1904,
}
ASKED = {"unlabelled increments", "numbered origins", "closed in mid-month"}
PAID_ONLY = re.compile("increments|numbered|transposed|payment list|serials|Schedule")


@pytest.mark.parametrize(("seed", "layout"), list(enumerate(LAYOUTS)))
def test_a_book_in_any_layout(seed, layout, tmp_path):
    truth, cure = Book(seed, tmp_path), {}
    inputs = LAYOUTS[layout](truth)
    if layout in ASKED:
        with pytest.raises(Refused) as refusal:
            book(*inputs)
        cure = assigned(re.findall(r"\(--set (\S+)\)", str(refusal.value))[:1])
    triangle = only(*inputs, **cure)
    assert (triangle.grid.first_origin, triangle.grid.valuation) == (
        date(2020, 1, 1),
        date(2024, 12, 31),
    )
    same(triangle.paid, truth.paid)
    if not PAID_ONLY.search(layout):
        same(triangle.incurred, truth.incurred)


def test_sheets_name_their_segments_unless_they_may_be_versions(tmp_path):
    b = Book(0, tmp_path)
    premium = [["Yr", "Amount"], *([year, 5] for year in YEARS)]
    lines = book(
        *b.sheets(Motor_paid=b.wide(b.paid), Home_paid=b.wide(b.paid), Home_premium=premium)
    )
    assert {name: t.premium is None for name, t in lines.triangles.items()} == {
        "Home": False,
        "Motor": True,
    }
    with pytest.raises(Refused, match=r'(?s)give the same cells.*{ "Paid old" = "ignore" }'):
        book(*b.sheets(Paid_new=b.wide(b.paid), Paid_old=b.wide(b.paid)))


def test_nothing_that_looks_like_data_is_dropped_in_silence(tmp_path):
    b = Book(0, tmp_path)
    b.sheets(Paid=b.wide(b.paid), Other=[["a", "b"], *[[1, 2]] * 3])
    (tmp_path / "property.sas7bdat").write_bytes(b"\0")
    found = findings(book(tmp_path))
    assert found["sheet_not_read"]["file"] == "book.xlsx [Other]"
    assert found["file_not_read"]["file"] == "property.sas7bdat"
    unused = findings(book(long(**{"Paid ALAE": 5, "Paid Severity": 2})))["amount_not_used"]
    assert '{ "ALAE" = { "paid" = "Paid ALAE" } }' in unused["message"]
    assert "Severity" not in unused["message"]


def test_an_error_value_is_not_nothing_paid(tmp_path):
    b = Book(0, tmp_path)
    rows = b.wide(b.steps)
    rows[2][2] = "#N/A"
    with pytest.raises(Refused, match=r"row 3, column '24': '#N/A' is not a number"):
        book(*b.sheets(Incremental_paid=rows))
    with pytest.raises(Refused, match="'#N/A' is not a number"):
        book(LEDGER.replace("3000", "#N/A"), input={"blank_payments": "zero"})


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (LEDGER, {"columns": {"premium": "case_reserve"}}, "a ledger, which has no such role"),
        (LEDGER, {"ages": "lag0"}, "input.ages is for triangles"),
        (long(), {"covariates": ["origin"]}, "input.covariates is for ledgers"),
        (long(), {"first_origin": 2020}, "these are dated"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(given, options, message):
    with pytest.raises(Refused, match=message):
        book(given, input=options)


@pytest.mark.parametrize("typed", [False, True])
def test_midnight_in_zurich_kept_as_utc(typed):
    stamps = (
        pd.to_datetime(["2023-03-01", "2024-01-01"]).tz_localize("Europe/Zurich").tz_convert("UTC")
    )
    stamps = stamps if typed else stamps.astype(str)
    rows = pd.DataFrame(
        {"claim_id": 1, "accident_date": stamps[0], "transaction_date": stamps, "paid": [5, 7]}
    )
    assert "input.time_zone" in findings(book(rows))["time_zone"]["message"]
    same(only(rows, as_of="2024-12-31", input={"time_zone": "Europe/Zurich"}).paid[0], [5, 12])


def test_underwriting_years_are_named_and_part_exposed():
    result = book(long().rename(columns={"origin": "Policy Year"}))
    same(result.triangles["all"].grid.exposed, [1, 1, 0.5])
    assert set(result.tables["triangles"]["origin_basis"].to_pylist()) == {"underwriting"}
    rows = f"{HEADER},Inception Date\n1,2021-02-01,2021-12-05,5,2020-06-01\n"
    same(only(rows, triangles={"basis": "underwriting"}).paid[0], [0, 5])


def test_reported_is_a_count_when_it_is_far_below_paid():
    triangle = only(long().assign(Reported=7))
    assert triangle.incurred is None and triangle.reported_count[0, 0] == 7


def test_a_transaction_of_an_unlisted_claim_is_named(monkeypatch):
    monkeypatch.setattr(stage, "DIRECT_BYTES", 0)
    claims, rows = "claim_id,accident_date\n1,2020-01-05\n", "claim_id,transaction_date,paid\n"
    with pytest.raises(Refused, match=r"b\.csv, row 3.*claim 2 is not in a\.csv"):
        book(claims, rows + "1,2020-03-01,5\n2,2020-03-01,5\n")


def test_a_loss_run_with_a_row_for_each_coverage():
    text = "Claim,Cover,Loss Date,As of,Paid to Date\n"
    text += "1,BI,2022-01-15,2022-12-31,5\n1,PD,2022-01-15,2022-12-31,7\n"
    with pytest.raises(Refused, match=r"several amounts to date.*claim_id=Claim\+HEADER"):
        book(text)
    same(only(text, input={"columns": {"claim_id": "Claim+Cover"}}).paid, [[12]])


def test_a_year_in_its_name_does_not_make_a_ledger_a_loss_run(tmp_path):
    (path := tmp_path / "claims_2023.csv").write_text(LEDGER.replace("transaction_date", "Buchung"))
    assert findings(result := book(path))["role_by_values"]["column"] == "Buchung"
    assert str(result.valuation) == "2022-12-31"
