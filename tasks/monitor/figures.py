"""Alerts about the reserves and the models."""

import math
from collections.abc import Iterator

from scipy.special import ndtri

from ...models.core.grid import month_number
from ..compare.pair import by_segment
from .watch import Alert, Watch, amount, listed

_WIDESPREAD = 0.5
"""A model that stops in more than this share of its segments has stopped for the whole run."""


def _tail_chance(watch: Watch) -> float:
    """The run's false alarm rate, shared among both tails of every segment (Bonferroni)."""
    return watch.limits.false_alarm_rate / (2 * max(len(watch.opening), 1))


def payments_outside_range(watch: Watch) -> Iterator[Alert]:
    chance = _tail_chance(watch)
    for segment, row in by_segment(watch.now("actual_expected")).to_dict("index").items():
        gap, percentile = row["actual"] - row["expected"], row["percentile"]
        certain = row["sd"] == 0
        outside = certain or min(percentile, 1 - percentile) < chance
        if outside and abs(gap) > watch.material.get(segment, math.inf):
            message = (
                f"Payments since {row['previous_valuation']:%Y-%m-%d} were {amount(row['actual'])} "
                f"against {amount(row['expected'])} expected, {'above' if gap > 0 else 'below'} "
                f"the 90% range of {amount(row['p05'])} to {amount(row['p95'])}."
            )
            yield Alert(str(segment), message, percentile, 1 - chance if gap > 0 else chance, gap)


def reserve_moved(watch: Watch) -> Iterator[Alert]:
    """A segment's move must also be beyond what chance explains; the portfolio's need not be."""
    if watch.earlier is None:
        return
    steps = watch.now("walk")
    steps["move"] = steps[["experience", "settings", "weights"]].sum(axis=1)
    steps["limit"] = watch.limits.reserve_move * steps["opening"].abs()
    years = (month_number(watch.valuation) - month_number(watch.earlier.valuation)) / 12
    noise = -ndtri(_tail_chance(watch)) * math.sqrt(min(years, 1)) * watch.opening["sd"]
    segments = by_segment(steps).join(noise.clip(lower=watch.material).rename("floor"), how="inner")
    segments["limit"] = segments[["limit", "floor"]].max(axis=1)
    flagged = segments[segments["move"].abs() > segments["limit"]]
    rows = [(str(segment), row) for segment, row in flagged.to_dict("index").items()]
    if len(segments) > 1 or not rows:
        whole = steps[steps["segment"].isna() & (steps["move"].abs() > steps["limit"])]
        rows += [(None, row) for row in whole.to_dict("records")]
    for segment, row in rows:
        causes = [step for step in ("experience", "settings", "weights") if row[step]]
        message = (
            f"The {'portfolio' if segment is None else 'segment'}'s estimate for earlier accidents "
            f"{'rose' if row['move'] > 0 else 'fell'} by {amount(abs(row['move']))} on an opening "
            f"reserve of {amount(row['opening'])}, mostly from "
            f"{max(causes, key=lambda step: abs(row[step]))}."
        )
        yield Alert(segment, message, row["move"], row["limit"], row["move"])


def weights_moved(watch: Watch) -> Iterator[Alert]:
    then, now = watch.then("weights"), watch.now("weights")
    both = then.merge(now, on=["segment", "model"], how="outer", suffixes=("_then", ""))
    both = both[both["segment"].isin(then["segment"]) & both["segment"].isin(now["segment"])]
    both["gain"] = both["weight"].fillna(0) - both["weight_then"].fillna(0)
    for segment, moved in both["gain"].clip(lower=0).groupby(both["segment"]).sum().items():
        if moved > watch.limits.weight_move + 1e-12:
            gains = both[both["segment"] == segment].set_index("model")["gain"]
            message = (
                f"{moved:.0%} of the weight passed to other models: most from {gains.idxmin()}, "
                f"and most to {gains.idxmax()}."
            )
            yield Alert(str(segment), message, moved, watch.limits.weight_move)


def model_stopped(watch: Watch) -> Iterator[Alert]:
    """A model that stops nearly everywhere is reported once, not in each segment."""
    fitted = watch.then("weights")
    fitted = fitted[fitted["segment"].isin(watch.now("weights")["segment"])]
    stopped = fitted.merge(watch.now("declined"), on=["segment", "model"])
    counts, had = stopped["model"].value_counts(), fitted["model"].value_counts()
    shares = counts / had[counts.index]
    widespread = stopped["model"].isin(shares.index[shares > _WIDESPREAD])
    for model, rows in stopped[widespread].groupby("model"):
        message = (
            f"{model} no longer fits {len(rows)} of the {had[model]} segments that it fitted. "
            f"In {rows['segment'].iloc[0]}: {rows['message'].iloc[0]}"
        )
        yield Alert(None, message, shares[model], _WIDESPREAD)
    for segment, rows in (
        stopped[~widespread].sort_values("weight", ascending=False).groupby("segment")
    ):
        if (weight := rows["weight"].sum()) > watch.limits.stopped_weight:
            message = (
                f"Models with {weight:.0%} of the weight no longer fit: "
                f"{listed(list(rows['model']))}. {rows['model'].iloc[0]}: {rows['message'].iloc[0]}"
            )
            yield Alert(str(segment), message, weight, watch.limits.stopped_weight)


def no_reserve(watch: Watch) -> Iterator[Alert]:
    """Segments that were already without one last time are not reported again."""
    now, then = (
        set(segments.loc[segments["status"] != "reserved", "segment"])
        for segments in (watch.now("segments"), watch.then("segments"))
    )
    had = watch.opening["reserve"]
    for segment in sorted(now.intersection(had.index)):
        message = (
            f"No model could be used, so the portfolio leaves the segment out. Its reserve was "
            f"{amount(had[segment])}."
        )
        yield Alert(segment, message, had[segment], stake=had[segment])
    if others := sorted(now.difference(then, had.index)):
        message = (
            f"No model could be used for these, so the portfolio omits them: {listed(others)}."
        )
        yield Alert(None, message, len(others))
