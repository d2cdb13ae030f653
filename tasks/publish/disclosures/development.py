"""Estimates and payments by origin year and year end, and their reconciliation to the liability."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ....data_contracts.errors import Refused
from ...close.pair import KEY, by_origin, month_numbers, to_frame
from ...store.run import Run

YEARS = 10
"""Origin years that are shown one by one."""
_PLACE = ["segment", "basis", "origin_year", "valuation"]
_AMOUNTS = ["paid", "case_reserve", "reserve", "ultimate"]


def year_end_runs(runs: Sequence[Run], last: Run) -> list[Run]:
    """One at each anniversary of `last`, of those that share its segments.

    `runs` are by date. Of several at one date, the final one is taken.
    """
    segments = set(last.tables["segments"]["segment"].to_pylist())
    by_date = {
        run.valuation: run
        for run in runs
        if run.valuation.month == last.valuation.month
        and run.valuation <= last.valuation
        and segments & set(run.tables["segments"]["segment"].to_pylist())
    }
    for run in by_date.values():
        if changes := run.changes(".parquet"):
            raise Refused(f"Run {run.run_id} cannot be used: its {changes[0]}")
    return list(by_date.values())


def is_year_end(run: Run) -> bool:
    """Whether its origin periods make up whole years that end on its valuation date."""
    lengths = to_frame(run.tables, "segments").set_index("segment")["origin_months"]
    origins = by_origin(to_frame(run.tables, "ultimates"))
    months = 12 * run.valuation.year + run.valuation.month - month_numbers(origins["origin"])
    return bool((months % origins["segment"].map(lengths).astype(float) == 0).all())


def claims_development(runs: Sequence[Run], approvers: Mapping[str, str]) -> pd.DataFrame:
    """`approvers` are by the id of a run."""
    last = runs[-1]
    estimates = pd.concat(map(_estimates, runs)).set_index(_PLACE)
    history = to_frame(last.tables, "history").assign(basis="gross")
    history = history[history["valuation"].dt.month == last.valuation.month]
    data = _by_year(history.assign(case_reserve=history["incurred"] - history["paid"]), last)
    rows = data.set_index(_PLACE).combine_first(estimates).reset_index()
    rows = rows[rows["segment"].isin(to_frame(last.tables, "segments")["segment"])]
    if (rows["basis"] == "net").any():
        # A year end at which a segment had no net figures is blank for it, and so for the total.
        places = rows.loc[rows["basis"] == "gross", _PLACE].assign(basis="net")
        rows = rows.merge(places, how="outer").sort_values(_PLACE, ignore_index=True)

    rates = to_frame(last.tables, "exchange_rates").set_index("segment")["rate"]
    converted = rows[_AMOUNTS].mul(rows["segment"].map(rates).astype(float).fillna(1), axis=0)
    # As in a run, the portfolio leaves out the segments that have no reserve now.
    reserved = to_frame(last.tables, "segments").query("status != 'not_reserved'")["segment"]
    places = [rows[name] for name in _PLACE[1:]]
    portfolio = converted[rows["segment"].isin(reserved)].groupby(places).sum(skipna=False)
    rows = pd.concat([rows, portfolio.reset_index()], ignore_index=True)
    first_year_end = rows["origin_year"] + (last.valuation.month != 12)
    year = rows["valuation"].dt.year
    run_id = year.map({run.valuation.year: run.run_id for run in runs})
    return rows.assign(
        development_year=year - first_year_end,
        run_id=run_id,
        approved_by=run_id.map(approvers).astype("str"),
    )


def _estimates(run: Run) -> pd.DataFrame:
    expenses = by_origin(_unallocated(run)).set_index(KEY)["reserve"]
    net = by_origin(to_frame(run.tables, "net")).set_index(KEY)
    bases = {
        "gross": by_origin(to_frame(run.tables, "ultimates")).set_index(KEY)[_AMOUNTS],
        "net": pd.DataFrame(
            {"paid": net["net_paid"], "reserve": net["net"], "ultimate": net["net_ultimate"]}
        ),
    }
    for rows in bases.values():
        own = expenses.reindex(rows.index, fill_value=0)
        rows[["reserve", "ultimate"]] = rows[["reserve", "ultimate"]].sub(own, axis=0)
    rows = pd.concat(bases, names=["basis"]).reset_index()
    return _by_year(rows.assign(valuation=np.datetime64(run.valuation, "ms")), run)


def _unallocated(run: Run) -> pd.DataFrame:
    return to_frame(run.tables, "parts").query("part == 'unallocated expenses' and name.isna()")


def _by_year(rows: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Origin years end in the month of the run's valuation date."""
    start = month_numbers(rows["origin"]) - run.valuation.month % 12
    amounts = [name for name in _AMOUNTS if name in rows]
    groups = rows.assign(origin_year=start // 12).groupby(_PLACE, as_index=False)
    return groups[amounts].sum(skipna=False)


def reconciliation(development: pd.DataFrame, run: Run) -> pd.DataFrame:
    """By segment and basis; the portfolio's segment is null."""
    latest = development[development["valuation"] == np.datetime64(run.valuation)]
    shown = latest["development_year"] < YEARS
    items = latest[["segment", "basis"]].assign(
        ultimate=latest["ultimate"].where(shown, 0),
        paid=-latest["paid"].where(shown, 0),
        earlier_years=latest["reserve"].mask(shown, 0),
    )
    rows = items.groupby(["segment", "basis"], dropna=False, as_index=False).sum(skipna=False)
    rows = rows.merge(_published(run), how="left")
    rates = to_frame(run.tables, "exchange_rates").set_index("segment")["rate"]
    expenses = _unallocated(run).query("origin.isna()").set_index("segment")["reserve"]
    total = (expenses * rates.reindex(expenses.index, fill_value=1)).sum()
    own = rows["segment"].map(expenses).astype(float).fillna(0)
    value = rows["present_value"].fillna(rows["reserve"])
    return rows.assign(
        unallocated_expenses=own.mask(rows["segment"].isna(), total),
        discounting=value - rows["reserve"],
        liability=value + rows["risk_adjustment"].fillna(0),
    )


def _published(run: Run) -> pd.DataFrame:
    """The reserve, its present value and its risk adjustment, as the run has them."""

    def read(name: str) -> pd.DataFrame:
        rows = to_frame(run.tables, name)
        return rows[rows["origin"].isna()] if "origin" in rows else rows

    gross = read("ultimates").merge(read("risk_adjustment"), how="left").assign(basis="gross")
    net = read("net").rename(columns={"net": "reserve", "net_present_value": "present_value"})
    net = net.assign(basis="net").merge(read("net_risk_adjustment"), how="left")
    whole = read("rollups").query("level == 0 and basis == 'net'")
    columns = ["segment", "basis", "reserve", "present_value", "risk_adjustment"]
    return pd.concat([gross, net, whole])[columns]
