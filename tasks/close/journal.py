"""The balances to book, and how they moved: by origin, by accident year and by claim."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from ...data_contracts.tables import Rows
from ...data_contracts.tables.close import BALANCES
from ...models import Triangle
from ...models.core.grid import month_number
from ..runtime.pieces import Tables
from ..value.net import NET_BASES
from ..value.valuation import UNALLOCATED
from .pair import KEY, Previous, by_origin, month_numbers, to_frame

_PLACE = ["segment", "basis", "origin"]
LISTED_CLAIMS = 10


def balances(tables: Tables) -> pd.DataFrame:
    """By segment, basis and origin, for the segments that have a reserve."""
    gross = by_origin(to_frame(tables, "ultimates")).dropna(subset="reserve").set_index(KEY)
    gross = gross[["paid", "case_reserve", "reserve"]].fillna(0)
    parts = by_origin(to_frame(tables, "parts"))
    expenses = parts[(parts["part"] == UNALLOCATED) & parts["name"].isna()].set_index(KEY)[
        "reserve"
    ]
    gross["unallocated"] = expenses.reindex(gross.index, fill_value=0)
    net = by_origin(to_frame(tables, "net")).set_index(KEY).reindex(gross.index)
    ceded = pd.DataFrame({"paid": net["ceded_paid"], "reserve": net["ceded"]}).fillna(0)
    # Release 0.2.0 did not publish the ceded case reserves.
    unknown = pd.Series(np.nan, gross.index).mask((ceded == 0).all(axis=1), 0)
    case = net["ceded_case_reserve"].fillna(0) if "ceded_case_reserve" in net else unknown
    ceded = ceded.assign(case_reserve=case, unallocated=0.0)
    rows = pd.concat(
        dict(zip(NET_BASES, (gross, ceded, gross - ceded), strict=True)), names=["basis"]
    )
    return rows.assign(ibnr=rows["reserve"] - rows["case_reserve"]).reorder_levels(_PLACE)


def journal(now: pd.DataFrame, previous: Previous | None) -> pd.DataFrame:
    """An origin or a segment that has gone keeps a row, with nil balances, for its movements."""
    moves = pd.DataFrame(np.nan, now.index, list(BALANCES))
    if previous is not None:
        then = balances(previous.tables)
        places = now.index.union(then.index)
        now, then = (own.reindex(places, fill_value=0.0) for own in (now, then))
        moves = (now - then)[list(BALANCES)]
    rows = now[list(BALANCES)].join(moves.add_suffix("_movement"))
    totals = rows.groupby(["segment", "basis"]).sum(skipna=False)
    rows = pd.concat([rows.reset_index(), totals.reset_index()])
    rows = rows.assign(
        order=rows["basis"].map(NET_BASES.index),
        previous_valuation=previous.valuation if previous else None,
    )
    return rows.sort_values(["segment", "order", "origin"])


def movements_since(
    now: pd.DataFrame, tables: Tables, opening: Previous, year_starts: Mapping[str, int]
) -> pd.DataFrame:
    """From the balances at both ends, so it does not matter which runs lie between."""
    then = balances(opening.tables)
    places = now.index.union(then.index)
    origin = month_numbers(places.get_level_values("origin").to_series(index=places))
    opened = origin > month_number(opening.valuation)
    in_both = places.isin(now.index) & (places.isin(then.index) | opened)
    now, then = (own.reindex(places, fill_value=0.0) for own in (now, then))
    change = (now - then).mul(in_both, axis=0)
    rows = pd.DataFrame(
        {
            "opening": then["reserve"],
            "payments": -change["paid"],
            "change_in_ultimate": change["paid"] + change["reserve"] - change["unallocated"],
            "unallocated_expenses": change["unallocated"],
            "other": now["reserve"] - then["reserve"] - change["reserve"],
            "closing": now["reserve"],
        }
    )
    segment = places.get_level_values("segment")
    start = segment.map(lambda name: year_starts.get(name, max(year_starts.values())))
    rows["accident_years"] = np.where(origin.to_numpy() >= start, "current", "prior")
    keys = ["segment", "basis", "accident_years"]
    every = pd.MultiIndex.from_product(
        [segment.unique(), NET_BASES, ["current", "prior"]], names=keys
    )
    rows = rows.groupby(keys).sum().reindex(every, fill_value=0.0) + 0.0

    # The portfolio opens at the rates of then, and all else is at today's.
    rates, old_rates = (
        to_frame(own, "exchange_rates").set_index("segment")["rate"]
        for own in (tables, opening.tables)
    )
    names = every.get_level_values("segment")
    rates = rates.combine_first(old_rates.drop(list(year_starts), errors="ignore"))
    converted = rows.mul(rates.reindex(names, fill_value=1.0).to_numpy(), axis=0)
    exchange = (
        converted["opening"] - rows["opening"] * old_rates.reindex(names, fill_value=1.0).to_numpy()
    )
    converted = converted.assign(
        opening=converted["opening"] - exchange, other=converted["other"] + exchange
    )
    portfolio = converted.groupby(keys[1:], sort=False).sum()
    return pd.concat([rows.reset_index(), portfolio.reset_index()]).assign(since=opening.valuation)


def claims_moved(triangle: Triangle, since: date) -> Rows | None:
    """As today's ledger has them at both dates."""
    claims, grid = triangle.monthly_claims, triangle.grid
    if claims is None or not grid.first_origin <= since < grid.valuation:
        return None
    earlier = claims.cut(replace(grid.at(since), step_months=1))
    places = pd.Index(earlier.claim_id).get_indexer(pd.Index(claims.claim_id))
    (paid, case), (paid_then, case_then) = (
        claims.totals,
        (np.append(a, 0)[places] for a in earlier.totals),
    )
    change = (paid + case - paid_then - case_then).round(claims.places or 2)
    most = np.argsort(-np.abs(change), kind="stable")[
        : min(LISTED_CLAIMS, np.count_nonzero(change))
    ]
    return {
        "segment": triangle.segment,
        "claim_id": claims.claim_id[most].tolist(),
        "origin": np.array(grid.origins, "datetime64[D]")[claims.origin[most]],
        "previous_valuation": since,
        "incurred_before": np.where(places < 0, np.nan, paid_then + case_then)[most],
        "incurred": (paid + case)[most],
        "change": change[most],
        "paid_since": (paid - paid_then)[most],
    }
