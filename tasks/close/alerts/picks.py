"""Alerts about the actuary's picks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

import pandas as pd

from ....data_contracts.messages import Message
from ....data_contracts.settings.monitoring import AlertKind
from ..pair import by_segment
from .watch import Watch, alert, amount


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
            yield alert("pick_far_out", str(segment), message, percentile, limit, gap)


def findings(watch: Watch) -> Iterator[Message]:
    """Those of the valuation's points for attention that are alerts too."""
    found = watch.now("attention")
    for row in found[found["kind"].isin(get_args(AlertKind))].to_dict("records"):
        known = {name: value for name, value in row.items() if pd.notna(value)}
        stake, origin = known.get("amount"), known.get("origin")
        one = alert(row["kind"], row["segment"], row["message"], stake, stake=stake)
        yield replace(one, origin=origin and origin.date(), part=known.get("part"))
