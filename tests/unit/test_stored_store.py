"""A store of 0.2.0, never edited: a split, picked and reinsured book at two month ends."""

import re
import shutil

import pandas as pd
import pytest
from pytest import approx

from runoff.data_contracts.settings import Settings
from runoff.flows import history, open_run
from runoff.tasks.close.lineage import lineage
from runoff.tasks.publish.report.record import Record
from runoff.tasks.publish.stage import write_reports
from runoff.tasks.store.approvals import approvals
from runoff.tasks.store.store import Store
from support.golden import GOLDEN, RUNS, inputs_of, made_again, settings_of, sums_of
from support.parts import read_input
from support.runs import run_book


@pytest.fixture(scope="module")
def again(tmp_path_factory):
    return made_again(tmp_path_factory.mktemp("again"))


CORRECTED = {
    "tail": "It held the main part's tail alone, and the blend's under picks",
    "effects": "A split segment had none",
    "walk": "A past storm earned through the year",
    "actual_expected_incurred": "The same",
    "alerts": "Negative IBNR raised none",
    "attention": "The same",
    "findings": "None said what the valuation date cuts off",
    "notes": "Some are now points of attention",
    "net": "The layer and the threshold had different simulated claims",
}
FOLLOWING = ("net_simulations", "net_cash_flows", "net_risk_adjustment", "rollups")
DRAWN = re.compile(r"(\w+_)?(sd|p\d+|percentile|tvar|loss|risk_adjustment|disagreement)")
"""Columns that come from draws, and so need only be near."""
OF_DRAWS = ("simulations", "portfolio_simulations", "percentiles", "scores", "claims")


@pytest.mark.parametrize("month", [0, 1])
def test_the_figures_that_were_right_have_not_moved(again, month):
    stored, new = open_run(RUNS[month]), again[month]
    assert new.table("controls").passed.all()
    for name in stored.tables:
        if name.removeprefix("part_") in (*CORRECTED, *FOLLOWING, *OF_DRAWS):
            continue
        then = stored.table(name).select_dtypes("number")
        now = new.table(name)[then.columns]
        for column in then:
            if DRAWN.fullmatch(column):
                assert now[column].abs().sum() == approx(then[column].abs().sum(), rel=0.15), column
            else:
                near = approx(then[column].to_numpy(float), rel=1e-4, abs=0.01, nan_ok=True)
                assert now[column].to_numpy(float) == near, (name, column)


def test_every_table_is_the_pinned_one(again):
    pinned = pd.read_csv(GOLDEN / "split_picked_reinsured.csv", index_col=[0, 1, 2]).value
    pd.testing.assert_series_equal(
        sums_of(again), pinned, rtol=1e-3, atol=0.01, check_index_type=False
    )


def test_it_opens_whole_and_the_next_month_walks_on_from_its_approved_run(tmp_path):
    store = Store(shutil.copytree(RUNS[0].parent, tmp_path / "runs"))
    assert history(store.path).run_id.tolist() == [run.name for run in RUNS]
    last = open_run(store.path)
    assert last.changes() == [] and approvals(store, last)[0].by == "Chief actuary"
    write_reports(last.run_dir, tmp_path / "reports")
    signs = {name: part.sign for name, part in Record(last.run_dir).parts.items()}
    assert list(signs.items()) == [
        (name, 1)
        for name in (
            "liability / capped",
            "liability / excess",
            "property / other claims",
            "property / events",
        )
    ]
    given = settings_of(last) | {"as_of": "2025-01-31", "execution": {"compare_with": "approved"}}
    book = read_input(*inputs_of(last), **given)
    previous = lineage(store, book, Settings(**given)).previous
    january = run_book(book, previous, **given)
    walk = january.totals("walk")[None]
    assert walk["opening"] == approx(last.manifest["totals"]["reserve"])
    # All that changes is that liability's 2023 leaves the pick for the newest two origins.
    judged = january.table("walk").dropna(subset="origin")
    judged = judged[judged.settings.abs() > 1e-4 * walk["opening"]]
    assert [(row.segment, row.origin.year) for row in judged.itertuples()] == [("liability", 2023)]
    assert january.table("controls").passed.all()
