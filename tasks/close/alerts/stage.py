"""The monitor stage: the controls, and then every rule that raises alerts."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date

import pyarrow as pa

from ....data_contracts.messages import Message
from ....data_contracts.settings import Settings
from ....data_contracts.tables import build_table
from ...book import Book
from ...runtime.pieces import Tables
from ...runtime.shelf import merged
from ..controls import controls
from ..pair import Previous, plain_text
from .feed import history_restated, input_shrank, stale_input
from .figures import (
    control_failed,
    negative_reserve,
    no_reserve,
    payments_outside_range,
    reserve_moved,
)
from .judgement import (
    findings,
    fresh_estimate_differs,
    judgement_due,
    not_rolled,
    origin_far_out,
    pick_far_out,
    pick_reaches_origin,
)
from .models import model_stopped, weights_moved
from .watch import Watch

Rule = Callable[[Watch], Iterator[Message]]
RULES: tuple[Rule, ...] = (
    *(control_failed, no_reserve, negative_reserve, stale_input, input_shrank, history_restated),
    *(payments_outside_range, reserve_moved, findings),
    *(judgement_due, not_rolled, fresh_estimate_differs),
)
PART_RULES: tuple[Rule, ...] = (
    *(model_stopped, weights_moved),
    *(pick_far_out, origin_far_out, pick_reaches_origin),
)
"""A split segment has no models or picks of its own, so these look at its parts too."""


@plain_text
def monitor(
    book: Book,
    tables: Tables,
    changes: Tables,
    previous: Previous | None,
    settings: Settings,
    today: date,
    first_published: date | None = None,
    raised: Sequence[Message] = (),
) -> dict[str, pa.Table]:
    """`first_published` is the day of the store's first run at this valuation date, if any.

    `raised` are alerts that no rule could find in the tables.
    """
    checked = controls(merged(tables, changes), previous)
    tables = merged(tables, changes, {"controls": checked})
    watch = Watch(tables, previous, book.sources, settings, today, first_published)
    return {"controls": checked, "alerts": alerts(watch, raised)}


def found_by(rules: Sequence[Rule], part_rules: Sequence[Rule], watch: Watch) -> list[Message]:
    """Less those that are muted."""
    found = [one for rule in (*rules, *part_rules) for one in rule(watch)]
    if parts := watch.parts:
        labels = watch.now("segment_parts").set_index("name")["part"].to_dict()
        own = (one for rule in part_rules for one in rule(parts))
        found += [replace(one, part=labels.get(one.segment)) for one in own]
    return [one for one in found if one.kind not in watch.limits.muted]


def alerts(watch: Watch, raised: Sequence[Message] = ()) -> pa.Table:
    """The most serious first."""
    found = found_by([lambda _: iter(raised), *RULES], PART_RULES, watch)
    found.sort(key=lambda one: (not watch.is_critical(one), -watch.at_stake(one)))
    rows = (
        {
            "kind": one.kind,
            "severity": "critical" if watch.is_critical(one) else "warning",
            "message": one.words,
            "amount": None if one.amount == math.inf else one.amount,
            **{n: getattr(one, n) for n in ("segment", "value", "threshold", "origin", "part")},
        }
        for one in found
    )
    return build_table("alerts", rows)
