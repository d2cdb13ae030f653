"""One segment's valuation with draws, as a run makes it, for the page. It runs on a worker."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...data_contracts.messages import Message
from ...models.core.arrays import Floats
from ...tasks.value.figures import beside
from ...tasks.value.reserve import Reserve
from ...tasks.value.result import ValueJob, messages_of, result_of, segment_note
from ...tasks.value.valuation import value
from ...tasks.weigh.weighting import Weightings


class Range(NamedTuple):
    """The blend's reserve. Each array runs over the origins, and then their total."""

    mean: Floats
    low: Floats
    high: Floats
    """The ends of its 90% range."""
    percentile: Floats
    """Where the published reserve falls in it."""


class Assessment(NamedTuple):
    ranges: Mapping[str, Range | None]
    """By part, before any loadings, which is where picks are made."""
    whole: Range | None
    tail: dict[str, Any] | None
    """Its row of `tail` for the total."""
    messages: list[Message]
    """What a run would say of it."""


class AssessmentJob(NamedTuple):
    job: ValueJob
    weightings: Weightings


def assess(given: AssessmentJob) -> Assessment:
    job, weightings = given
    valuation = value(job.segment, job.fits, job.weights, job.sampling)
    result = result_of(valuation, job)
    messages = [one for one in messages_of(job.segment, weightings, result) if one.model is None]
    messages.sort(key=lambda one: -abs(one.amount or 0))
    if note := segment_note(job.segment, weightings, result):
        messages.insert(0, Message("review", "weighting", note))
    tail = {
        name: values[-1] if isinstance(values, np.ndarray) else values
        for name, values in (result.tail._asdict() if result.tail else {}).items()
    }
    ranges = {name: _range(one.blend, one.picked) for name, one in valuation.parts.items()}
    return Assessment(ranges, _range(valuation.blend(), valuation.gross), tail or None, messages)


def _range(blend: Reserve | None, published: Reserve | None) -> Range | None:
    if blend is None or published is None or not blend.mixture.components:
        return None
    reserve, _, _, percentile = beside(blend, published)
    return Range(reserve.mean, reserve.percentiles[0.05], reserve.percentiles[0.95], percentile)
