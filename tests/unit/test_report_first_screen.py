"""What the printed summary and the workbook's overview say first."""

import shutil
from datetime import date

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from runoff.data_contracts.tables import build_table
from runoff.flows.cli.summary import summary
from runoff.models import MODELS
from runoff.models.core.grid import origin_label
from runoff.tasks.publish.report.attention import grouped, points
from runoff.tasks.publish.report.names import ordinal
from runoff.tasks.publish.report.record import Record
from runoff.tasks.publish.workbook import write_workbook
from runoff.tasks.simulate import simulate_ledger
from runoff.tasks.store.run import Run
from support import reports
from support.data import DATA
from support.folders import run_folder
from support.reports import total


def screens(run):
    """The summary and the overview, each as one line of words."""
    sheet = openpyxl.load_workbook(run.run_dir / "report.xlsx")["Overview"]
    cells = (f"{c:,.0f}" if isinstance(c, float | int) else c for r in sheet.values for c in r if c)
    return [" ".join(text.split()) for text in (summary(run), " ".join(cells))]


def with_tables(run, folder, **tables):
    shutil.copytree(run.run_dir, folder, ignore=shutil.ignore_patterns(*(f"{n}.*" for n in tables)))
    for name, rows in tables.items():
        pq.write_table(build_table(name, rows), folder / f"{name}.parquet")
    write_workbook(folder)
    return Run(folder)


def test_critical_alerts_come_first_and_then_the_largest_amounts(tmp_path):
    findings = [
        {"segment": "tiny", "kind": "shift", "amount": -70.0, "message": "Cases are stronger."},
        {"segment": "007", "kind": "outlier", "amount": 100.0, "message": "One large payment."},
        {"segment": "007", "kind": "shift", "amount": 60.0, "message": "Cases are weaker."},
        {"segment": "007", "kind": "vague", "message": "It has no amount."},
    ]
    alerts = [{"severity": s, "message": f"It is {s}."} for s in ("warning", "critical")]
    run = with_tables(reports.awkward_book(), tmp_path / "run", attention=findings, alerts=alerts)
    ranked = points(Record(run.run_dir))
    assert [(point.severity, point.amount) for point in ranked[:5]] == [
        ("critical", None),
        *(("review", amount) for amount in (100, 70, 60)),
        ("warning", None),
    ]
    assert [group.amount for group in grouped(ranked)[:3]] == [None, 130, 100]
    for text in screens(run):
        order = ["It is critical", "tiny and 1 more like it: Cases are stronger", "007: One large"]
        places = [text.index(words) for words in order]
        assert places == sorted(places) and "Cases are weaker" not in text


def test_a_move_is_traced_to_its_origin_and_claim(tmp_path):
    ledger = simulate_ledger(600, years=5, first_year=2020, segments=["motor"])
    late = {"claim_id": "BIG", "segment": "motor", "paid": 0.0, "case_reserve": 3e6}
    dates = {"accident_date": "2023-05-01", "report_date": "2024-11-20"}
    late |= {name: pd.Timestamp(day) for name, day in dates.items()}
    late |= {"transaction_date": late["report_date"], "status": "open"}
    ledger = pd.concat([ledger, pd.DataFrame([late])])
    given = {"models": ["mack_incurred"], "simulations": 100}
    before = run_folder(tmp_path / "a", ledger, as_of="2024-10-31", **given)
    run = run_folder(tmp_path / "b", ledger, as_of="2024-11-30", previous=before, **given)
    (point,) = (p for p in points(Record(run.run_dir)) if "Most is in" in p.words)
    assert (point.kind, point.severity) == ("reserve_moved", "critical")
    assert "in 2023 (+" in point.words and "claim BIG moved by +3,000,000" in point.words


@pytest.mark.parametrize(("saving", "asked"), [(True, False), (False, True)])
def test_negative_ibnr_is_one_point_unless_earlier_origins_made_such_savings(
    tmp_path, saving, asked
):
    """Paid develops to 1,000. The two newest origins hold 1,250; so did the others, or 1,000."""
    cells = pd.DataFrame(
        {"origin": origin, "development": 12 * age, "paid": min(250 * age, 1000) + origin % 3}
        | {"incurred": 1250 if age <= 2 and (saving or origin > 2022) else 1000 + origin % 3}
        for origin in range(2017, 2025)
        for age in range(1, 2026 - origin)
    )
    run = run_folder(tmp_path / "run", cells, models=["mack"], simulations=100)
    found = [p for p in points(Record(run.run_dir)) if "negative_ibnr" in p.kind]
    assert [p.amount for p in found] == pytest.approx([500] * asked, rel=0.02)
    assert all("2023" in p.words and "2024" in p.words for p in found)
    assert ("savings_expected" in set(run.table("notes").kind)) != asked


def test_a_rolled_month_says_so_and_who_approved_it():
    run = reports.rolled_february()
    rolled = run.table("roll_forward").query("origin.isna()")
    fresh = run.manifest["totals"]["reserve"] + (rolled.fresh_ultimate - rolled.ultimate).sum()
    printed, overview = screens(run)
    for text in (printed, overview):
        assert "Rolled forward from the review of 31 December 2024" in text
        assert f"Fresh estimate {fresh:,.0f}" in text
        assert f"Controls: all {len(run.tables['controls'])} checks" in text
    year = run.table("movements").query("segment.isna() and period == 'year' and basis != 'ceded'")
    assert f"Year to date {' '.join(f'{x:,.0f}' for x in year.change_in_ultimate)}" in printed
    assert "Approved by Chief actuary" in overview and "Draft" not in overview


