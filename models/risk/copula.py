"""Joining segments' draws under a Gaussian copula, which leaves each one's distribution alone."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..numerics.draws import stream

_ROUNDING = 1e-9


def copula_places(
    segments: Sequence[str],
    correlation: float,
    pairs: Mapping[tuple[str, str], float],
    n: int,
    seed: int,
) -> Iterator[Ints]:
    """For each segment in turn, which of the `n` joint draws gets its smallest value, and so on."""
    own = (stream(seed, "copula", segment).standard_normal(n) for segment in segments)
    if pairs:
        scores = correlation_root(segments, correlation, pairs) @ np.array(list(own))
    else:
        # One common factor gives every pair the same correlation without forming a matrix.
        common = np.sqrt(correlation) * stream(seed, "copula").standard_normal(n)
        scores = (common + np.sqrt(1 - correlation) * normal for normal in own)
    return (np.argsort(score) for score in scores)


def correlation_root(
    segments: Sequence[str], correlation: float, pairs: Mapping[tuple[str, str], float]
) -> Floats:
    """The symmetric square root of the correlation matrix. ValueError if there is none."""
    index = {segment: i for i, segment in enumerate(segments)}
    matrix = np.full((len(index), len(index)), correlation)
    for (first, second), value in pairs.items():
        matrix[index[first], index[second]] = matrix[index[second], index[first]] = value
    np.fill_diagonal(matrix, 1)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_ROUNDING:
        raise ValueError("the correlations cannot all hold at once")
    return (vectors * np.sqrt(np.where(values > _ROUNDING, values, 0))) @ vectors.T
