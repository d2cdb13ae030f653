"""Each control fails when the table that it checks is wrong, and that is a critical alert."""

from datetime import date

import pyarrow as pa
import pytest

from runoff.data_contracts.settings import Settings
from runoff.tasks.close.alerts.stage import monitor
from runoff.tasks.close.controls import WORDS
from runoff.tasks.close.pair import Previous
from support.runs import book_of, run
from support.synthetic import grid_of, synthetic_triangle

NOW = synthetic_triangle(grid_of(6))
GIVEN = {
    "reinsurance": [{"kind": "quota_share", "share": 0.3}],
    "unallocated_expenses": [{"ratio": 0.05}],
    "simulations": 100,
}


@pytest.fixture(scope="module")
def runs():
    first = run(NOW.cut(1), **GIVEN)
    return first, run(NOW, previous=first, **GIVEN)


def failures(runs, table, changes, row):
    first, second = runs
    rows = second.table(table)
    for column, amount in changes.items():
        rows.loc[rows.index[row], column] += amount
    tables = second.tables | {table: pa.Table.from_pandas(rows, second.tables[table].schema)}
    found = monitor(book_of(NOW), tables, {}, Previous(*first), Settings(), date(2030, 1, 15))
    return set(found["controls"].to_pandas().query("not passed").control), found[
        "alerts"
    ].to_pylist()


def test_a_sound_run_passes_every_control(runs):
    checked = runs[1].table("controls")
    assert checked.passed.all() and set(checked.control) == set(WORDS)


@pytest.mark.parametrize(
    ("control", "table", "changes", "row"),
    [
        ("origins_to_total", "ultimates", {"ultimate": 1}, 2),
        ("parts_to_segment", "parts", {"reserve": 1}, 2),
        ("segments_to_portfolio", "ultimates", {"paid": 1, "ultimate": 1}, -1),
        ("cash_flows_to_reserve", "cash_flows", {"mean": 1}, 0),
        ("draws_to_reserve", "simulations", {"reserve": 100}, 0),
        ("draws_to_reserve", "portfolio_simulations", {"reserve": 100}, 0),
        ("gross_to_ceded_and_net", "net", {"net": 1}, 4),
        ("gross_to_ceded_and_net", "net_simulations", {"ceded": 100}, 0),
        ("ceded_within_gross", "net", {"ceded": 1e7, "net": -1e7}, 4),
        ("walk_to_both_runs", "walk", {"experience": 1}, 2),
        ("walk_to_both_runs", "walk", {"opening": 1, "experience": -1}, -1),
    ],
)
def test_a_wrong_table_fails_its_control(runs, control, table, changes, row):
    failed, (first, *_) = failures(runs, table, changes, row)
    assert control in failed
    assert (first["kind"], first["severity"]) == ("control_failed", "critical")
