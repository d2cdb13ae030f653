"""Other libraries' tables. Each is known by what it can do, so that none is a dependency."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ....data_contracts.errors import Refused
from ....data_contracts.segments import SEPARATOR
from ....models import Triangle
from ..layouts.measures import measure_in

if TYPE_CHECKING:
    import pandas as pd


def as_table(given: Any, name: str) -> pd.DataFrame | pa.Table:
    if isinstance(given, Triangle):
        if given.incomplete.any():
            raise Refused(f"{name} lacks the early payments of some origins; give its ledger")
        return given.to_frame()
    if hasattr(type(given), "incr_to_cum"):
        return _from_chainladder(given, name)
    if hasattr(type(given), "collect_schema"):
        given = given.lazy().collect().to_arrow()  # Polars, lazy or not
    if getattr(given, "ndim", None) == 2 and hasattr(given, "iloc"):
        return given
    if hasattr(given, "__arrow_c_stream__") and not hasattr(given, "dtype"):
        return pa.table(given)
    raise Refused(
        "an input is a path, a pandas or Polars DataFrame, an Arrow table, or a Triangle of runoff "
        f"or chainladder, not {type(given).__name__}"
    )


def _from_chainladder(triangle: Any, name: str) -> pd.DataFrame:
    """A row for each cell up to its valuation date. Its index, joined, names the segments."""
    import pandas as pd

    if triangle.is_pattern or triangle.is_ultimate:
        raise Refused(f"{name} holds factors or projections; give the triangle of amounts to date")
    if triangle.is_cumulative is None:
        raise Refused(
            f"{name} does not say what its amounts are; make it with cumulative=True/False"
        )
    values = np.array(triangle.set_backend("numpy").values, float)  # index, column, origin, age
    dates = triangle.valuation.normalize().to_numpy().reshape(values.shape[2:], order="F")
    starts = np.asarray(triangle.odims, dates.dtype)
    past = (dates >= starts[:, None]) & (dates <= np.datetime64(triangle.valuation_date))
    origin, age = np.nonzero(past)

    segments = [SEPARATOR.join(map(str, key)) for key in triangle.index.to_numpy()]
    frame = pd.DataFrame({"origin": starts[origin], "valuation": dates[past]})
    frame = pd.concat([frame.assign(segment=segment) for segment in segments], ignore_index=True)
    for header, amounts in zip(map(str, triangle.columns), values.swapaxes(0, 1), strict=True):
        amounts = _with_zeros(amounts, dates, past, triangle.is_cumulative, measure_in(header))
        frame["value" if header == "values" else header] = amounts[:, origin, age].ravel()
    return frame.drop(columns="segment") if segments == ["Total"] else frame


def _with_zeros(
    amounts: np.ndarray, dates: np.ndarray, past: np.ndarray, cumulative: bool, measure: str | None
) -> np.ndarray:
    """Amounts to date, by segment, origin and age. chainladder stores a zero as a missing value.

    So a missing one is nil, unless its segment has no such amounts at all, or the amount to date
    would fall back to nil, or it is from before the first diagonal of a history that starts late.
    """
    given = np.isfinite(amounts) & past
    if not given.any():
        return amounts
    if not cumulative:
        amounts = np.where(given, amounts, 0).cumsum(axis=-1)
    early = past & (dates < dates[given.any(axis=0)].min())
    starts_late = early.any(axis=1).sum() > 1
    nil = ~np.logical_or.accumulate(given, axis=-1) | (measure == "case_reserve")
    known = given.any(axis=(1, 2), keepdims=True) & ~(early & starts_late)
    return np.where(known, np.where(nil & ~given, 0, amounts), np.nan)
