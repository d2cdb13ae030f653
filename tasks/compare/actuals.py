"""Payments since the previous valuation, against the forecast that was published then."""

import numpy as np
import pandas as pd

from ...data_contracts.tables.figures import FORECAST_LEVELS
from ...models.core.grid import month_number
from ...models.risk.elapsed import percentile_of
from .pair import KEY, Pair, by_origin, by_segment, month_numbers

_QUANTILES = list(FORECAST_LEVELS)
_PART_EXPOSED = "A triangle cannot tell payments on the newest origin's later accidents apart"
_UNKNOWN = "The input no longer gives paid to date"
_TOO_LONG = "More than a year has passed, so there is no range."


def actual_expected(pair: Pair, moved: pd.DataFrame) -> pd.DataFrame:
    forecast = _forecast(pair)
    if forecast.empty:
        return forecast
    moved = moved.assign(
        actual=moved["paid_since"] - moved["paid_on_new"],
        mixed=moved["paid_since"].notna() & moved["paid_on_new"].isna(),
    )
    rows = forecast[~forecast["whole_origins"]].merge(moved[[*KEY, "actual", "mixed"]], on=KEY)
    rows["note"] = np.select(
        [rows["mixed"], rows["actual"].isna()], [f"{_PART_EXPOSED}.", f"{_UNKNOWN}."], ""
    )
    rows = pd.concat([rows, _totals(by_origin(rows), forecast)], ignore_index=True)

    levels = np.array(list(FORECAST_LEVELS.values()))
    rows["percentile"] = [
        percentile_of(actual, quantiles, levels, sd)
        for actual, quantiles, sd in zip(
            rows["actual"], rows[_QUANTILES].to_numpy(), rows["sd"], strict=True
        )
    ]
    if pair.months > 12:
        rows["note"] = (rows["note"] + " " + _TOO_LONG).str.strip()
    portfolio = by_segment(rows).dropna(subset="actual")[["actual", "mean"]].sum(min_count=1)
    rows = pd.concat([rows, portfolio.to_frame().T], ignore_index=True)
    rows = rows.assign(
        expected=rows["mean"], months=pair.months, note=rows["note"].replace("", None)
    )
    return rows.sort_values(KEY, kind="stable")


def _totals(origins: pd.DataFrame, forecast: pd.DataFrame) -> pd.DataFrame:
    """Each segment's total over the origins that can be compared."""
    known = origins["actual"].notna()
    parts = origins[["actual", "mixed"]].assign(
        compared=origins["mean"].where(known),
        gone=~known & ~origins["mixed"] & (origins["mean"] != 0),
    )
    sums = parts.groupby(origins["segment"]).sum(min_count=1)
    totals = by_segment(forecast).join(sums, how="inner")
    totals = totals[totals["whole_origins"] == (totals["mixed"] > 0)]
    # Any other origin that is left out is taken to have paid what was expected of it.
    moved = ["mean", *_QUANTILES]
    totals[moved] = totals[moved].add((totals["compared"] - totals["mean"]).fillna(0), axis=0)
    mixed = totals["whole_origins"].map({True: f"{_PART_EXPOSED}, so it is left out.", False: ""})
    gone = (totals["gone"] > 0).map({True: f" {_UNKNOWN} for every origin.", False: ""})
    return totals.assign(note=(mixed.astype(str) + gone.astype(str)).str.strip()).reset_index()


def _forecast(pair: Pair) -> pd.DataFrame:
    """The previous run's `expected_payments` for the time elapsed."""
    monthly = pair.then("expected_payments")
    if pair.months <= 12:
        return monthly[monthly["months"] == pair.months]

    # Further out only means were published, at the ends of development periods.
    paid = by_origin(pair.then("ultimates")).set_index(KEY)["paid"].to_dict()
    cells = pair.then("projections")
    ends = month_numbers(cells["origin"]) + cells["development"] - 1
    cells["months"] = ends - month_number(pair.previous.valuation)
    means = {
        key: np.interp(pair.months, [0, *rows["months"]], [0, *(rows["mean"] - paid[key])])
        for key, rows in cells.groupby(KEY)
    }
    rows = monthly.loc[monthly["months"] == 12, [*KEY, "whole_origins"]]
    rows["mean"] = [
        means.get(key, 0.0) for key in zip(rows["segment"], rows["origin"], strict=True)
    ]
    total = rows.groupby("segment")["mean"].transform("sum")
    rows["mean"] = rows["mean"].where(rows["origin"].notna(), total)
    return rows.reindex(columns=monthly.columns)
