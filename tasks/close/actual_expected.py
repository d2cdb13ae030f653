"""Payments and incurred since the previous valuation, against what that run expected."""

import numpy as np
import pandas as pd

from ...data_contracts.tables.figures import FORECAST_LEVELS
from ...data_contracts.tables.schema import PREFIX
from ...models.core.arrays import Floats
from ...models.core.grid import month_number
from ...models.development.patterns import chain_ladder_pattern
from ...models.numerics.arithmetic import divide
from ...models.risk.elapsed import percentile_of
from ...models.risk.emergence import expected_emergence, monthly_pattern
from .pair import KEY, Pair, by_origin, by_segment, month_numbers, to_frame
from .roll_forward import ONCE, Expectations, Review, positions, selected_patterns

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


_AMOUNTS = ["ibnr", "actual", "expected"]
_WITH_NEW_ACCIDENTS = "Both amounts include the origin's accidents since."
_NO_PATTERN = "The incurred pattern does not reach this age, so nothing more is expected."


def outlook_of(pair: Pair, review: Review | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The previous run's position by origin, for whole segments and then for parts.

    `ultimate` is without unallocated expenses, and `once` is the part of it that is events and
    one-offs. `selected` is the change in incurred that a selected pattern implies, if there is one.
    In a rolled month, the review's patterns are the selected ones.
    """
    tables, rows = pair.previous.tables, positions(pair.previous.tables)
    patterns = (
        selected_patterns(tables) if review is None else to_frame(review.tables, "held_patterns")
    )
    names = set(patterns["name"]) if review else _with_selected_incurred(pair)
    chosen = rows[rows["segment"].isin(names & pair.grids.keys())]
    expectations, selected = Expectations(pair.previous.valuation, chosen, patterns), {}
    for segment in chosen["segment"].unique():
        grid = pair.grids[segment]
        for name, own in (expectations.on(segment, grid) or {}).items():
            places = ((segment, name or "", pd.Timestamp(day)) for day in grid.origins)
            selected |= zip(places, own.expected.tolist(), strict=True)
    places = zip(rows["segment"], rows["name"].fillna(""), rows["origin"], strict=True)
    rows = rows.assign(
        selected=[selected.get(place, np.nan) for place in places],
        once=rows["ultimate"].where(rows["kind"].isin(ONCE), 0),
    )
    wholes, parts = rows[rows["name"].isna()], rows.dropna(subset="name")
    wholes = wholes.drop(columns="once").join(parts.groupby(KEY)["once"].sum(), on=KEY)
    columns = [*KEY, "incurred", "ultimate", "once", "selected"]
    return wholes.fillna({"once": 0})[columns], parts.assign(segment=parts["name"])[columns]


def _with_selected_incurred(pair: Pair) -> set[str]:
    """The segments and parts for which the previous run had a selection on the incurred pattern."""
    found: set[str] = set()
    for prefix in ("", PREFIX):
        rows = pair.then(f"{prefix}patterns").query("basis == 'incurred'")
        plain = rows["source"].isin(["volume", "no_data", "none"]) & rows["latest_diagonals"].isna()
        found |= {*rows.loc[~plain & rows["source"].notna(), "segment"]}
        found |= {*pair.then(f"{prefix}left_out_links").query("basis == 'incurred'")["segment"]}
    return found


def actual_expected_incurred(
    pair: Pair, differences: pd.DataFrame, then: pd.DataFrame
) -> pd.DataFrame:
    """For the origins whose incurred both runs know. `differences` are the restatements."""
    now = by_origin(pair.now("ultimates"))
    now = now.assign(incurred=now["paid"] + now["case_reserve"])
    rows = then.merge(now[[*KEY, "incurred"]], on=KEY, suffixes=("", "_now"))
    rows = rows[~rows["segment"].isin(pair.regridded)].dropna(subset=["incurred", "incurred_now"])
    rows = rows.assign(ibnr=rows["ultimate"] - rows["incurred"])
    if rows.empty or not pair.months:
        return rows[:0]
    restated = differences[differences["measure"] == "incurred"].sort_values("valuation")
    rows = rows.merge(restated.groupby(KEY, as_index=False)[["change"]].last(), how="left")
    rows = rows.assign(
        actual=rows["incurred_now"] - rows["incurred"] - rows["change"].fillna(0),
        age=month_number(pair.previous.valuation) + 1 - month_numbers(rows["origin"]),
        exposed=pair.exposed(rows, pair.previous.valuation),
    )
    patterns = _patterns(pair)
    rows = pd.concat(
        _with_expected(origins, *patterns.get(str(segment), (np.zeros(1), np.ones(1))), pair.months)
        for segment, origins in rows.groupby("segment")
    )
    totals = rows.groupby("segment", as_index=False)[_AMOUNTS].sum()
    rows = pd.concat([rows, totals, totals[_AMOUNTS].sum().to_frame().T], ignore_index=True)
    return rows.assign(months=pair.months).sort_values(KEY, kind="stable")


def _with_expected(rows: pd.DataFrame, ages: Floats, pattern: Floats, months: int) -> pd.DataFrame:
    age, incurred = rows["age"].to_numpy(), rows["incurred"].to_numpy()
    # Incurred is not split by month of accident, so a part-exposed origin is taken whole.
    ultimate = ((rows["ultimate"] - rows["once"]) / rows["exposed"] + rows["once"]).to_numpy()
    past = age >= ages[-1]
    # The origins at the last age show how much the ultimates put beyond it.
    held, whole = incurred[past].sum(), ultimate[past].sum()
    reached = held / whole if held > 0 and whole > 0 else 1.0
    expected = expected_emergence(ultimate, incurred, age, months, ages, pattern * reached)
    note = np.select([past, rows["exposed"] < 1], [_NO_PATTERN, _WITH_NEW_ACCIDENTS], "")
    expected = rows["selected"].fillna(pd.Series(expected, rows.index))
    return rows.assign(expected=expected, note=np.where(note == "", np.array(None), note))


def _patterns(pair: Pair) -> dict[str, tuple[Floats, Floats]]:
    """Each segment's ages and incurred pattern, as they were: month by month for a ledger."""
    cells, history = pair.then("triangles"), pair.then("history")
    if not history.empty:
        # An origin whose early payments are missing has no cumulative amounts in `triangles`.
        whole = cells.dropna(subset="incurred")[KEY].drop_duplicates()
        # The input's own diagonals are uneven in a triangle that was valued off its cycle.
        between = cells["segment"][cells.reindex(columns=["interpolated"]).any(axis=1)]
        off_cycle = cells[cells["segment"].isin(between)]
        cells = history.merge(whole[~whole["segment"].isin(between)])
        cells["development"] = (
            month_numbers(cells["valuation"]) + 1 - month_numbers(cells["origin"])
        )
        cells = pd.concat([cells, off_cycle])
    patterns = {}
    for segment, known in cells.dropna(subset="incurred").groupby("segment"):
        origins, row = np.unique(known["origin"], return_inverse=True)
        ages, column = np.unique(known["development"], return_inverse=True)
        incurred = np.full((len(origins), len(ages)), np.nan)
        incurred[row, column] = known["incurred"]
        pattern = chain_ladder_pattern(incurred, np.isfinite(np.diff(incurred)))
        grid = pair.grids.get(str(segment))
        between = grid and pair.months % grid.step_months and (np.diff(ages) > 1).any()
        patterns[str(segment)] = (
            monthly_pattern(grid, ages, divide(1, pattern)) if grid and between else (ages, pattern)
        )
    return patterns
