"""The calibration plot of a backtest."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .outcomes import BASELINE

_STYLES = {
    "blend": {"color": "#1f5fa8", "linewidth": 2.4, "zorder": 4, "label": "Blend"},
    BASELINE: {"color": "#c8551b", "linewidth": 1.8, "zorder": 3, "label": "Mack"},
}


def plot_calibration(case: str, cases: pd.DataFrame, path: Path) -> None:
    """Outcomes' percentiles against their ranks: on the diagonal when the ranges are right."""
    figure = Figure(figsize=(6, 6), layout="constrained")
    axes = figure.subplots()
    count = int((cases["model"] == "blend").sum())
    line, band = np.array([0.0, 1.0]), 1.36 / np.sqrt(count)
    axes.fill_between(line, line - band, line + band, color="#eef1f5", label="Chance alone (95%)")
    axes.plot(line, line, color="#555555", linewidth=0.8, linestyle="--")
    other: dict[str, object] = {"color": "#b4b9c1", "linewidth": 0.6, "label": "Other models"}
    for model, own in cases.groupby("model"):
        style: dict = _STYLES.get(str(model), other)
        axes.plot((np.arange(len(own)) + 0.5) / len(own), np.sort(own["percentile"]), **style)
        if style is other:
            other = other | {"label": None}
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    axes.set_title(f"Calibration over {count} {case}s", loc="left", fontweight="bold")
    axes.set_xlabel("Share of outcomes, lowest percentile first")
    axes.set_ylabel("Percentile of the outcome (below the line: forecasts too high)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(path, dpi=120)
