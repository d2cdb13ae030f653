"""Each segment's weights, from the fits of the whole run."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...data_contracts.settings import Settings
from ...models import MODELS
from ...models.blending.rules import RULES, Evidence
from ...models.blending.scoring import Scores
from ...models.core.arrays import Floats
from ..by_segment import BySegment
from ..fit.stage import SegmentFit
from ..judgement.stage import Segment
from .candidates import Candidates, candidates


@dataclass(frozen=True)
class Weighting:
    weights: dict[str, float]
    """By fitted model; empty if the segment has no reserve."""
    rule: str | None
    note: str | None
    """Why there is no reserve, or why the rule is not the one asked for."""
    model_notes: list[str | None] | None
    """Why each model was left out of the blend, if it was."""
    scores: Scores
    earlier: dict[int, Floats]
    """By steps back: the weights once that diagonal was known."""
    by_origin: dict[str, Floats]
    """The weights that make the blend: by fitted model, one for each origin."""


def weigh(
    segments: Mapping[str, Segment], fits: Mapping[str, SegmentFit], settings: Settings
) -> BySegment[Weighting]:
    found = {name: candidates(s.triangle, fits[name], settings) for name, s in segments.items()}
    learned = _learn({s: c for s, c in found.items() if c.learns}, settings.blend.rule)
    origins = {name: segment.triangle.grid.n_origins for name, segment in segments.items()}
    return BySegment({s: _weighting(c, learned.get(s, {}), origins[s]) for s, c in found.items()})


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

    learned: dict[str, dict[int, Floats]] = {name: {} for name in found}
    for steps in {1, *steps_back.tolist()}:
        known = steps_back >= steps
        weights = RULES[rule](Evidence(start, segment[known], log_score[known], importance[known]))
        for row, (name, used) in enumerate(zip(found, columns, strict=True)):
            learned[name][steps] = weights[row, used]
    return learned


def _weighting(found: Candidates, learned: dict[int, Floats], origins: int) -> Weighting:
    final = learned.get(1, found.start).tolist()
    weights = dict(zip(found.names, final, strict=True)) if found.rule else {}
    by_origin = {name: np.full(origins, weight) for name, weight in weights.items()}
    notes = found.note, found.model_notes
    return Weighting(weights, found.rule, *notes, found.scores, learned, by_origin)
