"""History that differs from what the previous run saw."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .pair import KEY, Pair

_ROUNDING = 1e-9
"""Amounts that agree to this share are the same amount, summed in another order."""


def history_differences(pair: Pair) -> pd.DataFrame:
    """`before`, `after` and `change` of each measure, at every month end that both runs know."""
    then, now = (pair.pooled(_history(read), "valuation") for read in (pair.then, pair.now))
    return _differences(then, now, [*KEY, "valuation"])


def _history(read: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """Amounts by month end. A run that was given bare triangles knows only their diagonals."""
    history = read("history")
    if history.empty:
        history = read("triangles")
        months = history["origin"].to_numpy("datetime64[M]") + history["development"].to_numpy()
        history["valuation"] = (months - np.timedelta64(1, "D")).astype(
            str(history["origin"].dtype)
        )
    return history[[*KEY, "valuation", "paid", "incurred"]]


def restatements(pair: Pair, differences: pd.DataFrame) -> pd.DataFrame:
    found = pd.concat([differences, _volume_differences(pair)], ignore_index=True)
    found = found[found["change"] != 0].sort_values([*KEY, "measure", "valuation"])
    earlier = found.groupby([*KEY, "measure"], dropna=False)["change"].shift()
    carried = (found["change"] - earlier).abs() <= _ROUNDING * found["before"].abs()
    return found[~carried]


def _volume_differences(pair: Pair) -> pd.DataFrame:
    """Only of origins that had ended: the volume of one under way is expected to change."""
    then, now = (
        read("triangles").groupby(KEY, as_index=False)[["premium", "exposure"]].last()
        for read in (pair.then, pair.now)
    )
    ended = pair.exposed(now, pair.previous.valuation) == 1
    found = _differences(then, now[ended & ~now["segment"].isin(pair.regridded)], KEY)
    return found.assign(valuation=pd.Timestamp(pair.previous.valuation))


def _differences(then: pd.DataFrame, now: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    both = then.merge(now, on=keys, suffixes=("_then", ""))
    parts = []
    for measure in then.columns.difference(keys):
        before, after = both[f"{measure}_then"], both[measure]
        change = (after - before).mask((after - before).abs() <= _ROUNDING * before.abs(), 0)
        part = both[keys].assign(measure=measure, before=before, after=after, change=change)
        # A measure that a segment no longer has at all was not restated cell by cell.
        kept = both["segment"].isin(now.loc[now[measure].notna(), "segment"].unique())
        parts.append(part[before.notna() & kept])
    return pd.concat(parts, ignore_index=True)
