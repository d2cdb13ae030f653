"""The portfolio's changes, where its segments are in several currencies."""

import pandas as pd

from ...data_contracts.tables.changes import WALK_STEPS
from .pair import Pair, by_segment
from .walk import PARTS_OF_SETTINGS

_AMOUNTS = {
    "actual_expected": ["actual", "expected"],
    "actual_expected_incurred": ["actual", "expected", "ibnr"],
    "walk": [*WALK_STEPS, "closing", *PARTS_OF_SETTINGS],
}


def in_reporting_currency(pair: Pair, frames: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The opening reserve is at the previous run's rates, and all else at today's.

    What the change of rates does to the opening reserve is within `settings`, as `exchange`.
    """
    now, then = (
        read("exchange_rates").set_index("segment")["rate"] for read in (pair.now, pair.then)
    )
    walk = frames["walk"]
    walk["exchange"] = 0.0
    if now.empty and then.empty:
        return frames
    closing = now.combine_first(then.drop(list(pair.grids), errors="ignore"))
    for name, amounts in _AMOUNTS.items():
        if len(frame := frames[name]):
            totals = by_segment(frame).dropna(subset=amounts[0])[amounts]
            sums = totals.mul(closing.reindex(totals.index).fillna(1), axis=0).sum(min_count=1)
            frame.loc[frame["segment"].isna().to_numpy(), amounts] = sums.to_numpy()
    opening, whole = by_segment(walk)["opening"], walk["segment"].isna().to_numpy()
    effect = (
        opening * (closing.reindex(opening.index).fillna(1) - then.reindex(opening.index).fillna(1))
    ).sum()
    walk.loc[whole, ["opening", "settings", "exchange"]] += [-effect, effect, effect]
    return frames
