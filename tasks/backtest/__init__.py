"""Forecasts made at a past date, against what was paid afterwards."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...models import Triangle
from ..fit.segment import SegmentFit
from ..weigh.weights import Weighting
from .outcomes import outcome_rows, volumes
from .plot import plot_calibration
from .summary import comparable_cases, summary_rows


def backtest(
    triangles: dict[str, Triangle],
    fits: dict[str, SegmentFit],
    weightings: dict[str, Weighting],
    later: dict[str, Triangle],
    settings: Settings,
    out: Path,
) -> pa.Table:
    """Write the outcomes, their summary and a calibration plot to `out`; return the summary."""
    volume = volumes(triangles)
    outcomes = build_table(
        "backtest",
        (
            rows | {"volume": volume[segment]}
            for segment, triangle in triangles.items()
            if weightings[segment].weights and volume[segment] > 0
            for rows in outcome_rows(
                triangle, later[segment], fits[segment], weightings[segment].weights, settings
            )
        ),
    )
    if not len(outcomes):
        raise Refused(
            "Nothing to compare: no reserved segment has a whole later development period in the "
            "input. Choose an earlier --as-of."
        )
    case, cases = comparable_cases(outcomes.to_pandas())
    summary = build_table("backtest_summary", summary_rows(case, cases, settings.seed))
    pq.write_table(outcomes, out / "backtest.parquet")
    pq.write_table(summary, out / "backtest_summary.parquet")
    plot_calibration(case, cases, out / "calibration.png")
    return summary
