"""The walk from the previous reserve to this one."""

from collections.abc import Mapping

import pandas as pd

from ...data_contracts.tables.changes import WALK_STEPS
from .pair import KEY, Pair, by_origin, month_numbers

PARTS_OF_SETTINGS = ("version", "estimation", "picks")


def movements(pair: Pair, differences: pd.DataFrame, effects: pd.DataFrame) -> pd.DataFrame:
    """Both runs' positions by segment and origin. Unknown or absent is NaN."""
    now = by_origin(pair.now("ultimates"))[[*KEY, "paid", "reserve", "ultimate"]]
    now = now.merge(effects, on=KEY, how="left")
    # The share of each origin's accidents that happened after the previous valuation.
    fresh = 1 - pair.exposed(now, pair.previous.valuation) / pair.exposed(now, pair.valuation)
    now = now.assign(paid_on_new=_paid_on_new_accidents(pair, now, fresh))
    then = by_origin(pair.then("ultimates"))[[*KEY, "paid", "reserve"]]
    moved = pair.pooled(then).merge(
        pair.pooled(now), on=KEY, how="outer", suffixes=("_then", ""), indicator="seen"
    )
    moved["opened"] = moved["origin"] > pd.Timestamp(pair.previous.valuation)
    moved.loc[moved["opened"], ["paid_then", "reserve_then"]] = 0.0

    paid = differences[differences["measure"] == "paid"].sort_values("valuation")
    latest = paid.groupby(KEY, dropna=False, as_index=False)[["change"]].last()
    moved = moved.merge(latest, on=KEY, how="left")
    moved["comparable"] = moved["segment"].isin(latest["segment"])
    moved["restated"] = moved["change"].fillna(0)
    moved["paid_since"] = moved["paid"] - moved["paid_then"] - moved["restated"]
    return moved


def _paid_on_new_accidents(pair: Pair, now: pd.DataFrame, fresh: pd.Series) -> pd.Series:
    """Only a ledger can tell this for an origin that has both earlier and later accidents."""
    months = pair.now("accident_months")
    later = months[months["month"] > pd.Timestamp(pair.previous.valuation)]
    rows = now[KEY].reset_index().merge(later, on="segment")
    into = month_numbers(rows["month"]) - month_numbers(rows["origin"])
    rows = rows[(into >= 0) & (into < rows["segment"].map(pair.origin_months).astype(float))]
    counted = rows.groupby("index")["paid"].sum().reindex(now.index, fill_value=0.0)
    counted = counted.where(now["segment"].isin(months["segment"].unique()))
    return counted.mask(fresh == 0, 0).mask(fresh == 1, now["paid"])


def walk(pair: Pair, moved: pd.DataFrame, remarks: Mapping[str, str]) -> pd.DataFrame:
    """The steps, and beside them the parts of `settings`. `remarks` are by segment."""
    both = moved["reserve_then"].notna() & moved["reserve"].notna()
    parts = moved[list(PARTS_OF_SETTINGS)].where(both, axis=0).fillna(0)
    steps = moved[["new_exposure", "weights"]].assign(
        payments=-moved["paid_since"], restated=-moved["restated"], settings=parts.sum(axis=1)
    )
    steps = steps.where(both, axis=0).fillna(0)
    opening, closing = moved["reserve_then"].fillna(0), moved["reserve"].fillna(0)
    rest = (closing - opening - steps.sum(axis=1)).mask(moved["opened"], 0)
    steps = steps.assign(
        opening=opening, experience=rest.where(both, 0), scope=rest.mask(both, 0), closing=closing
    )
    amounts = [*WALK_STEPS, "closing", *PARTS_OF_SETTINGS]
    rows = pd.concat([moved[KEY], steps.join(parts)[amounts] + 0.0], axis=1)  # + 0 clears "-0"
    totals = rows.groupby("segment", as_index=False)[amounts].sum()
    totals["note"] = totals["segment"].map(_notes(pair, moved, remarks))
    portfolio = totals[amounts].sum().to_frame().T
    return pd.concat([by_origin(rows), totals, portfolio]).sort_values(KEY, kind="stable")


def _notes(pair: Pair, moved: pd.DataFrame, remarks: Mapping[str, str]) -> dict[str, str | None]:
    old = moved["seen"] != "right_only"
    facts = pd.DataFrame(
        {
            "was": old,
            "is": moved["seen"] != "left_only",
            "was_reserved": old & moved["reserve_then"].notna(),
            "is_reserved": moved["reserve"].notna(),
            "comparable": moved["comparable"],
        }
    )
    notes = {}
    for segment, fact in facts.groupby(moved["segment"]).any().to_dict("index").items():
        stayed = fact["was"] and fact["is"]
        sentences = {
            "The segment is new.": not fact["was"],
            "The segment is no longer in the input.": not fact["is"],
            "It had no reserve last time.": fact["was"] and not fact["was_reserved"],
            "It has no reserve now.": fact["is"] and not fact["is_reserved"],
            "Its origin periods changed, so only totals are compared.": segment in pair.regridded,
            "The two inputs share no month end, so any restatement is within payments.": (
                stayed and not fact["comparable"]
            ),
            remarks.get(str(segment)): stayed,
        }
        notes[segment] = " ".join(s for s, holds in sentences.items() if s and holds) or None
    return notes
