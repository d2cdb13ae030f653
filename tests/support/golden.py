"""Figures that change only on purpose. To pin them again, in tests: python -m support.golden"""

import tempfile
from pathlib import Path

import pandas as pd

from runoff.models import MODELS
from runoff.tasks.store.store import open_run

from .data import DATA
from .folders import run_folder

GOLDEN = DATA / "golden"
_SQUARES = Path(__file__).parents[2] / "flows" / "demo" / "schedule_p.csv"
_LEDGER = DATA / "stored_runs/2024-12-31_20261219T010403Z_451e/inputs/0/frame-1.parquet"
_JUDGEMENT = {
    "selections": [
        {"reason": "A large claim", "exclude_links": [{"origin": 1992, "age": 12}]},
        {"reason": "As last year", "factors": {24: 1.3}, "prior_loss_ratio": 0.7},
    ],
    "tail": {"method": "exponential"},
    "figures": {"discount_rate": 0.03},
}
CASES = {
    "every_model": (_SQUARES, {"as_of": "1997-12-31", "models": list(MODELS)}),
    "judgement": (_SQUARES, {"as_of": "1997-12-31", **_JUDGEMENT}),
    "mid_year_ledger": (_LEDGER, {"as_of": "2024-08-31"}),
}
_FIGURES = {
    "reserves": ["mean", "sd", "p05", "p95", "next_mean"],
    "weights": ["weight"],
    "ultimates": ["reserve", "sd", "present_value"],
    "risk_adjustment": ["risk_adjustment"],
    "one_year": ["sd", "loss"],
    "expected_payments": ["mean", "p95"],
    "cash_flows": ["p95"],
    "claims": ["mean"],
}
KEY = ["table", "segment", "model", "figure"]


def figures_of(case, folder):
    """Each table's figures for whole segments, summed over its other rows."""
    source, given = CASES[case]
    run = run_folder(folder / case, source, simulations=1000, **given)
    parts = []
    for name, columns in _FIGURES.items():
        rows = run.table(name)
        if "origin" in rows and name != "claims":
            rows = rows[rows.origin.isna()]
        rows = rows.reindex(columns=["segment", "model", *columns])
        rows = rows.astype({"model": object}).fillna({"segment": "portfolio", "model": "blend"})
        sums = rows.groupby(["segment", "model"], as_index=False).sum()
        parts.append(sums.melt(["segment", "model"], var_name="figure").assign(table=name))
    return pd.concat(parts).set_index(KEY).value.sort_index()


RUNS = sorted((DATA / "stores" / "0.2.0").glob("20*"))


def settings_of(run):
    return run.manifest["settings"] | {"execution": {}}


def inputs_of(run):
    return [pd.read_parquet(run.run_dir / source["snapshot"]) for source in run.manifest["inputs"]]


def made_again(folder):
    """The two runs of the store of 0.2.0, made by this version."""
    made = [None]
    for run in map(open_run, RUNS):
        given = {"previous": made[-1], **settings_of(run)}
        made.append(run_folder(folder / run.run_id, *inputs_of(run), **given))
    return made[1:]


def sums_of(runs):
    """Of every table: its rows, and the size of each column of numbers."""
    sums = {}
    for run in runs:
        for name in run.tables:
            rows = run.table(name)
            own = {"rows": len(rows), **rows.select_dtypes("number").abs().sum()}
            sums |= {(str(run.valuation), name, column): v for column, v in own.items() if v}
    return pd.Series(sums, name="value", dtype=float).rename_axis(["valuation", "table", "column"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            figures_of(case, Path(folder)).to_csv(GOLDEN / f"{case}.csv", float_format="%.7g")
        pinned = sums_of(made_again(Path(folder)))
        pinned.to_csv(GOLDEN / "split_picked_reinsured.csv", float_format="%.7g")
