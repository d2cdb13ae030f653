"""Each part's weights, from the fits of the whole run."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.settings.blend import BlendSettings
from ...models import MODELS, Selections, Triangle
from ...models.blending.rules import PROTECTED_FAMILIES, RULES, Evidence
from ...models.core.arrays import Floats
from ..fit.cost import load_seconds
from ..fit.stage import Fits, PartFit, runtime_for
from ..runtime.by_segment import BySegment
from ..runtime.runtime import Runtime
from ..segments.segment import Segments, parts_in
from .candidates import Candidates, candidates
from .weighting import Weighting, among, weighting_of

_SECONDS_A_PART = 0.005


class WeighJob(NamedTuple):
    triangle: Triangle
    fit: PartFit
    """Both without the user's judgement, so that a change to it finds the scores in the cache."""
    blend: BlendSettings
    """The only settings that reach the weights."""
    selections: Selections
    learned: dict[int, Floats]

    def candidates(self) -> Candidates:
        return candidates(self.triangle, self.fit, self.blend, self.selections)


def weigh(
    segments: Segments, fits: Fits, settings: Settings, runtime: Runtime | None = None
) -> BySegment[Weighting]:
    """Parts are scored on the workers, learnt from together here, and weighted there again."""
    runtime, parts, blend = runtime_for(fits, runtime), parts_in(segments), settings.blend
    jobs = {
        name: WeighJob(part.data, fits[name].scored, blend, Selections(), {})
        for name, part in parts.items()
    }
    scored = runtime.results("score", _scored, jobs, _seconds)
    learned = _learn({s: c for s, c in scored.items() if c.learns}, blend.rule)
    jobs = {
        name: job._replace(
            selections=parts[name].triangle.selections, learned=learned.get(name, {})
        )
        for name, job in jobs.items()
    }
    found = runtime.results("weigh", _weighted, jobs, _seconds)
    return BySegment({n: among(one, parts[n], fits[n], blend) for n, one in found.items()})


def _seconds(job: WeighJob) -> float:
    return _SECONDS_A_PART + load_seconds(job.triangle)


def _scored(job: WeighJob) -> Candidates:
    """Without the models' records, which are large and are not learnt from."""
    return replace(job.candidates(), panel=None)


def _weighted(job: WeighJob) -> Weighting:
    return weighting_of(job.candidates(), job.learned, job.triangle.grid.n_origins)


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
