"""Design matrices, kept as the few non-zero entries that each cell has."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from ...core.arrays import Bools, Floats, Ints
from ...core.model import Declined
from .observations import Observations

DesignName = Literal["chain_ladder", "gamma_curve", "row_curves"]
CURVE = ("nu", "b", "gamma")


@dataclass(frozen=True, eq=False)
class Block:
    """Parameters of one kind, such as the origin effects."""

    places: Ints
    """Where they are in the parameter vector."""
    periods: Ints
    """The origin or age index of each."""


@dataclass(frozen=True, eq=False)
class Design:
    """The mean of cell (i, j) is the sum over k of value[i, j, k] * parameter[index[i, j, k]]."""

    index: Ints
    value: Floats
    size: int
    constants: tuple[str, ...] = ()
    """Names of the first parameters, which are in no block."""
    blocks: dict[str, Block] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        """As in the thesis, which counts origins and ages from 1."""
        names = list(self.constants) + [""] * (self.size - len(self.constants))
        for kind, block in self.blocks.items():
            for place, period in zip(block.places.tolist(), block.periods.tolist(), strict=True):
                names[place] = f"{kind}_{period + 1}"
        return names

    def predict(self, cells: Bools, parameters: Floats) -> Floats:
        return np.einsum("ck,ck->c", self.value[cells], parameters[self.index[cells]])

    def variance(self, cells: Bools, covariance: Floats) -> Floats:
        """The diagonal of X S X'."""
        index, value = self.index[cells], self.value[cells]
        return np.einsum(
            "ck,ckl,cl->c", value, covariance[index[:, :, None], index[:, None]], value
        )

    def dense(self, cells: Bools) -> Floats:
        index = self.index[cells]
        rows = np.zeros((len(index), self.size))
        np.add.at(rows, (np.arange(len(index))[:, None], index), self.value[cells])
        return rows

    def sparse(self, cells: Bools, weights: Floats) -> csr_array:
        """The rows of `cells`, each times its weight, in single precision."""
        index, value = self.index[cells], (self.value[cells] * weights[:, None]).astype(np.float32)
        starts = np.arange(len(index) + 1) * index.shape[1]
        return csr_array((value.ravel(), index.ravel(), starts), shape=(len(index), self.size))


def build_design(
    name: DesignName, data: Observations, *, related_rows: bool, min_curve_cells: int | None = None
) -> Design:
    """With `related_rows` a prior links the origins, so that one with no data has parameters."""
    if name == "gamma_curve":
        index = np.broadcast_to(np.arange(3), (*data.grid.shape, 3))
        return Design(index, _curve(data), 3, CURVE)
    counts = data.fitted.sum(axis=1)
    if name == "chain_ladder":
        least = 0 if related_rows else 1
    else:
        least = min_curve_cells or (0 if related_rows else max(3, int(counts.max()) // 2 + 1))
    needed = data.open.any(axis=1)
    own = (counts >= least) & ((counts > 0) | (needed & (counts.cumsum() > 0)))
    if not own.any():
        raise Declined("too_little_data", f"No origin has the {least} payments that a curve needs.")
    notes = ()
    if sharing := int((needed & ~own).sum()):
        notes = (f"Origins with too few payments ({sharing} of them) follow their neighbour.",)
    if name == "chain_ladder":
        return _chain_ladder(data, own, notes)
    return _row_curves(data, own, notes)


def ranks(own: Bools) -> Ints:
    """For each period, the rank of the last up to it with parameters of its own, or the first."""
    return np.maximum(own.cumsum() - 1, 0)


def _chain_ladder(data: Observations, own: Bools, notes: tuple[str, ...]) -> Design:
    # Verrall (1989), equation 2.2.16, with alpha_1 = beta_1 = 0
    if data.unseen_ages.any():
        age = data.grid.ages[data.unseen_ages.argmax()]
        raise Declined("too_little_data", f"No usable increment is known at age {age} months.")
    ages = data.fitted_ages
    row, column = ranks(own), ranks(ages)
    n_rows, n_columns = int(row[-1]), int(column[-1])
    index, value = np.zeros((*data.grid.shape, 3), int), np.ones((*data.grid.shape, 3))
    index[..., 1], value[..., 1] = row[:, None], row[:, None] > 0
    index[..., 2], value[..., 2] = n_rows + column, column > 0
    blocks = {
        "alpha": Block(1 + np.arange(n_rows), np.flatnonzero(own)[1:]),
        "beta": Block(1 + n_rows + np.arange(n_columns), np.flatnonzero(ages)[1:]),
    }
    return Design(index, value, 1 + n_rows + n_columns, ("mu",), blocks, notes)


def _row_curves(data: Observations, own: Bools, notes: tuple[str, ...]) -> Design:
    # Verrall (1989), equation 2.6.4
    origins = np.flatnonzero(own)
    index = np.broadcast_to(3 * ranks(own)[:, None, None] + np.arange(3), (*data.grid.shape, 3))
    blocks = {kind: Block(3 * np.arange(len(origins)) + k, origins) for k, kind in enumerate(CURVE)}
    return Design(index, _curve(data), 3 * len(origins), (), blocks, notes)


def _curve(data: Observations) -> Floats:
    # Verrall (1989), equation 2.6.3
    j = data.grid.ages / data.grid.step_months
    return np.broadcast_to(np.column_stack([j**0, np.log(j), j - 1]), (*data.grid.shape, 3))
