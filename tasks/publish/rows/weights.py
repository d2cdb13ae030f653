"""Rows of a segment's weights, and of the scores behind them."""

import numpy as np

from ....models import Grid
from ...weigh.stage import Weighting
from . import TableRows


def weight_rows(grid: Grid, weighting: Weighting) -> TableRows:
    if not weighting.weights:
        return
    names, weights = list(weighting.weights), np.array(list(weighting.weights.values()))
    overall = {"weight": weights, "note": weighting.model_notes, "starting_weight": weighting.start}
    yield "weights", {"model": names, **overall}
    by_origin = {"weight": np.array(list(weighting.by_origin.values())), **weighting.credibility}
    places = {
        "model": np.repeat(names, grid.n_origins).tolist(),
        "origin": grid.origins * len(names),
    }
    yield "origin_weights", places | {name: values.ravel() for name, values in by_origin.items()}
    for finding in weighting.findings:
        yield "attention", finding._asdict()
    scores = weighting.scores
    for steps in np.unique(scores.steps_back)[::-1].tolist():
        cells = scores.steps_back == steps
        figures = {
            "diagonal": grid.period_end(1 - steps),
            "cells": int(cells.sum()),
            "actual": scores.actual[cells].sum(),
            "expected": scores.expected[cells].sum(axis=0),
            "log_score": scores.log_score[cells].mean(axis=0),
            "weight": weighting.earlier.get(steps, weights),
        }
        yield "scores", {"model": names, **figures}
