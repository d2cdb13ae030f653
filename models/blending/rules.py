"""Rules that turn one segment's scores into weights. Each is a function and a line of `RULES`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..core.arrays import Floats
from ..development.departures import ramp
from .scoring import Scores

CASE_SHARE = 2 / 3
"""Starting weight of the models that read case reserves, together."""
HEAD_STARTS = {"adaptive": 1, "claim_level": 2}
"""These families start so many times as strong as all the others together."""
PRIOR_CELLS = 10
"""In stacking, the starting weights are a prior that is worth so many scored cells."""
LEARNING = (15, 25)
"""Past forecasts count for nothing with the first number of scored cells, and fully with the
second. By default an annual triangle has 12 with seven origins, 18 with eight and 26 with ten."""
_ITERATIONS = 40


def starting_weights(
    families: Sequence[str],
    reads_case: Sequence[bool],
    head_starts: Mapping[str, int] = HEAD_STARTS,
) -> Floats:
    """Shared by source of information, then by family, so that near twins do not count twice."""
    groups = list(zip(reads_case, families, strict=True))
    members = Counter(groups)
    rivals = Counter(case for case, name in members if name not in head_starts)
    shares = [head_starts.get(name) or 1 / rivals[case] for case, name in groups]
    weights = np.divide(shares, [members[group] for group in groups])
    case = np.array(reads_case)
    for source, share in ((case, CASE_SHARE), (~case, 1 - CASE_SHARE)):
        weights[source] = share * weights[source] / weights[source].sum()
    return weights / weights.sum()


def learning(scores: Scores) -> float:
    """Z, from 0 to 1: how far past forecasts count, both in stacking and in a model's record."""
    return float(ramp(len(scores.actual), *LEARNING))


def stacking(start: Floats, scores: Scores) -> Floats:
    """Z x the mixture with the best log score, found by EM, + (1 - Z) x the starting weights."""
    density, weights = _likelihoods(start, scores.log_score), start
    for _ in range(_ITERATIONS):
        # Each cell is credited to the models in proportion to weight x density.
        credit = weights * (scores.importance / (density @ weights) @ density)
        weights = (credit + PRIOR_CELLS * start) / (credit.sum() + PRIOR_CELLS)
    return start + learning(scores) * (weights - start)


def bayes(start: Floats, scores: Scores) -> Floats:
    """Hayne (2013), section 6: equal priors, times the likelihood of each diagonal as it came."""
    likelihood = _likelihoods(start, scores.log_score.sum(axis=0))
    return likelihood / likelihood.sum()


def equal(start: Floats, scores: Scores) -> Floats:
    return (start > 0) / np.count_nonzero(start)


def _likelihoods(start: Floats, log_score: Floats) -> Floats:
    """Against the best model's. They are zero for a model that starts with no weight."""
    log_score = np.where(start > 0, log_score, -np.inf)
    return np.exp(log_score - log_score.max(axis=-1, keepdims=True))


RULES: dict[str, Callable[[Floats, Scores], Floats]] = {
    "stacking": stacking,
    "stacking_by_segment": stacking,
    "bayes": bayes,
    "equal": equal,
}
