"""Alerts about the models in the blend."""

from collections.abc import Iterator

import pandas as pd

from ....data_contracts.messages import Message
from ....models.core.grid import month_number
from ...segments.picks import title_of
from ..pair import by_segment, month_numbers
from .watch import Watch, alert, first_few

_WIDESPREAD = 0.5
"""A model that stops in more than this share of its segments has stopped for the whole run."""
_FAULTS = ["missing_input", "failed"]
"""Reasons for declining that the time of year cannot explain."""


def _routine(watch: Watch) -> pd.Index:
    """Segments where the models changed with the time of year, and to little effect.

    A part-exposed origin changes the triangle's shape from month to month. In January, annual
    origins have a first age of one month, which some models cannot use.
    """
    if watch.earlier is None:
        return pd.Index([])
    first = month_numbers(watch.now("ultimates").groupby("segment")["origin"].min())
    length = watch.now("segments").set_index("segment")["origin_months"].reindex(first.index)
    then, now = (
        (month_number(day) + 1 - first) % length > 0
        for day in (watch.earlier.valuation, watch.valuation)
    )
    effect = by_segment(watch.now("walk"))["weights"].reindex(first.index).abs()
    return first.index[(then | now) & (effect <= watch.material.reindex(first.index))]


def weights_moved(watch: Watch) -> Iterator[Message]:
    then, now = watch.then("weights"), watch.now("weights")
    both = then.merge(now, on=["segment", "model"], how="outer", suffixes=("_then", ""))
    both = both[both["segment"].isin(then["segment"]) & both["segment"].isin(now["segment"])]
    both = both[~both["segment"].isin(_routine(watch))]
    both["gain"] = both["weight"].fillna(0) - both["weight_then"].fillna(0)
    for segment, moved in both["gain"].clip(lower=0).groupby(both["segment"]).sum().items():
        if moved > watch.limits.weight_move + 1e-12:
            gains = both[both["segment"] == segment].set_index("model")["gain"]
            message = (
                f"{moved:.0%} of the weight passed to other models: most from "
                f"{title_of(str(gains.idxmin()))}, and most to {title_of(str(gains.idxmax()))}."
            )
            yield alert("weights_moved", str(segment), message, moved, watch.limits.weight_move)


def model_stopped(watch: Watch) -> Iterator[Message]:
    """A model that stops nearly everywhere is reported once, not in each segment."""
    fitted = watch.then("weights")
    fitted = fitted[fitted["segment"].isin(watch.now("weights")["segment"])]
    stopped = fitted.merge(watch.now("declined"), on=["segment", "model"])
    stopped = stopped[stopped["reason"].isin(_FAULTS) | ~stopped["segment"].isin(_routine(watch))]
    counts, had = stopped["model"].value_counts(), fitted["model"].value_counts()
    shares = counts / had[counts.index]
    widespread = stopped["model"].isin(shares.index[shares > _WIDESPREAD])
    for model, rows in stopped[widespread].groupby("model"):
        message = (
            f"{title_of(str(model))} no longer fits {len(rows)} of the {had[model]} segments that "
            f"it fitted. In {rows['segment'].iloc[0]}: {rows['message'].iloc[0]}"
        )
        yield alert("model_stopped", None, message, shares[model], _WIDESPREAD)
    for segment, rows in (
        stopped[~widespread].sort_values("weight", ascending=False).groupby("segment")
    ):
        if (weight := rows["weight"].sum()) > watch.limits.stopped_weight:
            message = (
                f"Models with {weight:.0%} of the weight no longer fit: "
                f"{first_few([*map(title_of, rows['model'])])}. "
                f"{title_of(rows['model'].iloc[0])}: {rows['message'].iloc[0]}"
            )
            yield alert("model_stopped", str(segment), message, weight, watch.limits.stopped_weight)
