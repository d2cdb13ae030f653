"""Ledger covariates as columns of the fixed-effects design."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats, Ints

_MIN_CLAIMS = 20
_MAX_LEVELS = 20
_COLLINEAR = 1e-8


class Covariates(NamedTuple):
    names: list[str]
    values: Floats
    """A row per claim, centred on the average claim."""
    left_out: list[str]


def encode(given: Mapping[str, NDArray[np.generic]], origin: Ints, fitted: Bools) -> Covariates:
    """Keep the columns that the origins and earlier columns do not explain on `fitted` claims."""
    names, columns, unexplained, left_out = [], [], [], []
    origin = origin[fitted]
    counts = np.maximum(np.bincount(origin), 1)
    for covariate, values in sorted(given.items()):
        before = len(names)
        for name, column in _columns(covariate, values, fitted):
            own = column[fitted] - (np.bincount(origin, column[fitted]) / counts)[origin]
            for direction in unexplained:
                own -= direction * (direction @ own)
            if (length := np.linalg.norm(own)) > _COLLINEAR * np.linalg.norm(column):
                unexplained.append(own / length)
                names.append(name)
                columns.append(column - column.mean())
        if len(names) == before:
            left_out.append(covariate)
    return Covariates(names, np.reshape(columns, (len(names), len(fitted))).T, left_out)


def _columns(name: str, values: NDArray[np.generic], fitted: Bools) -> Iterator[tuple[str, Floats]]:
    """A missing number is the average. Rare categories join the commonest, which is the base."""
    if values.dtype.kind in "fiub":
        numbers = values.astype(float)
        if (known := np.isfinite(numbers)).any():
            yield name, np.where(known, numbers, numbers[known].mean())
        return
    levels, codes = np.unique(values.astype(str), return_inverse=True)
    counts = np.bincount(codes[fitted], minlength=len(levels))
    for level in np.argsort(-counts, kind="stable")[1:_MAX_LEVELS]:
        if counts[level] >= _MIN_CLAIMS:
            yield f"{name}={levels[level]}", (codes == level).astype(float)
