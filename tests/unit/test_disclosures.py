"""Claims development tables, against chain ladder estimates worked out by hand."""

from datetime import date

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

from runoff.data_contracts.errors import Refused
from runoff.flows.disclosure import disclose
from runoff.tasks.store.approvals import approve
from runoff.tasks.store.store import Store
from support.books import long_triangles
from support.folders import run_folder

PAID = {2021: [100, 200, 220, 220], 2022: [100, 300, 330], 2023: [200, 400], 2024: [100]}
CELLS = pd.DataFrame(
    [
        ("=motor", origin, 12 * age, paid, paid + 50)
        for origin, row in PAID.items()
        for age, paid in enumerate(row, 1)
    ],
    columns=["segment", "origin", "development", "paid", "incurred"],
)
GIVEN = {"models": ["mack"], "simulations": 200}


def disclosed(folder, cells, years, **given):
    for year in years:
        last = run_folder(
            folder / "runs" / str(year), cells, as_of=date(year, 12, 31), **GIVEN, **given
        )
    disclose(Store(folder / "runs"), None, folder / "out")
    tables = (
        pd.read_parquet(folder / "out" / f"{name}.parquet")
        for name in ("claims_development", "liability_reconciliation")
    )
    return last, *tables, load_workbook(folder / "out" / "disclosures.xlsx")


@pytest.fixture(autouse=True)
def store(tmp_path):
    (tmp_path / "runs").mkdir()


def test_each_year_ends_own_estimate_is_shown_and_reconciles_to_the_liability(tmp_path):
    given = {
        "figures": {"discount_rate": 0.03},
        "unallocated_expenses": [{"ratio": 0.1}],
        "reinsurance": [{"kind": "quota_share", "share": 0.25}],
    }
    last, development, liability, workbook = disclosed(tmp_path, CELLS, (2023, 2024), **given)
    gross = development.query("segment.notna() and basis == 'gross'").set_index(
        ["origin_year", "development_year"]
    )
    # The first factor is 2.5 at the end of 2023, and 2.25 a year later. The second is 1.1.
    assert gross.ultimate[2023].tolist() == approx([550, 440])
    assert gross.ultimate[2024, 0] == approx(247.5)
    assert gross.paid[2021].tolist() == PAID[2021]
    assert gross.ultimate[2021].isna().tolist() == [True, True, False, False]
    net = development.query("segment.isna() and basis == 'net' and origin_year == 2023")
    assert net.ultimate.tolist() == approx([0.75 * 550, 0.75 * 440])

    items = liability.drop(columns=["segment", "basis", "liability"])
    assert items.sum(axis=1).tolist() == approx(liability.liability.tolist())
    published = last.table("risk_adjustment").query("segment.isna()").iloc[0]
    whole = liability.query("segment.isna() and basis == 'gross'").iloc[0]
    assert whole.liability == approx(published.best_estimate + published.risk_adjustment)
    assert (len(liability), whole.ultimate + whole.paid) == (4, approx(40 + 147.5))

    schedule = {row[0]: row[1:] for row in reversed(list(workbook["Schedule P part 2"].values))}
    assert schedule[2023][8:11] == approx((550, 440, -110))
    payments = next(row[1:5] for row in workbook["S.19.01"].values if row[0] == 2021)
    assert payments == (100, 100, 20, 0)
    assert {cell.data_type for sheet in workbook for row in sheet for cell in row} <= {"s", "n"}


def test_years_beyond_those_shown_are_one_row(tmp_path):
    cells = long_triangles(["motor"], years=17)
    last, _, liability, workbook = disclosed(tmp_path, cells, (2008, 2017))
    reserves = last.table("ultimates").dropna(subset="origin").reserve
    assert liability.earlier_years.tolist() == approx([reserves[:7].sum()] * 2)
    paid = cells.assign(year=cells.origin + cells.development // 12 - 1).pivot(
        index="origin", columns="year", values="paid"
    )
    (prior,) = (row for row in workbook["Schedule P part 2"].values if row[0] == "Prior")
    assert prior[10] == approx((paid[2017] - paid[2008]).loc[:2007].sum() + reserves[:7].sum())
    prior = next(row for row in workbook["S.19.01"].values if row[0] == "Prior")
    assert prior[16] == approx((paid[2017] - paid[2016]).loc[:2002].sum())


def test_a_store_without_a_year_end_is_refused(tmp_path):
    with pytest.raises(Refused, match="no run at the end of an origin year"):
        disclose(Store(tmp_path / "runs"), None, tmp_path / "out")


def test_an_approved_run_comes_before_a_later_what_if_and_each_column_names_its_run(tmp_path):
    store = Store(tmp_path / "runs")

    def run(name, year, **given):
        return run_folder(store.path / name, CELLS, as_of=date(year, 12, 31), **GIVEN, **given)

    def what_if(year):
        picks = [{"origins": [2023], "ultimate": 9000, "reason": "What if"}]
        return run(f"what-if-{year}", year, picks=picks)

    booked = run("booked", 2023)
    approve(store, booked, "=Chief actuary")
    _, draft = what_if(2023), what_if(2024)
    used = disclose(store, None, tmp_path / "out")
    assert [(r.run_id, by) for r, by in used.items()] == [
        (booked.run_id, "=Chief actuary"),
        (draft.run_id, None),
    ]
    book = load_workbook(tmp_path / "out" / "disclosures.xlsx")
    rows = {row[0]: row[8:11] for row in book["Schedule P part 2"].values}
    assert rows[2023][1:] == approx((550, 9000))
    assert rows["Run"] == ("None in the store", booked.run_id, draft.run_id)
    assert rows["Approved by"] == (None, "=Chief actuary", "Not approved")
    rows = {row[0]: row[3:5] for row in book["IFRS 17"].values}
    assert rows["Run at the end of the year"] == (booked.run_id, draft.run_id)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}
    assert [r.run_id for r in disclose(store, date(2023, 12, 31), tmp_path)] == [booked.run_id]
