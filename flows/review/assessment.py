"""One segment's valuation with draws, as a run makes it, for the page. It runs on a worker."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows, build_table
from ...data_contracts.tables.schema import PREFIX
from ...models.core.arrays import Floats
from ...tasks.close.alerts import judgement as rules
from ...tasks.close.alerts.stage import found_by
from ...tasks.close.alerts.watch import Watch
from ...tasks.close.pair import Previous
from ...tasks.publish.tables.segment import segment_rows
from ...tasks.value.effects import Effects
from ...tasks.value.figures import beside
from ...tasks.value.reserve import Reserve
from ...tasks.value.result import (
    RolledFigures,
    SegmentResult,
    ValueJob,
    messages_of,
    result_of,
    segment_note,
)
from ...tasks.value.valuation import Valuation, value
from ...tasks.weigh.weighting import Weightings

WATCHED = (
    *("segments", "segment_parts", "exchange_rates", "ultimates", "picks"),
    *("roll_forward", "held", "alerts"),
)
"""The tables that the alerts about picks read, of this run and of the previous one."""


class Range(NamedTuple):
    """The blend's reserve. Each array runs over the origins, and then their total."""

    mean: Floats
    low: Floats
    high: Floats
    """The ends of its 90% range."""
    percentile: Floats
    """Where the published reserve falls in it."""


class Cession(NamedTuple):
    """By origin."""

    reserve: Floats
    case_reserve: Floats

    @classmethod
    def of(cls, valuation: Valuation) -> "Cession | None":
        ceded = valuation.ceded
        return cls(ceded.future.reserve, ceded.case_reserve) if ceded else None


class Assessment(NamedTuple):
    ranges: Mapping[str, Range | None]
    """By part, before any loadings, which is where picks are made."""
    whole: Range | None
    tail: dict[str, Any] | None
    """Its row of `tail` for the total."""
    ceded: Cession | None
    rolled: RolledFigures | None
    messages: list[Message]
    """What a run would say of it."""


class AssessmentJob(NamedTuple):
    job: ValueJob
    weightings: Weightings
    settings: Settings
    previous: Previous | None
    of_review: Mapping[str, pa.Table]
    """In a rolled month. Like those of `previous`, the tables need only this segment's rows."""


def assess(given: AssessmentJob) -> Assessment:
    job, weightings = given.job, given.weightings
    valuation = value(job.segment, job.fits, job.weights, job.sampling)
    result = result_of(valuation, job)
    messages = [one for one in messages_of(job.segment, weightings, result) if one.model is None]
    ranges = {name: _range(one.blend, one.picked) for name, one in valuation.parts.items()}
    whole = _range(valuation.blend(), valuation.gross)
    # The rules take as long as the draws, and have nothing to say of a first run's usual picks.
    places = (own.percentile for own in (whole, *ranges.values()) if own)
    outside = any(
        (abs(own - 0.5) > given.settings.monitoring.pick_range / 2).any() for own in places
    )
    if (outside or given.previous) and any(one.is_picked for one in valuation.parts.values()):
        messages += _alerts(given, result)
    if note := segment_note(job.segment, weightings, result):
        severity = "review" if np.isnan(result.ultimate).any() else "note"
        messages.insert(0, Message(severity, "weighting", note))
    tail = {
        name: values[-1] if isinstance(values, np.ndarray) else values
        for name, values in (result.tail._asdict() if result.tail else {}).items()
    }
    return Assessment(ranges, whole, tail or None, Cession.of(valuation), result.rolled, messages)


def _alerts(given: AssessmentJob, result: SegmentResult) -> list[Message]:
    """The run's own rules about picks, on the rows that it would publish for this segment."""
    job, weightings, settings, previous, of_review = given
    rows = segment_rows(job.segment, job.fits, weightings, Effects([], {}), result, net=False)
    chunks: dict[str, list[Rows]] = defaultdict(list)
    for table, own in rows:
        if table.removeprefix(PREFIX) in WATCHED:
            chunks[table].append({"segment": job.segment.name, **own})
    tables = {name: build_table(name.removeprefix(PREFIX), own) for name, own in chunks.items()}
    watch = Watch(
        {**tables, **of_review}, previous, (), settings, job.segment.data.grid.valuation, None
    )
    of_picks = (rules.pick_far_out, rules.origin_far_out, rules.pick_reaches_origin)
    found = found_by([rules.fresh_estimate_differs] * bool(result.rolled), of_picks, watch)
    # What is critical goes by the size of the whole book, which only a previous run can give.
    return [
        replace(one, severity="critical") if previous and watch.is_critical(one) else one
        for one in found
    ]


def _range(blend: Reserve | None, published: Reserve | None) -> Range | None:
    if blend is None or published is None or not blend.mixture.components:
        return None
    reserve, _, _, percentile = beside(blend, published)
    return Range(reserve.mean, reserve.percentiles[0.05], reserve.percentiles[0.95], percentile)
