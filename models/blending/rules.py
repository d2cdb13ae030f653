"""Rules that turn scores into weights. A new rule is one function and one line of `RULES`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints
from ..numerics.arithmetic import divide

CASE_SHARE = 2 / 3
"""Starting weight of the models that read case reserves, together."""
PROTECTED_FAMILIES = {"adaptive": 1, "claim_level": 2}
"""Their cells move together, which scores of single cells cannot reward. So each starts so many
times as strong as all other families together, and those scores may move weight between the two,
but not away from both."""
SEGMENT_STRENGTH = 10.0
"""A segment's weights lean on the pooled ones as on this many scored cells."""
POOL_STRENGTH = 100.0
"""The pooled weights lean on the starting ones as on this many."""
RESERVED_SHARE = 1 / 3
"""Part of the blend that keeps its starting weights, so that it never rests on a model or two."""
_ITERATIONS = 40


class Evidence(NamedTuple):
    """The scored cells of a whole run. Columns are models."""

    start: Floats
    """Starting weights by segment; zero for a model that is not in the segment's blend."""
    segment: Ints
    """The row of `start` to which each cell belongs."""
    log_score: Floats
    importance: Floats
    protected: Bools | None = None
    """The models of `PROTECTED_FAMILIES`."""

    def summing(self, weight: Floats) -> sparse.csr_array:
        """The matrix that adds up weighted cells by segment."""
        cells = np.arange(len(self.segment))
        return sparse.csr_array((weight, (self.segment, cells)), (len(self.start), len(cells)))


def starting_weights(
    families: Sequence[str],
    reads_case: Sequence[bool],
    head_starts: Mapping[str, int] = PROTECTED_FAMILIES,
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


def equal(evidence: Evidence) -> Floats:
    return _normalised((evidence.start > 0).astype(float))


def bayes(evidence: Evidence) -> Floats:
    """Hayne (2013), section 6: equal priors, times the likelihood of each diagonal as it came."""
    total = evidence.summing(np.ones_like(evidence.importance)) @ evidence.log_score
    total = np.where(evidence.start > 0, total, -np.inf)
    return _normalised(np.exp(total - total.max(axis=1, keepdims=True)))


def stacking(evidence: Evidence, pool: bool = True) -> Floats:
    """The mixture with the best log score, by EM, shrunk toward the run's and the starting mix."""
    start, segment = evidence.start, evidence.segment
    log_score = np.where(start[segment] > 0, evidence.log_score, -np.inf)
    density = np.exp(log_score - log_score.max(axis=1, keepdims=True))
    summing = evidence.summing(evidence.importance)

    def credit(weights: Floats) -> Floats:
        """How many of each segment's cells each model explains."""
        mixed = np.einsum("cm,cm->c", density, weights[segment])
        return weights * (summing @ (density / mixed[:, None]))

    centre = start
    if pool:
        # One multiplier per model, as segments differ in which models they have.
        cells = summing.sum(axis=1)
        prior = POOL_STRENGTH * start.mean(axis=0) + np.finfo(float).tiny
        multiplier = np.ones(start.shape[1])
        for _ in range(_ITERATIONS):
            due = (cells / (start @ multiplier)) @ start
            multiplier = (credit(centre).sum(axis=0) + prior) / (due + prior)
            centre = _normalised(start * multiplier)
    weights = centre
    for _ in range(_ITERATIONS):
        weights = _normalised(credit(weights) + SEGMENT_STRENGTH * centre)
    weights = (1 - RESERVED_SHARE) * weights + RESERVED_SHARE * start
    if (protected := evidence.protected) is None:
        return weights
    held, least = ((w @ protected)[:, None] for w in (weights, start))
    return _normalised(np.where(protected, weights * _odds_needed(held, least), weights))


def _odds_needed(share: Floats, least: Floats) -> Floats:
    """The factor on some weights that raises their share to `least`, if it is lower."""
    return np.maximum(divide(least * (1 - share), share * (1 - least)), 1)


def _normalised(weights: Floats) -> Floats:
    return weights / weights.sum(axis=1, keepdims=True)


RULES: dict[str, Callable[[Evidence], Floats]] = {
    "stacking": stacking,
    "stacking_by_segment": lambda evidence: stacking(evidence, pool=False),
    "bayes": bayes,
    "equal": equal,
}
BY_ORIGIN = frozenset({"stacking", "stacking_by_segment"})
"""The rules whose weights are then varied by each model's credibility in each origin."""