def test_reinsurance_and_expenses_are_always_stated():
    for text in screens(reports.first_run()):
        assert "Gross or net of reinsurance: not stated" in text
        assert "Claims expenses: not stated" in text
    for text in screens(reports.real_book()):
        assert "Gross of reinsurance" in text and "unallocated expenses added" in text


def test_a_failed_control_is_on_the_first_screen(tmp_path):
    controls = [{"control": "origins_to_total", "passed": passed} for passed in (True, False)]
    for text in screens(with_tables(reports.first_run(), tmp_path / "run", controls=controls)):
        assert "1 of 2 checks failed" in text


def test_a_tail_is_given_with_its_amount():
    run = reports.second_month()
    amount = run.table("tail").query("origin.isna()").amount.sum()
    for text in screens(run):
        assert "All future payments" in text
        assert f"Tail, in the reserve {amount:,.0f} Paid after" in text


def test_without_a_tail_the_figure_is_not_called_all_future_payments():
    run = reports.reviewed()
    open_at_120 = run.table("tail").dropna(subset="origin").set_index("segment").case_reserve
    # The typed ultimate of 2002 allows for its case reserves, as does BF on incurred.
    on_paid = [1, 0, 1, 1, 1, 1, 1, 1, 0.25, 0.25]
    left_out = open_at_120["home"].sum() + open_at_120["=motor"] @ on_paid
    assert left_out > 0
    for text in screens(run):
        assert "all future payments" not in text.lower()
        assert f"case reserves of {left_out:,.0f}" in text


@pytest.mark.parametrize(
    ("tail", "method", "whole"),
    [("auto", "paid_chain_ladder", False), ("none", "incurred_chain_ladder", True)],
)
def test_what_a_pick_covers_depends_on_its_method(tmp_path, tail, method, whole):
    cells = reports.two_bases().query("segment == 'home'")
    given = {"models": ["mack"], "simulations": 100, "tail": {"method": tail}}
    picks = [{"methods": {method: 1}, "reason": "Usual"}]
    text = " ".join(summary(run_folder(tmp_path / "run", cells, picks=picks, **given)).split())
    assert ("All future payments" in text, "stop at age 120 months" in text) == (whole, not whole)


def test_a_run_without_the_table_of_tails_still_says_what_it_covers(tmp_path):
    for text in screens(with_tables(reports.first_run(), tmp_path / "run", tail=[])):
        assert "Payments up to age 120 months only" in text
    (folder,) = (DATA / "stored_runs").glob("2024-12-31*")
    assert "All future payments" in summary(Run(folder)), "it has a tail factor"


def test_picks_are_set_against_the_blend_under_the_stated_basis():
    run = reports.reviewed()
    blend = run.table("reserves").query("model == 'blend' and origin.isna()")["mean"].sum()
    gap = abs(total(run, "ultimates", None)["reserve"] - blend)
    for text in screens(run):
        assert f"Blend of models {blend:,.0f} The picks are {gap:,.0f}" in text
        assert all(phrase in text for phrase in reports.STATED)


def test_net_stands_beside_gross_and_amounts_are_converted_before_they_are_added():
    run = reports.real_book()
    rates = run.table("exchange_rates").set_index("segment").rate
    net, tail = (run.table(n).query("origin.isna()").set_index("segment") for n in ("net", "tail"))
    for text in screens(run):
        assert f"Net reserve {net.net @ rates:,.0f} After {net.ceded @ rates:,.0f} ceded" in text
        assert f"Tail, in the reserve {tail.amount @ rates:,.0f}" in text


def test_without_paid_only_the_ultimate_and_ibnr_are_given():
    run = reports.without_paid()
    row = total(run, "ultimates", "home")
    for text in screens(run):
        assert f"Ultimate {row['ultimate']:,.0f}" in text and f"IBNR {row['ibnr']:,.0f}" in text
        assert "90% range" not in text


def test_minor_models_share_a_line_of_the_summary(tmp_path):
    shares = {"mack": 0.01, "cape_cod": 0.94, "pic": 0.04, "dahms": 0.01}
    means = dict(zip(shares, (1e6, 2e6, 3e6, 8e6), strict=True))
    run = with_tables(
        reports.first_run(),
        tmp_path / "run",
        weights=[{"segment": "all", "model": m, "weight": w} for m, w in shares.items()],
        origin_weights=[],
        reserves=[{"segment": "all", "model": m, "mean": mean} for m, mean in means.items()],
    )
    assert (
        "Cape Cod cape_cod 94.0% 2,000,000 Mack chain ladder, paid mack 1.0% 1,000,000 "
        "2 minor models 5.0% 4,000,000"
    ) in screens(run)[0]


def test_every_model_has_a_name_of_its_own():
    assert len({model.title for model in MODELS.values()} - {""}) == len(MODELS)


@pytest.mark.parametrize(
    ("month", "length", "label"),
    [(1, 12, 2024), (7, 12, "2024/25"), (7, 6, "2024 H2"), (10, 3, "2024 Q4"), (2, 3, "2024-02")],
)
def test_origins_are_named_as_an_actuary_names_them(month, length, label):
    assert origin_label(date(2024, month, 1), length) == label


def test_percentiles_read_as_english():
    words = [ordinal(p).split()[-2] for p in (0.002, 0.02, 0.11, 0.23, 0.61, 0.999)]
    assert words == ["1st", "2nd", "11th", "23rd", "61st", "99th"]
    assert ordinal(0.999).startswith("above")
