"""Figures that change only on purpose. To pin them again, in tests: python -m support.golden"""

import tempfile
from pathlib import Path

import pandas as pd

from runoff.models import MODELS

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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            figures_of(case, Path(folder)).to_csv(GOLDEN / f"{case}.csv", float_format="%.7g")
