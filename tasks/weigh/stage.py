"""Each segment's weights, from the fits of the whole run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.settings.blend import BlendSettings
from ...models import MODELS
from ...models.blending.rules import PROTECTED_FAMILIES, RULES, Evidence
from ...models.core.arrays import Floats
from ..by_segment import BySegment
from ..fit.cost import load_seconds
from ..fit.stage import SegmentFit, runtime_for
from ..judgement.stage import Segment
from ..runtime.runtime import Runtime
from .candidates import Candidates, candidates
from .weighting import Weighting, weighting_of

__all__ = ["Weighting", "weigh"]


_SECONDS_A_SEGMENT = 0.005


class WeighJob(NamedTuple):
    segment: Segment
    """Without its picks and loadings, so that a change to those finds the weights in the cache."""
    fit: SegmentFit
    blend: BlendSettings
    """The only settings that reach the weights."""
    learned: dict[int, Floats]

    def candidates(self) -> Candidates:
        return candidates(self.segment, self.fit, Settings(blend=self.blend))


def weigh(
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    settings: Settings,
    runtime: Runtime | None = None,
) -> BySegment[Weighting]:
    """Segments are scored on the workers, learnt from together here, and weighted there again."""
    runtime = runtime_for(fits, runtime)
    jobs = {
        name: WeighJob(replace(segment, picks=(), whole=None), fits[name], settings.blend, {})
        for name, segment in segments.items()
    }
    scored = runtime.results("score", _scored, jobs, _seconds)
    learned = _learn({s: c for s, c in scored.items() if c.learns}, settings.blend.rule)
    jobs = {name: job._replace(learned=learned.get(name, {})) for name, job in jobs.items()}
    return BySegment(runtime.results("weigh", _weighted, jobs, _seconds))


def _seconds(job: WeighJob) -> float:
    return _SECONDS_A_SEGMENT + load_seconds(job.segment.triangle)


def _scored(job: WeighJob) -> Candidates:
    """Without the models' records, which are large and are not learnt from."""
    return replace(job.candidates(), panel=None)


def _weighted(job: WeighJob) -> Weighting:
    return weighting_of(job.candidates(), job.learned, job.segment.triangle.grid.n_origins)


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
