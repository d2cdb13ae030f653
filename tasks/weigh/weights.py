"""Each segment's weights, from the fits of the whole run."""

from dataclasses import dataclass

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows
from ...models import MODELS, Grid, Triangle
from ...models.blending.rules import RULES, Evidence
from ...models.core.arrays import Floats
from ..fit.segment import SegmentFit
from .candidates import Candidates, candidates


@dataclass(frozen=True)
class Weighting:
    weights: dict[str, float]
    """By fitted model; empty if the segment has no reserve."""
    tables: dict[str, list[Rows]]


def check_segment_weights(triangles: dict[str, Triangle], settings: Settings) -> None:
    if unknown := sorted(settings.blend.segment_weights.keys() - triangles.keys()):
        raise Refused(f"blend.segment_weights names {unknown[0]!r}, which is not a segment.")


def weigh(
    triangles: dict[str, Triangle], fits: dict[str, SegmentFit], settings: Settings
) -> dict[str, Weighting]:
    found = {s: candidates(triangle, fits[s], settings) for s, triangle in triangles.items()}
    learned = _learn({s: c for s, c in found.items() if c.learns}, settings.blend.rule)
    return {
        segment: _weighting(segment, triangles[segment].grid, options, learned.get(segment, {}))
        for segment, options in found.items()
    }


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


def _weighting(
    segment: str, grid: Grid, found: Candidates, learned: dict[int, Floats]
) -> Weighting:
    weights, scores = learned.get(1, found.start), found.scores
    about = {
        "segment": segment,
        "valuation": grid.valuation,
        "origin_months": grid.origin_months,
        "step_months": grid.step_months,
        "status": "reserved" if found.rule else "not_reserved",
        "weighting": found.rule,
        "note": found.note,
    }
    if found.rule is None:
        return Weighting({}, {"segments": [about]})
    key = {"segment": segment, "model": found.names}
    history: list[Rows] = []
    for steps in np.unique(scores.steps_back)[::-1].tolist():
        cells = scores.steps_back == steps
        figures = {
            "diagonal": grid.period_end(1 - steps),
            "cells": int(cells.sum()),
            "actual": scores.actual[cells].sum(),
            "expected": scores.expected[cells].sum(axis=0),
            "log_score": scores.log_score[cells].mean(axis=0),
            "weight": learned.get(steps, weights),
        }
        history.append(key | figures)
    tables: dict[str, list[Rows]] = {
        "segments": [about],
        "weights": [key | {"weight": weights, "note": found.model_notes}],
        "scores": history,
    }
    return Weighting(dict(zip(found.names, weights.tolist(), strict=True)), tables)
