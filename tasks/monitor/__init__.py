"""Alerts: what in a run needs a person's attention."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import pyarrow as pa

from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ..compare import Previous
from . import feed, figures, models, picks
from .watch import Watch

__all__ = ["alerts"]

_ALSO_ON_PARTS = ("model_stopped", "weights_moved", "pick_far_out")
"""A split segment has no models or picks of its own: its parts have them."""


def alerts(
    tables: Mapping[str, pa.Table],
    previous: Previous | None,
    sources: Sequence[Mapping[str, Any]],
    settings: Settings,
    today: date,
    *,
    first_published: date | None = None,
) -> pa.Table:
    """`tables` are this run's, with those of `compare`; `sources` are its `Book.sources`."""
    watch = Watch(tables, previous, sources, settings, today, first_published)
    rules = {
        "no_reserve": figures.no_reserve,
        "negative_reserve": figures.negative_reserve,
        "stale_input": feed.stale_input,
        "input_shrank": feed.input_shrank,
        "history_restated": feed.history_restated,
        "payments_outside_range": figures.payments_outside_range,
        "reserve_moved": figures.reserve_moved,
        "model_stopped": models.model_stopped,
        "weights_moved": models.weights_moved,
        "pick_far_out": picks.pick_far_out,
        "pick_overtaken": picks.pick_overtaken,
        "pick_not_applied": picks.pick_not_applied,
    }
    found = [
        (watch.is_critical(alert), kind, alert)
        for kind, rule in rules.items()
        if kind not in settings.monitoring.muted
        for seen in (watch, watch.parts if kind in _ALSO_ON_PARTS else None)
        if seen
        for alert in rule(seen)
    ]
    found.sort(key=lambda item: (not item[0], -watch.at_stake(item[2])))
    rows = (
        {
            "kind": kind,
            "severity": "critical" if critical else "warning",
            "segment": alert.segment,
            "value": alert.value,
            "threshold": alert.threshold,
            "message": alert.message,
        }
        for critical, kind, alert in found
    )
    return build_table("alerts", rows)
