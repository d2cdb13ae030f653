"""Drawing from a forecast in blocks, so that memory does not grow with draws times cells."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from ..core.arrays import Floats, Ints
from ..core.forecast import Forecast
from ..core.grid import GRIDS, Grid

_BLOCK_VALUES = 2**17
_MIN_BLOCK = 250


def stream(seed: int, *labels: str) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels alone, not on what else is run."""
    digest = hashlib.sha256(json.dumps([seed, *labels]).encode()).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest[:16], "little")))


def blocks(forecast: Forecast, rng: np.random.Generator, n: int) -> Iterator[tuple[slice, Floats]]:
    """`n` draws of the future cells, a few at a time, each block with its place among them."""
    for place in blocks_of(len(forecast.grid.cells[0]), n):
        with np.errstate(all="ignore"):
            block = forecast.sample(rng, place.stop - place.start)
        yield place, block


def blocks_of(cells: int, n: int) -> list[slice]:
    """The places of the blocks among `n` draws of so many cells."""
    size = max(_MIN_BLOCK, _BLOCK_VALUES // max(cells, 1))
    return [slice(start, min(start + size, n)) for start in range(0, n if cells else 0, size)]


@lru_cache(GRIDS)
def origin_spans(grid: Grid) -> Sequence[tuple[int, int, int]]:
    """For each origin with a future: its index, and the start and stop of its cells in a draw."""
    counts = grid.n_ages - 1 - grid.latest_age
    stops = np.cumsum(counts).tolist()
    return tuple((i, stops[i] - n, stops[i]) for i, n in enumerate(counts.tolist()) if n)


@lru_cache(GRIDS)
def future_columns(grid: Grid) -> Sequence[tuple[int, slice, Ints]]:
    """Age by age: the origins for which it is still to come, and their places in a draw."""
    place = grid.future.cumsum().reshape(grid.shape) - 1
    place.flags.writeable = False
    firsts = enumerate((~grid.future).sum(axis=0).tolist())
    return tuple((age, slice(i, None), place[i:, age]) for age, i in firsts if i < grid.n_origins)


def origin_sums(grid: Grid, cells: Floats) -> Floats:
    """Rows of future cells, summed into a row for each origin."""
    return _membership(grid) @ cells


@lru_cache(GRIDS)
def _membership(grid: Grid) -> csr_array:
    """Origins down and future cells across, with 1 where the cell is the origin's."""
    origins = grid.cells[0]
    ones, cells = np.ones(len(origins), np.float32), np.arange(len(origins))
    return csr_array((ones, (origins, cells)), shape=(grid.n_origins, len(origins)))


def reserve_draws(forecast: Forecast, rng: np.random.Generator, n: int) -> tuple[Floats, Floats]:
    """Draws of the reserve and of the next period's payments; a row per origin, then the total."""
    grid = forecast.grid
    reserve, next_period = np.zeros((2, grid.n_origins + 1, n))
    first = np.flatnonzero(grid.period[grid.cells] == 1)
    for place, block in blocks(forecast, rng, n):
        reserve[:-1, place] = origin_sums(grid, block)
        next_period[grid.cells[0][first], place] = block[first]
    for draws in (reserve, next_period):
        draws[:-1].sum(axis=0, out=draws[-1])
    return reserve, next_period


@dataclass(frozen=True)
class Draws:
    """Joint draws of future payments, summed in the ways that are published. Draws run across."""

    grid: Grid
    by_origin: Floats
    by_period: Floats
    """Row 0 is the first development period after the valuation date."""
    next_year: Floats
    """The cells that end within twelve months, in the order of `next_year_cells`."""
    paths: Floats | None = None
    """Where they come straight from a mixture: a few of them, with a row for every future cell."""

    @classmethod
    def zeros(cls, grid: Grid, n: int) -> Draws:
        periods = max(int(grid.period.max()), 0)
        cells = len(next_year_cells(grid)[0])
        return cls(grid, *(np.zeros((rows, n)) for rows in (grid.n_origins, periods, cells)))

    @property
    def total(self) -> Floats:
        return self.by_origin.sum(axis=0)


def next_year_cells(grid: Grid) -> tuple[Ints, Ints]:
    """Origin and age index of the future cells that end within twelve months, row by row."""
    rows, columns = np.nonzero(grid.future & (grid.period * grid.step_months <= 12))
    return rows, columns


def percentiles(draws: Floats, levels: Sequence[float] | Floats) -> Floats:
    """Like `np.quantile` along the last axis, levels first, but several times as fast."""
    last = draws.shape[-1] - 1
    position = np.asarray(levels) * last
    below = position.astype(int)
    ordered = np.sort(draws, axis=-1)
    low, high = ordered[..., below], ordered[..., np.minimum(below + 1, last)]
    return np.moveaxis(low + (position - below) * (high - low), -1, 0)


def period_sums(grid: Grid, cells: Floats) -> Floats:
    """Amounts on the grid, summed over each development period after the valuation date."""
    periods = max(int(grid.period.max()), 0)
    return np.bincount(grid.period[grid.cells] - 1, cells[grid.cells], periods).astype(float)
