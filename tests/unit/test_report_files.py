"""The workbook against the Parquet tables, and building both files again."""

import json
import re
import shutil
from datetime import date, datetime
from functools import cache
from itertools import product

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.tables import SCHEMAS
from runoff.tasks.publish import workbook
from runoff.tasks.publish.page import content
from runoff.tasks.publish.report import stored
from runoff.tasks.publish.stage import write_reports
from runoff.tasks.publish.workbook import bounds, write_workbook
from runoff.tasks.runtime import pieces
from support import reports
from support.books import long_triangles
from support.folders import run_folder
from support.reports import AWKWARD_NAMES, total

WORKINGS = {"Picks", "Paid chain ladder", "Incurred chain ladder", "BF", "Blend"}


@cache
def book_of(run):
    return openpyxl.load_workbook(run.run_dir / "report.xlsx", data_only=True)


def sheet(run, name):
    headings, *rows = book_of(run)[name].values
    # A model's heading has its code name on the last line.
    return pd.DataFrame(rows, columns=[heading.split("\n")[-1] for heading in headings])


def test_the_summary_gives_the_portfolio_and_each_segment():
    run = reports.second_month()
    summary = sheet(run, "Summary").set_index("Segment")
    assert list(summary.index) == ["Portfolio", "liability", "motor", "property"]
    for name, row in summary.iterrows():
        segment = None if name == "Portfolio" else name
        published = total(run, "ultimates", segment)
        for heading in ("Paid", "Reserve", "IBNR", "Loss ratio", "Present value"):
            assert row[heading] == pytest.approx(published[heading.lower().replace(" ", "_")])
        high = total(run, "percentiles", segment, level=0.95)["reserve"]
        assert row["95th percentile"] == pytest.approx(high)


@pytest.mark.parametrize(
    ("name", "table", "across", "value"),
    [
        ("Triangles paid", "triangles", "development", "paid"),
        ("Triangles incurred", "triangles", "development", "incurred"),
        ("Models by origin", "reserves", "model", "mean"),
    ],
)
def test_crossed_sheets_hold_every_cell_in_its_place(name, table, across, value):
    run = reports.second_month()
    cells = sheet(run, name).set_index(["Segment", "Origin"]).stack().dropna()
    shown = {(s, date(o, 1, 1), h.removesuffix(" months")): v for (s, o, h), v in cells.items()}
    rows = [row for row in run.tables[table].to_pylist() if row["origin"]]
    published = {(row["segment"], row["origin"], str(row[across])): row[value] for row in rows}
    assert shown == pytest.approx(published)


def test_weights_and_reserves_by_origin_give_the_blend():
    run, keys = reports.second_month(), ["Segment", "Origin"]
    weights = sheet(run, "Weights by origin").pivot(index=keys, columns="Model", values="Weight")
    means = sheet(run, "Models by origin").set_index(keys)
    assert list((weights * means).sum(axis=1)) == pytest.approx(list(means["blend"]))
    averages = sheet(run, "Weights").set_index("Segment").stack().dropna().to_dict()
    published = run.table("weights").set_index(["segment", "model"]).weight.to_dict()
    assert averages == pytest.approx(published)


def test_cash_flows_and_factors_are_those_of_the_tables():
    run = reports.second_month()
    flows = sheet(run, "Cash flows").groupby("Segment")["Best estimate"].sum()
    assert flows["Portfolio"] == pytest.approx(run.manifest["totals"]["reserve"])
    assert flows["motor"] == pytest.approx(total(run, "ultimates", "motor")["reserve"])
    assert list(sheet(run, "Factors")["Factor"]) == pytest.approx(list(run.table("factors").factor))


def test_numbers_and_dates_are_real_and_formatted_under_frozen_headings():
    book = book_of(reports.second_month())
    assert all(page.freeze_panes in ("B2", "C2") for page in book if page.auto_filter.ref)
    assert book["Cash flows"]["B2"].value == datetime(2025, 11, 30)
    headings, first = list(book["By origin"].rows)[:2]
    cells = {heading.value: cell for heading, cell in zip(headings, first, strict=True)}
    assert (cells["Origin"].value, cells["Origin"].number_format) == (2015, "General")
    assert (cells["Paid"].data_type, cells["Paid"].number_format) == ("n", "#,##0")
    assert cells["Loss ratio"].number_format == "0.0%"


def test_text_is_never_a_formula_a_link_or_a_number():
    names = sheet(reports.awkward_book(), "Summary")["Segment"]
    assert set(AWKWARD_NAMES) < set(names)
    assert sheet(reports.second_month(), "Selections")["Reason"][0] == reports.REASON
    allowed = r"'[A-Za-z ]+'!|[A-Z]+\d+|(_xlfn\.)?[A-Z]+\(|[\d.]+(e-\d+)?|[-+*/=:,()>]"
    for run in (reports.awkward_book(), reports.rolled_february(), reports.reviewed()):
        book = openpyxl.load_workbook(run.run_dir / "report.xlsx")
        cells = [cell for page in book for row in page.rows for cell in row]
        assert not [cell for cell in cells if cell.hyperlink]
        formulas = [cell for cell in cells if cell.data_type == "f"]
        assert {cell.parent.title for cell in formulas} <= WORKINGS
        assert not {re.sub(allowed, "", cell.value) for cell in formulas} - {""}
        assert not {cell.value for cell in formulas} & {*AWKWARD_NAMES, "=A1"}
    texts = {cell.value for cell in cells if cell.data_type == "s"}
    assert {"=motor", "=A1", reports.REASON, f"{reports.REASON} (=A1)"} <= texts


