"""Alerts about the reserves."""

import math
from collections.abc import Iterator

import pandas as pd
from scipy.special import ndtri

from ....data_contracts.messages import Message
from ....models.core.grid import month_number
from ..controls import WORDS
from ..pair import by_segment
from .watch import Watch, alert, amount, first_few

_CAUSES = ["experience", "settings", "weights"]
_ALWAYS_MATERIAL = 0.25
"""A move of this share of a segment's reserve is material, however small the segment."""
_ROUNDING = 1e-9
"""A reserve this small a share of paid to date is nil."""


def _tail_chance(watch: Watch) -> float:
    """The run's false alarm rate, shared among both tails of every segment (Bonferroni)."""
    return watch.limits.false_alarm_rate / (2 * max(len(watch.opening), 1))


def payments_outside_range(watch: Watch) -> Iterator[Message]:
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
            yield alert(
                "payments_outside_range",
                str(segment),
                message,
                percentile,
                1 - chance if gap > 0 else chance,
                gap,
            )


def reserve_moved(watch: Watch) -> Iterator[Message]:
    """A move that chance explains is no alert for a segment, and a warning for the portfolio."""
    if watch.earlier is None:
        return
    steps = watch.now("walk")
    steps["move"] = steps[_CAUSES].sum(axis=1)
    steps["limit"] = watch.limits.reserve_move * steps["opening"].abs()
    months = month_number(watch.valuation) - month_number(watch.earlier.valuation)
    noise = _chance_moves(watch, months)
    size = watch.opening["reserve"].abs()
    material = watch.material.clip(upper=_ALWAYS_MATERIAL * size.where(size > 0))
    floor = noise.reindex(size.index).clip(lower=material)
    segments = by_segment(steps).join(floor.rename("floor"), how="inner")
    segments["limit"] = segments[["limit", "floor"]].max(axis=1)
    flagged = segments[segments["move"].abs() > segments["limit"]]
    rows = [(str(segment), row) for segment, row in flagged.to_dict("index").items()]
    if len(segments) > 1 or not rows:
        whole = steps[steps["segment"].isna() & (steps["move"].abs() > steps["limit"])]
        rows += [(None, row) for row in whole.to_dict("records")]
    for segment, row in rows:
        cause = max(_CAUSES, key=lambda step: abs(row[step]))
        by_chance = (
            not segment
            and cause != "settings"
            and abs(row["move"]) <= noise[noise.index.isna()].sum()
        )
        message = (
            f"The {'portfolio' if segment is None else 'segment'}'s estimate for earlier accidents "
            f"{'rose' if row['move'] > 0 else 'fell'} by {amount(abs(row['move']))} on an opening "
            f"reserve of {amount(row['opening'])}, mostly from {cause}."
            + (" Its prediction error explains a move of that size." if by_chance else "")
        )
        yield alert(
            "reserve_moved",
            segment,
            message,
            row["move"],
            row["limit"],
            0 if by_chance else row["move"],
        )


def _chance_moves(watch: Watch, months: int) -> pd.Series:
    """The largest move that chance explains, by segment; the portfolio's has a null name.

    A reserve's variance is taken to resolve within a year, or as it is paid if that is sooner.
    """
    then, compared = (
        table[table["origin"].isna()].set_index("segment")
        for table in (watch.then("ultimates"), watch.now("actual_expected"))
    )
    paid = (compared["expected"].reindex(then.index) / then["reserve"]).fillna(0)
    return -ndtri(_tail_chance(watch)) * paid.clip(min(months / 12, 1), 1) ** 0.5 * then["sd"]


def negative_reserve(watch: Watch) -> Iterator[Message]:
    """Raised in every run, as it is the last guard against amounts that were misread."""
    totals = watch.now("ultimates")
    totals = totals[totals["origin"].isna()]
    negative = totals[totals["reserve"] < -_ROUNDING * totals["paid"].abs().fillna(0)]
    if totals["reserve"].count() <= 2:
        negative = negative.dropna(subset="segment")  # the portfolio is its only segment
    for row in negative.to_dict("records"):
        segment = None if pd.isna(row["segment"]) else row["segment"]
        message = (
            f"The {'portfolio' if segment is None else 'segment'}'s reserve is negative: "
            f"-{amount(-row['reserve'])}. Unless recoveries are expected to exceed payments, check "
            "the signs, and whether paid is cumulative or incremental (input.amounts)."
        )
        yield alert("negative_reserve", segment, message, row["reserve"], 0, row["reserve"])


def no_reserve(watch: Watch) -> Iterator[Message]:
    """Segments that were already without one last time are not reported again."""
    now, then = (
        set(segments.loc[segments["status"] == "not_reserved", "segment"])
        for segments in (watch.now("segments"), watch.then("segments"))
    )
    had = watch.opening["reserve"]
    for segment in sorted(now.intersection(had.index)):
        message = (
            f"No model could be used, so the portfolio leaves the segment out. Its reserve was "
            f"{amount(had[segment])}."
        )
        yield alert("no_reserve", segment, message, had[segment], stake=had[segment])
    if others := sorted(now.difference(then, had.index)):
        message = (
            f"No model could be used for these, so the portfolio omits them: {first_few(others)}."
        )
        yield alert("no_reserve", None, message, len(others))


def control_failed(watch: Watch) -> Iterator[Message]:
    for row in watch.now("controls").query("not passed").to_dict("records"):
        segment = None if pd.isna(row["segment"]) else row["segment"]
        size = "" if pd.isna(row["difference"]) else f", by {amount(row['difference'])}"
        words = (
            f"A control failed: {WORDS[row['control']]}{size}. Do not book this run until the "
            "cause is known."
        )
        yield alert("control_failed", segment, words, row["difference"], 0, math.inf)
