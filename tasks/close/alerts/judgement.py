"""Alerts about what the actuary has decided, and about the roll-forward."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from ....data_contracts.messages import Message
from ....data_contracts.settings.monitoring import AlertKind
from ....models.core.grid import month_end, month_number
from ..pair import by_origin, by_segment
from ..roll_forward import is_rolled
from .watch import Watch, alert, amount

_IF_MATERIAL = ("negative_ibnr", "loss_ratio_far_out")


def pick_far_out(watch: Watch) -> Iterator[Message]:
    """A segment's picked reserve that the blend finds unlikely, by a material amount."""
    limits = watch.limits
    for segment, row in by_segment(watch.now("picks")).to_dict("index").items():
        gap, percentile = row["reserve"] - row["blend_reserve"], row["percentile"]
        # Where the blend has no range, the percentile is unknown.
        outside = abs(percentile - 0.5) > limits.pick_range / 2
        if outside and abs(gap) > limits.materiality * abs(row["blend_reserve"]):
            message = (
                f"The picked reserve of {amount(row['reserve'])} is {amount(abs(gap))} "
                f"{'above' if gap > 0 else 'below'} the blend's {amount(row['blend_reserve'])}, "
                f"and outside its {limits.pick_range:.0%} range."
            )
            limit = 0.5 + math.copysign(limits.pick_range / 2, gap)
            one = alert("pick_far_out", str(segment), message, percentile, limit, gap)
            yield replace(one, severity="review") if _is_held(watch, str(segment)) else one


def _is_held(watch: Watch, name: str, origin: pd.Timestamp | None = None) -> bool:
    """Whether the figure is the review's. It was judged against the blend then, and whether it
    has since gone stale is for `fresh_estimate_differs` to say."""
    rows = by_origin(watch.now("picks")).query("segment == @name")
    held = (watch.whole or watch).now("held")
    reviewed = rows["origin"].isin(held.loc[held["name"].fillna(held["segment"]) == name, "origin"])
    holds = reviewed & rows["pick"].isna()
    return bool(holds[rows["origin"] == origin].any() if origin else holds.any())


def origin_far_out(watch: Watch) -> Iterator[Message]:
    """The same for one origin, which may be lost in its segment's total."""
    rows, limit = watch.now("picks"), watch.limits.pick_range
    floor = watch.limits.materiality * by_segment(rows)["blend_reserve"].abs()
    rows = by_origin(rows).assign(gap=rows["reserve"] - rows["blend_reserve"])
    outside = (rows["percentile"] - 0.5).abs() > limit / 2
    for row in rows[outside & (rows["gap"].abs() > rows["segment"].map(floor))].to_dict("records"):
        gap = row["gap"]
        words = (
            f"The ultimate of {watch.origin(row)} is {amount(row['ultimate'])} ({row['basis']}). "
            f"That is {amount(abs(gap))} {'above' if gap > 0 else 'below'} the blend's, and "
            f"outside its {limit:.0%} range. Check that the pick suits this origin."
        )
        threshold = 0.5 + math.copysign(limit / 2, gap)
        one = alert("origin_far_out", row["segment"], words, row["percentile"], threshold, gap)
        one = replace(one, origin=row["origin"].date())
        yield (
            replace(one, severity="review")
            if _is_held(watch, row["segment"], row["origin"])
            else one
        )


def pick_reaches_origin(watch: Watch) -> Iterator[Message]:
    """A pick that the previous run had, or the review that it held, decides a further origin."""
    then, now = (by_origin(read("picks")).dropna(subset="pick") for read in (watch.then, watch.now))
    held = (watch.whole or watch).then("held").dropna(subset="reason")
    then = pd.concat([then, held.assign(segment=held["name"].fillna(held["segment"]))])
    decided = set(zip(then["segment"], then["origin"], then["reason"], strict=True))
    known = {(segment, reason) for segment, _, reason in decided}
    for row in now.to_dict("records"):
        segment, reason = row["segment"], row["reason"]
        if (segment, reason) in known and (segment, row["origin"], reason) not in decided:
            gap = row["reserve"] - row["blend_reserve"]
            size = "" if math.isnan(gap) else f", {gap:+,.0f} against the blend"
            words = (
                f'Pick {row["pick"]:.0f}, "{reason}", reaches {watch.origin(row)} for the first '
                f"time. It gives {amount(row['ultimate'])}{size}. Check that it suits this origin."
            )
            about = {"origin": row["origin"].date(), "amount": None if math.isnan(gap) else gap}
            yield Message("review", "pick_reaches_origin", words, segment, **about)