def test_the_stated_basis_heads_every_sheet():
    for page in book_of(reports.reviewed()):
        heading = (
            page.oddHeader.left.text.replace("&&", "&")
            if page.auto_filter.ref
            else page["A2"].value
        )
        assert " · ".join(reports.STATED) in heading, page.title


def test_formulas_are_bounded_and_the_workbook_says_so(copied):
    def titles(book):
        return [v for v, *_ in book["Paid chain ladder"].values if str(v).startswith("Paid chain")]

    book = book_of(reports.awkward_book())
    assert titles(book) == [f"Paid chain ladder: {name}" for name in AWKWARD_NAMES[:0:-1]]
    contents = {name: words for name, _, words in book["Overview"].values}
    assert "Only 10 segments of 14" in contents["Picks"]

    manifest = json.loads((copied / "manifest.json").read_text())
    manifest["settings"]["report"]["detailed_segments"] = 1
    (copied / "manifest.json").write_text(json.dumps(manifest))
    write_workbook(copied)
    assert titles(openpyxl.load_workbook(copied / "report.xlsx")) == [
        "Paid chain ladder: liability"
    ]


def test_parameters_are_listed_for_as_many_segments_as_there_is_room_for(tmp_path, monkeypatch):
    run = reports.second_month()
    published = run.table("parameters")
    assert list(sheet(run, "Parameters").Estimate) == pytest.approx(list(published.value))
    monkeypatch.setattr(bounds, "TRIANGLE_CELLS", 100)
    monkeypatch.setattr(bounds, "ORIGINS", 25)
    write_workbook(run.run_dir, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert book["Parameters"].max_row == 1 + (published.segment == "liability").sum()
    contents = {name: words for name, _, words in book["Overview"].values}
    assert contents["Parameters"].endswith("Only 1 segment of 3; all are in parameters.parquet.")
    assert (book["Triangles paid"].max_row, book["By origin"].max_row) == (21, 31)
    assert "Only 2 segments of 3" in contents["Triangles paid"]


def test_parts_have_workings_but_are_never_added_and_each_row_has_its_currency():
    run = reports.real_book()
    for name in ("Summary", "By origin"):
        rows = sheet(run, name).query("Segment != 'Portfolio'")
        converted = rows.Reserve * rows.Currency.map({"GBP": 1, "USD": 0.8})
        assert converted.sum() == pytest.approx(total(run, "ultimates", None)["reserve"])
    picks = openpyxl.load_workbook(run.run_dir / "report.xlsx")["Picks"]
    labels = [cell.value for cell in picks["A"]]
    assert "Ultimates and picks: UK / liability / capped" in labels
    # With its loadings, the loaded segment's pick is still a formula for every origin.
    top = labels.index("Published", labels.index("Ultimates and picks: US / motor")) + 2
    assert {cell.data_type for cell in picks["B"][top : top + 7]} == {"f"}


def test_the_totals_can_be_told_from_a_segment_named_portfolio():
    names = sheet(reports.awkward_book(), "Summary")["Segment"]
    assert names[0] == "Portfolio total" and names.str.casefold().is_unique


def test_the_workbook_states_its_levels_and_its_caveats():
    run = reports.second_month()
    summary = sheet(run, "Summary").set_index("Segment")
    adjustment = total(run, "risk_adjustment", None)["risk_adjustment"]
    assert summary["Risk adjustment at 75%, discounted"]["Portfolio"] == pytest.approx(adjustment)
    assert "One-year loss at 99.5%" in summary
    points = sheet(run, "Points to review")
    notes = set(run.table("notes").query("model.isna()").message)
    assert notes and notes < set(sheet(run, "Basis").Value) and not notes & set(points.Message)


def test_the_journal_ties_to_the_reserve_and_its_movements_to_the_walk():
    run = reports.rolled_february()
    journal = sheet(run, "Journal")
    whole = journal.query("Segment == 'Portfolio'").set_index("Basis")
    reserve, walk = run.manifest["totals"]["reserve"], total(run, "walk", None)
    shares = {"gross": 1, "ceded": 0.25, "net": 0.75}
    to_the_cent = pytest.approx({basis: k * reserve for basis, k in shares.items()}, abs=0.005)
    origins = journal.query("Origin != 'Total'").groupby("Basis")
    assert whole.Reserve.to_dict() == to_the_cent
    assert (origins["Case reserves"].sum() + origins.IBNR.sum()).to_dict() == to_the_cent
    moved = whole["Reserve, movement"]["gross"]
    assert moved == pytest.approx(walk["closing"] - walk["opening"], abs=0.005)
    assert book_of(run)["Journal"]["G2"].number_format == "#,##0.00"
    published = run.table("movements").change_in_ultimate
    assert sorted(sheet(run, "Movements")["Change in ultimate"]) == pytest.approx(sorted(published))


def test_a_reviewers_sheets_come_first_and_the_released_names_stay():
    names = book_of(reports.rolled_february()).sheetnames
    assert names[:4] == ["Overview", "Summary", "Points to review", "Commentary"]
    assert names.index("Journal") < names.index("Picks") < names.index("Basis")
    assert names[-1] == "Parameters"
    split = book_of(reports.real_book())
    assert "Part triangles paid" in split and "Part" in sheet(reports.real_book(), "Parts")


def test_a_reserve_smaller_than_its_error_is_a_point_to_review(copied):
    path = copied / "ultimates.parquet"
    rows = pd.read_parquet(path)
    rows.loc[rows.segment == "motor", "sd"] = 1.5 * rows.reserve
    path.unlink()
    rows.to_parquet(path, schema=SCHEMAS["ultimates"])
    write_workbook(copied)
    points = pd.read_excel(copied / "report.xlsx", "Points to review", engine="openpyxl")
    assert list(points[points.Message.str.contains("error is 150%")].Segment) == ["motor"]


def test_printed_pages_name_their_rows_and_long_text_has_room():
    book = book_of(reports.second_month())
    assert book["Models by origin"].print_title_cols == "$A:$B"
    basis = book["Basis"]
    long = [cell.row for cell in basis["B"] if len(str(cell.value)) > 100]
    assert long and all(basis.row_dimensions[row].height >= 30 for row in long)


def test_a_segment_without_a_reserve_is_blank_and_not_zero():
    row = sheet(reports.awkward_book(), "Summary").set_index("Segment").loc["too young"]
    assert row["Paid"] == 344_014
    assert pd.isna(row["Reserve"])
    assert "Reserve" not in sheet(reports.nothing_reserved(), "Summary")


def test_rows_beyond_excels_limit_go_on_another_sheet(tmp_path, monkeypatch):
    run = reports.second_month()
    monkeypatch.setattr(workbook, "MAX_ROWS", 20)
    write_workbook(run.run_dir, tmp_path)
    names = ["By origin", "By origin 2"]
    parts = pd.read_excel(tmp_path / "report.xlsx", names, engine="openpyxl").values()
    assert [len(part) for part in parts] == [20, 10]
    assert list(pd.concat(parts).Reserve) == list(sheet(run, "By origin").Reserve)


@pytest.fixture
def copied(tmp_path):
    folder = tmp_path / "copy"
    shutil.copytree(
        reports.second_month().run_dir, folder, ignore=shutil.ignore_patterns("report.*")
    )
    return folder


def test_a_copy_of_the_tables_gives_the_same_files(copied, tmp_path):
    write_reports(copied, tmp_path / "new" / "folder")
    for name in ("report.html", "report.xlsx"):
        original = reports.second_month().run_dir / name
        assert (tmp_path / "new" / "folder" / name).read_bytes() == original.read_bytes()
        assert not (copied / name).exists()


def test_a_run_older_than_a_table_still_has_reports(copied):
    manifest = json.loads((copied / "manifest.json").read_text())
    manifest["tables"].remove("walk")
    (copied / "manifest.json").write_text(json.dumps(manifest))
    (copied / "walk.parquet").unlink()
    write_reports(copied)
    assert "Reserve walk" not in openpyxl.load_workbook(copied / "report.xlsx").sheetnames


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_text("x")])
def test_a_lost_or_damaged_table_is_refused(copied, harm):
    harm(copied / "weights.parquet")
    with pytest.raises(Refused, match=r"weights\.parquet is missing or damaged"):
        write_reports(copied)


@pytest.mark.parametrize("book", [reports.real_book, reports.awkward_book])
def test_reports_read_a_row_group_at_a_time_are_the_same(book, tmp_path, monkeypatch):
    run = book()
    copy = shutil.copytree(run.run_dir, tmp_path / "run")
    for name, table in run.tables.items():
        pq.write_table(table, copy / f"{name}.parquet", row_group_size=len(table) // 3 + 1)
    monkeypatch.setattr(stored, "KEPT_ROWS", 0)
    monkeypatch.setattr(content, "AT_A_TIME", 4)
    write_reports(copy, tmp_path)
    for name in ("report.html", "report.xlsx"):
        assert (tmp_path / name).read_bytes() == (run.run_dir / name).read_bytes()


def test_a_table_written_in_row_groups_is_whole_and_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "_GROUP_BYTES", 1)
    data = long_triangles(("a", "b", "c"))
    run = run_folder(tmp_path / "run", data, models=["mack"], simulations=100)
    assert pq.ParquetFile(run.run_dir / "simulations.parquet").num_row_groups == 3
    draws = run.table("simulations")
    assert list(zip(draws.segment, draws.draw, strict=True)) == list(product("abc", range(100)))
