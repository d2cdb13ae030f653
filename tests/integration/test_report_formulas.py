"""The workbook's formulas, as LibreOffice works them out, against the Parquet tables."""

import os
import shutil
import subprocess
from functools import cache

import openpyxl
import pytest

from runoff.tasks.publish.report.names import title
from support import reports

MOTOR = "=motor"
METHODS = {
    "Paid chain ladder": "paid_chain_ladder",
    "Incurred chain ladder": "incurred_chain_ladder",
}


@cache
def rows_of(sheet):
    return list(sheet.rows)


def block(book, sheet, segment, name):
    """A table's cells by the label of their row, and then by heading."""
    rows = rows_of(book[sheet])
    labels = [str(row[0].value) for row in rows]
    top = next(i for i, label in enumerate(labels) if label.endswith(f": {segment}"))
    top = next(i for i in range(top, len(rows)) if labels[i].startswith(name)) + 1
    end = next((i for i in range(top, len(rows)) if rows[i][0].value is None), len(rows))
    headings = [cell.value for cell in rows[top]]
    return {row[0].value: dict(zip(headings, row, strict=True)) for row in rows[top + 1 : end]}


def by_year(run, table, segment, **match):
    rows = [row for row in run.tables[table].to_pylist() if row["segment"] == segment]
    rows = [row for row in rows if match.items() <= row.items()]
    return {row["origin"].year if row["origin"] else "Total": row["ultimate"] for row in rows}


def column(cells, heading):
    return {label: row[heading].value for label, row in cells.items()}


def raise_paid(book):
    block(book, "Paid chain ladder", MOTOR, "Cumulative")[2008][36].value *= 1.5


def keep_the_excluded_link(book):
    block(book, "Paid chain ladder", MOTOR, "Exclusions")[2004]["12-24"].value = 1


def pick_the_blend(book):
    for heading, cell in block(book, "Picks", MOTOR, "Weights")[2010].items():
        if heading not in ("Origin", "Reason", None):
            cell.value = int(heading == "Blend")


def raise_the_actual(book):
    block(book, "Picks", "motor", "Roll-forward")[2024]["Actual since"].value += 1000


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    """Workbooks by name. openpyxl drops the stored results, so LibreOffice must work them out."""
    if not (office := shutil.which("soffice")):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("the workbook is recalculated by LibreOffice, which is not on PATH")
    folder = tmp_path_factory.mktemp("office")
    cases = {name: (getattr(reports, name)(), None) for name in ("reviewed", "second_month")}
    for change in (raise_paid, keep_the_excluded_link, pick_the_blend):
        cases[change.__name__] = (reports.reviewed(), change)
    cases["rolled"] = (reports.rolled_february(), raise_the_actual)
    for name, (run, change) in cases.items():
        book = openpyxl.load_workbook(run.run_dir / "report.xlsx")
        # The lists hold no formulas, and would take LibreOffice ten times as long.
        for listed in [sheet for sheet in book if sheet.auto_filter.ref]:
            book.remove(listed)
        if change:
            change(book)
        book.save(folder / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True, timeout=600)
    return {n: openpyxl.load_workbook(folder / "out" / f"{n}.xlsx", data_only=True) for n in cases}


@pytest.mark.parametrize("name", ["reviewed", "second_month"])
def test_recalculating_gives_every_stored_result_and_the_published_figures(recalculated, name):
    run, book = getattr(reports, name)(), recalculated[name]
    path = run.run_dir / "report.xlsx"
    live, stored = (openpyxl.load_workbook(path, data_only=only) for only in (False, True))
    places = [
        (s.title, c.coordinate) for s in live for r in s.rows for c in r if c.data_type == "f"
    ]
    assert len(places) > 1000
    results = [[own[sheet][cell].value for sheet, cell in places] for own in (book, stored)]
    assert results[0] == pytest.approx(results[1], rel=1e-9, abs=1e-6)

    for segment in run.table("segments").segment:
        places = [("Picks", "Published", "Ultimate", by_year(run, "ultimates", segment))]
        blend = run.table("reserves").query("segment == @segment and model == 'blend'")
        means = {
            o.year if o else "Total": mean
            for o, mean in zip(blend.origin, blend["mean"], strict=True)
        }
        places.append(("Blend", "The blend", "Reserve", means))
        for sheet, method in METHODS.items():
            basis = method.split("_")[0]
            places.append(
                (sheet, "Ultimates", "Ultimate", by_year(run, "methods", segment, method=method))
            )
            for method in (f"{basis}_{own}" for own in ("bf", "benktander", "cape_cod")):
                places.append(
                    (
                        "BF",
                        f"On {basis}",
                        title(method),
                        by_year(run, "methods", segment, method=method),
                    )
                )
        for sheet, table, heading, published in places:
            assert column(block(book, sheet, segment, table), heading) == pytest.approx(published)
            written = block(live, sheet, segment, table).values()
            assert all(row[heading].data_type == "f" for row in written), (sheet, heading)
        reserve = block(book, "Picks", segment, "Published")["Total"]["Reserve"].value
        assert reserve == pytest.approx(reports.total(run, "ultimates", segment)["reserve"])


def test_only_a_typed_factor_or_a_stated_prior_is_a_number():
    book = openpyxl.load_workbook(reports.reviewed().run_dir / "report.xlsx")
    for sheet, typed in (("Paid", {"96-108": 1.06, "Tail": 1}), ("Incurred", {"Tail": 1.01})):
        selected = block(book, f"{sheet} chain ladder", MOTOR, "Link ratios")["Selected"]
        numbers = {h: c.value for h, c in selected.items() if h and c.data_type == "n"}
        assert numbers == pytest.approx(typed)
    ratios = [row[5] for row in book["BF"].rows if isinstance(row[0].value, int)]
    assert [cell.value for cell in ratios if cell.data_type == "n"] == pytest.approx([0.7] * 4)


def test_changing_a_cell_of_the_triangle_moves_the_published_figure(recalculated):
    before, after = (
        block(recalculated[name], "Picks", MOTOR, "Published")
        for name in ("reviewed", "raise_paid")
    )
    # The origin's own factors to come do not depend on its latest amount.
    assert after[2008]["Ultimate"].value == pytest.approx(1.5 * before[2008]["Ultimate"].value)
    moved = after["Total"]["Moved in this sheet"].value
    assert moved == pytest.approx(0.5 * before[2008]["Ultimate"].value)


def test_keeping_an_excluded_link_restores_macks_factor(recalculated):
    def weighted(name):
        ratios = block(recalculated[name], "Paid chain ladder", MOTOR, "Link ratios")
        return round(ratios["Weighted average"]["12-24"].value, 3)

    assert weighted("reviewed") != weighted("keep_the_excluded_link") == 3.491


def test_changing_the_weights_changes_the_pick(recalculated):
    published = block(recalculated["pick_the_blend"], "Picks", MOTOR, "Published")
    picks = reports.reviewed().table("picks").dropna(subset="origin").iloc[-1]
    assert published[2010]["Ultimate"].value == pytest.approx(picks.blend_ultimate)
    assert picks.blend_ultimate != pytest.approx(picks.ultimate)


def test_a_rolled_month_is_traced_from_the_review_and_not_from_the_methods(recalculated):
    run = reports.rolled_february()
    for segment in run.table("segments").segment:
        expected = by_year(run, "ultimates", segment)
        for label in (2024, "Total") * (segment == "motor"):
            expected[label] += 1000
        published = block(recalculated["rolled"], "Picks", segment, "Published")
        assert column(published, "Ultimate") == pytest.approx(expected)
