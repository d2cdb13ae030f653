"""Rows of a segment's weights, and of the scores behind them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ....models import Grid
from ...weigh.weighting import Weighting
from . import TableRows


def weight_rows(grid: Grid, weighting: Weighting) -> TableRows:
    if not weighting.weights:
        return
    names, scored = list(weighting.weights), weighting.scored

    def of_scored(values: Iterable[Any] | None, otherwise: Any = None) -> list[Any]:
        """A model that fits only under the selections was not scored."""
        known = {} if values is None else dict(zip(scored.weights, values, strict=False))
        return [known.get(name, otherwise) for name in names]

    overall = {"note": of_scored(scored.model_notes), "starting_weight": of_scored(scored.start)}
    yield "weights", {"model": names, "weight": list(weighting.weights.values()), **overall}
    unknown = np.full(grid.n_origins, np.nan)
    by_origin = {name: of_scored(own, unknown) for name, own in scored.credibility.items()}
    by_origin["weight"] = list(weighting.by_origin.values())
    places = {
        "model": np.repeat(names, grid.n_origins).tolist(),
        "origin": grid.origins * len(names),
    }
    yield "origin_weights", places | {name: np.ravel(own) for name, own in by_origin.items()}
    scores = scored.scores
    for steps in np.unique(scores.steps_back)[::-1].tolist():
        cells = scores.steps_back == steps
        figures = {
            "diagonal": grid.period_end(1 - steps),
            "cells": int(cells.sum()),
            "actual": scores.actual[cells].sum(),
            "expected": scores.expected[cells].sum(axis=0),
            "log_score": scores.log_score[cells].mean(axis=0),
            "weight": scored.earlier.get(steps, list(scored.weights.values())),
        }
        yield "scores", {"model": list(scored.weights), **figures}
