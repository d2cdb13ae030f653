"""Each model's record over a backtest, beside Mack's."""

import numpy as np
import pandas as pd

from ...data_contracts.tables import Rows
from ...models.blending.skill import distance_from_uniform, ratio_interval
from ...models.numerics.draws import stream
from .outcomes import BASELINE

ENOUGH_SEGMENTS = 10


def comparable_cases(outcomes: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """Segment totals; or single origins, when there are too few totals to count."""
    totals = outcomes["origin"].isna()
    case = "segment" if outcomes["segment"].nunique() >= ENOUGH_SEGMENTS else "origin"
    cases = outcomes[totals if case == "segment" else ~totals]
    cases = cases.assign(loss=cases["crps"] / cases["volume"])
    baseline = cases[cases["model"] == BASELINE][["segment", "origin", "loss"]]
    return case, cases.merge(baseline, "left", ["segment", "origin"], suffixes=("", "_baseline"))


def summary_rows(case: str, cases: pd.DataFrame, seed: int) -> list[Rows]:
    rows = []
    for model, own in cases.groupby("model", sort=False):
        loss, baseline = own[["loss", "loss_baseline"]].dropna().to_numpy().T
        ratio = low = high = np.nan
        if baseline.sum() > 0:
            ratio = loss.sum() / baseline.sum()
            if len(loss) > 1:
                low, high = ratio_interval(loss, baseline, stream(seed, "backtest"))
        reached = own["paid"] + own["actual"]
        row = {
            "model": model,
            "case": case,
            "cases": len(own),
            "crps_vs_mack": ratio,
            "crps_vs_mack_low": low,
            "crps_vs_mack_high": high,
            "coverage_90": own["percentile"].between(0.05, 0.95).mean(),
            "ks": distance_from_uniform(own["percentile"].to_numpy()),
            "paid_error": ((own["mean"] - own["actual"]).abs() / reached[reached > 0]).mean(),
            "tail_actual": own["tail_actual"].sum(),
            "tail_mean": own["tail_mean"].sum(),
        }
        rows.append(row)
    return sorted(rows, key=lambda row: np.nan_to_num(row["crps_vs_mack"], nan=np.inf))