def judgement_due(watch: Watch) -> Iterator[Message]:
    due = watch.now("judgements").query("status == 'due'")
    for segment, rows in due.groupby("segment", dropna=False, sort=False):
        each = [
            f'{row["kind"]} {row["number"]}, "{row["reason"]}", of {row["made"]:%Y-%m-%d}'
            for row in rows.to_dict("records")
        ]
        words = (
            f"Made at an earlier review: {'; '.join(each)}. Confirm, change or drop each, on the "
            "review page or by setting `made`."
        )
        months = int(rows["age_months"].max())
        yield Message(
            "review",
            "judgement_due",
            words,
            None if pd.isna(segment) else str(segment),
            value=months,
        )


def not_rolled(watch: Watch) -> Iterator[Message]:
    chosen, review = watch.settings.roll_forward, watch.now("review")
    if chosen is None or not is_rolled(watch.valuation, watch.settings):
        return
    if review.empty:
        approved = "approved " * (watch.settings.execution.compare_with == "approved")
        words = (
            f"The store has no {approved}review to roll forward from, so this run estimates afresh."
        )
        yield Message("review", "not_rolled", words)
        return
    day = review["valuation"][0].date()
    reserved = watch.now("segments").query("status != 'not_reserved'")["segment"]
    for segment in sorted(set(reserved) - set(watch.now("roll_forward")["segment"])):
        words = f"The review of {day} has no figures for its origins, so it is estimated afresh."
        yield Message("review", "not_rolled", words, segment)
    between = map(month_end, range(month_number(day) + 1, month_number(watch.valuation)))
    if missed := [end for end in between if end.month in chosen.review_months]:
        words = (
            f"It is still rolled from {day}: the review of {missed[-1]} is missing or not approved."
        )
        yield Message("review", "review_overdue", words)


def fresh_estimate_differs(watch: Watch) -> Iterator[Message]:
    """On the review's own origins, as its picks were not made for later ones.

    It can be critical only if the blend, which has no picks, differs the same way, and both by
    twice the limit.
    """
    rows = by_origin(watch.now("roll_forward"))
    rows = rows[rows["origin"] <= rows["review_valuation"]]
    sums = rows.groupby("segment")[["ultimate", "fresh_ultimate", "blend_ultimate"]].sum()
    reserves = by_segment(watch.now("ultimates"))["reserve"].abs()
    for segment, (held, fresh, blend) in zip(sums.index, sums.to_numpy(), strict=True):
        limit = max(watch.limits.reserve_move * reserves[segment], watch.material.get(segment, 0))
        if abs(gap := fresh - held) > limit:
            words = (
                f"A fresh estimate of the reviewed origins is {amount(abs(gap))} "
                f"{'above' if gap > 0 else 'below'} the rolled one, on a reserve of "
                f"{amount(reserves[segment])}. Consider an early review: add this month to "
                "roll_forward.review_months."
            )
            one = alert("fresh_estimate_differs", str(segment), words, gap, limit, gap)
            agreed = min(abs(gap), (blend - held) * np.sign(gap))
            yield one if agreed > 2 * limit else replace(one, severity="review")


def findings(watch: Watch) -> Iterator[Message]:
    """Those of the valuation's points for attention that are alerts too."""
    found = watch.now("attention")
    for row in found[found["kind"].isin(get_args(AlertKind))].to_dict("records"):
        known = {name: value for name, value in row.items() if pd.notna(value)}
        stake, origin = known.get("amount"), known.get("origin")
        if abs(stake or 0) <= watch.material.get(row["segment"], 0) and row["kind"] in _IF_MATERIAL:
            continue
        one = alert(row["kind"], row["segment"], row["message"], stake, stake=stake)
        yield replace(one, origin=origin and origin.date(), part=known.get("part"))
