"""Alerts about the input."""

import math
from collections.abc import Iterator

import numpy as np

from ....data_contracts.messages import Message
from ....models.core.grid import month_end, month_number
from ..pair import KEY, by_origin, month_numbers
from .watch import Watch, alert, amount

_RECENT_MONTHS = 24


def stale_input(watch: Watch) -> Iterator[Message]:
    """Input that was already old when first published is a past date valued on purpose."""
    ledgers = watch.now("accident_months")["segment"].unique()
    valued = month_number(watch.valuation)
    if watch.settings.as_of is None and watch.valuation > watch.today:
        message = (
            f"It is valued at {watch.valuation}, which is still to come, so payments until then "
            "are missing. Give an earlier valuation date."
        )
        yield alert("stale_input", None, message, stake=math.inf)
    if watch.settings.as_of is None and watch.first_published:
        interval = 1 if len(ledgers) else int(watch.now("segments")["step_months"].min())
        limit = interval + watch.limits.stale_months
        at_first, age = (month_number(d) - 1 - valued for d in (watch.first_published, watch.today))
        if at_first < limit <= age:
            message = (
                f"The input still ends on {watch.valuation}, {age} months ago. To value that date "
                f"again on purpose, give --as-of {watch.valuation}."
            )
            yield alert("stale_input", None, message, age, limit)

    history = watch.now("history")
    history = history[history["segment"].isin(ledgers)].sort_values("valuation")
    amounts = history[["paid", "incurred"]].fillna(0)
    earlier = amounts.groupby([history[key] for key in KEY]).shift(fill_value=0)
    active = np.unique(month_numbers(history["valuation"][(amounts != earlier).any(axis=1)]))
    if len(active):
        # A small ledger has quiet months of its own.
        usual = int(np.diff(active[-_RECENT_MONTHS:]).max(initial=1)) - 1
        if (quiet := valued - int(active[-1])) > 2 * usual:
            message = (
                f"The ledger has no movement after {month_end(int(active[-1]))}, but it is valued "
                f"at {watch.valuation}. Check that the extract is up to date."
            )
            yield alert("stale_input", None, message, quiet, 2 * usual, math.inf)


def input_shrank(watch: Watch) -> Iterator[Message]:
    if watch.earlier is None:
        return
    before, after = (
        sum(source.get("rows") or 0 for source in sources)
        for sources in (watch.earlier.manifest["inputs"], watch.sources)
    )
    if after < before * (1 - watch.limits.shrinkage):
        message = f"The input has {after:,} rows; the previous run's had {before:,}."
        yield alert(
            "input_shrank", None, message, 1 - after / before, watch.limits.shrinkage, math.inf
        )

    present = by_origin(watch.now("ultimates"))
    for segment in sorted(set(watch.then("segments")["segment"]) - set(present["segment"])):
        reserve = watch.opening["reserve"].get(segment, 0.0)
        message = f"The segment is no longer in the input. Its reserve was {amount(reserve)}."
        yield alert("input_shrank", segment, message, reserve, stake=reserve)

    steps = by_origin(watch.now("walk")).merge(present[KEY], how="left", indicator="seen")
    gone = steps[(steps["seen"] == "left_only") & steps["segment"].isin(present["segment"])]
    for segment, reserve in gone.groupby("segment")["opening"].sum().items():
        if abs(reserve) > (limit := watch.material.get(segment, math.inf)):
            message = f"Origins with a reserve of {amount(reserve)} are no longer in the input."
            yield alert("input_shrank", str(segment), message, reserve, limit, reserve)


def history_restated(watch: Watch) -> Iterator[Message]:
    """One alert a segment, for the measure that changed most."""
    rows = watch.now("restatements")
    if rows.empty:
        return
    rows["size"] = rows["change"].fillna(rows["before"]).abs()
    largest = rows.groupby([*KEY, "measure"], dropna=False)["size"].max()
    latest = watch.then("triangles").groupby(KEY)[list(rows["measure"].unique())].last()
    totals = latest.abs().groupby("segment").sum().rename_axis(columns="measure").stack()
    found = largest.groupby(["segment", "measure"]).sum().to_frame()
    found["share"] = found["size"] / totals
    found["first"] = rows.groupby(["segment", "measure"])["valuation"].min()
    worst = found.reset_index().sort_values("share", ascending=False).drop_duplicates("segment")
    for row in worst[worst["share"] > watch.limits.restatement].to_dict("records"):
        message = (
            f"Past {row['measure']} differs from what the previous run saw by {amount(row['size'])}"
            f" ({row['share']:.1%} of its total), first at {row['first']:%Y-%m-%d}."
        )
        stake = 0.0 if row["measure"] == "exposure" else row["size"]
        yield alert(
            "history_restated",
            row["segment"],
            message,
            row["share"],
            watch.limits.restatement,
            stake,
        )
