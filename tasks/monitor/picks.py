"""Alerts about the actuary's picks."""

import math
from collections.abc import Iterator

from ..compare.pair import by_segment
from .watch import Alert, Watch, amount


def pick_far_out(watch: Watch) -> Iterator[Alert]:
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
            yield Alert(str(segment), message, percentile, limit, gap)


def pick_overtaken(watch: Watch) -> Iterator[Alert]:
    return _findings(watch, "pick_overtaken")


def pick_not_applied(watch: Watch) -> Iterator[Alert]:
    return _findings(watch, "pick_not_applied")


def _findings(watch: Watch, kind: str) -> Iterator[Alert]:
    findings = watch.now("attention")
    for row in findings[findings["kind"] == kind].to_dict("records"):
        stake = 0.0 if math.isnan(row["amount"]) else row["amount"]
        yield Alert(row["segment"], row["message"], row["amount"], stake=stake)
