"""Each segment's weights, from the fits of the whole run."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...data_contracts.settings import Settings
from ...models import MODELS
from ...models.blending.rules import PROTECTED_FAMILIES, RULES, Evidence
from ...models.core.arrays import Floats
from ..by_segment import BySegment
from ..fit.stage import SegmentFit, runtime_for
from ..judgement.stage import Segment
from ..runtime.runtime import Runtime
from .candidates import Candidates, candidates
from .weighting import Weighting, weighting_of

__all__ = ["Weighting", "weigh"]


def weigh(
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    settings: Settings,
    runtime: Runtime | None = None,
) -> BySegment[Weighting]:
    """The weights are worked out without the picks, so that a new pick finds them in the cache."""
    unpicked = {name: replace(segment, picks=()) for name, segment in segments.items()}
    settings = settings.model_copy(update={"picks": (), "booked": ()})
    return runtime_for(fits, runtime).result(_weigh, unpicked, fits, settings)


def _weigh(
    segments: Mapping[str, Segment], fits: Mapping[str, SegmentFit], settings: Settings
) -> BySegment[Weighting]:
    found = {name: candidates(s, fits[name], settings) for name, s in segments.items()}
    learned = _learn({s: c for s, c in found.items() if c.learns}, settings.blend.rule)
    origins = {name: segment.triangle.grid.n_origins for name, segment in segments.items()}
    # Each segment's records and workings are let go as soon as it has its weights.
    return BySegment(
        {s: weighting_of(found.pop(s), learned.get(s, {}), origins[s]) for s in origins}
    )


def _learn(found: dict[str, Candidates], rule: str) -> dict[str, dict[int, Floats]]:
    """By segment, then by steps back: the weights once that diagonal was known."""
    if not found:
        return {}
    position = {name: k for k, name in enumerate(MODELS)}
    columns = [[position[name] for name in options.names] for options in found.values()]
    scores = [options.scores for options in found.values()]
    segment = np.repeat(np.arange(len(found)), [len(s.actual) for s in scores])
    start, log_score = np.zeros((len(found), len(MODELS))), np.zeros((len(segment), len(MODELS)))
    first = 0
    for row, (options, used) in enumerate(zip(found.values(), columns, strict=True)):
        start[row, used] = options.start
        log_score[first : first + len(options.scores.actual), used] = options.scores.log_score
        first += len(options.scores.actual)
    steps_back = np.concatenate([s.steps_back for s in scores])
    importance = np.concatenate([s.importance for s in scores])
    protected = np.array([model.family in PROTECTED_FAMILIES for model in MODELS.values()])

    learned: dict[str, dict[int, Floats]] = {name: {} for name in found}
    for steps in {1, *steps_back.tolist()}:
        known = steps_back >= steps
        cells = segment[known], log_score[known], importance[known]
        weights = RULES[rule](Evidence(start, *cells, protected))
        for row, (name, used) in enumerate(zip(found, columns, strict=True)):
            learned[name][steps] = weights[row, used]
    return learned
