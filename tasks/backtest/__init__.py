"""Forecasts made at a past date, against what was paid afterwards."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...models import Triangle
from ..fit.stage import SegmentFit
from ..judgement.stage import Segment
from ..weigh.stage import Weighting
from .outcomes import outcome_rows, volumes
from .plot import plot_calibration
from .summary import comparable_cases, summary_rows


def backtest(
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    later: Mapping[str, Triangle],
    settings: Settings,
    out: Path,
    every_age: bool = False,
) -> pa.Table:
    """Write the outcomes, their summary and a calibration plot to `out`; return the summary."""
    volume = volumes({name: segment.triangle for name, segment in segments.items()})
    outcomes = build_table(
        "backtest",
        (
            rows | {"volume": volume[name]}
            for name, segment in segments.items()
            if weightings[name].weights and volume[name] > 0
            for rows in outcome_rows(
                segment, later[name], fits[name], weightings[name].by_origin, settings, every_age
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
