"""Forecasts made at a past date, against what was paid afterwards."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...models import Triangle
from ..fit.stage import PartFit
from ..segments.segment import Segments, parts_in
from ..weigh.weighting import Weighting
from .outcomes import outcome_rows, volumes
from .plot import plot_calibration
from .summary import comparable_cases, summary_rows


def backtest(
    segments: Segments,
    fits: Mapping[str, PartFit],
    weightings: Mapping[str, Weighting],
    later: Mapping[str, Triangle],
    settings: Settings,
    out: Path,
    every_age: bool = False,
) -> pa.Table:
    """Write the outcomes, their summary and a calibration plot to `out`; return the summary."""
    parts = parts_in(segments)
    risk = {part.name: one.model_risk for one in segments.values() for part in one.parts}
    volume = volumes({name: part.triangle for name, part in parts.items()})
    outcomes = build_table(
        "backtest",
        (
            rows | {"volume": volume[name]}
            for name, part in parts.items()
            if weightings[name].weights and volume[name] > 0
            for rows in outcome_rows(
                part,
                later[name],
                fits[name],
                weightings[name].by_origin,
                settings,
                risk[name],
                every_age,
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
