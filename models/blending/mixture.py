"""A mixture of forecasts: a draw of an origin comes from one model, so disagreement widens it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.forecast import Forecast
from ..core.grid import Grid
from ..numerics.arithmetic import divide
from ..numerics.draws import Draws, blocks, next_year_cells, origin_spans, period_sums
from .splicing import apportion, splice

_SPLICED_VALUES, _FEWEST_SPLICED = 2**22, 500
_PATHS = 400


class Component(NamedTuple):
    forecast: Forecast
    weight: float | Floats
    """One for all origins, or one for each."""
    reserve: Floats
    """Its published mean by origin, then in total."""
    sd: Floats
    """Its published prediction error, likewise."""


@dataclass(frozen=True)
class Mixture:
    components: Sequence[Component]

    @property
    def grid(self) -> Grid:
        return self.components[0].forecast.grid

    @cached_property
    def weights(self) -> Floats:
        """Models down, origins across."""
        origins = np.ones(self.grid.n_origins)
        return np.array([part.weight * origins for part in self.components])

    @property
    def varies(self) -> bool:
        """Whether the weights differ between origins."""
        return bool((self.weights != self.weights[:, :1]).any())

    @cached_property
    def mean(self) -> Floats:
        """Expected payments in each cell."""
        means = np.array([_cell_means(part) for part in self.components])
        return (self.weights[..., None] * means).sum(axis=0)

    def variances(self) -> tuple[Floats, Floats]:
        """The mean of the models' variances, and the variance of their means. They add up.

        Each runs over the origins and then the total. If the weights vary, the total's are
        approximate: two origins are taken to share a model with probability sqrt(w1 w2).
        """
        root = np.sqrt(self.weights)
        sd = np.array([part.sd for part in self.components])
        gaps = root * ([part.reserve[:-1] for part in self.components] - self.mean.sum(axis=1))
        overall = self.weights[:, 0]
        if self.varies:
            overall = divide((root * sd[:, :-1]).sum(axis=1), sd[:, :-1].sum(axis=1)) ** 2
        within = np.column_stack([self.weights, overall]) * sd**2
        between = np.column_stack([gaps, gaps.sum(axis=1)]) ** 2
        return within.sum(axis=0), between.sum(axis=0)

    def blocks(self, rngs: Sequence[np.random.Generator], n: int) -> Iterator[tuple[slice, Floats]]:
        """`n` draws of the future cells, a block at a time, each block with its place."""
        spans = origin_spans(self.grid)
        if not (self.varies and spans):
            yield from self._whole(rngs, apportion(self.weights[:, 0], n))
            return
        # Drawn mostly as the large origins want them, but with enough for the small ones to copy.
        weights = overall_weights(self.weights, self.mean.sum(axis=1))
        weights = 0.75 * weights + 0.25 * self.weights.mean(axis=1)
        cells = len(self.grid.cells[0])
        parts = -(-n // max(_SPLICED_VALUES // cells, _FEWEST_SPLICED))
        for start, stop in pairwise(np.linspace(0, n, parts + 1).astype(int).tolist()):
            draws, counts = np.empty((cells, stop - start)), apportion(weights, stop - start)
            for place, block in self._whole(rngs, counts):
                draws[:, place] = block
            splice(draws, counts, self.weights, spans)
            yield slice(start, stop), draws

    def _whole(
        self, rngs: Sequence[np.random.Generator], counts: Ints
    ) -> Iterator[tuple[slice, Floats]]:
        """Model after model, so many draws from each."""
        shares = pairwise([0, *counts.cumsum().tolist()])
        for part, rng, (start, stop) in zip(self.components, rngs, shares, strict=True):
            for place, block in blocks(part.forecast, rng, stop - start):
                yield slice(start + place.start, start + place.stop), block

    def draws(
        self, rngs: Sequence[np.random.Generator], n: int, shuffle: np.random.Generator
    ) -> Draws:
        """`n` draws in random order, whose means are those of `mean`."""
        grid, mean = self.grid, self.mean
        draws, spans = Draws.zeros(grid, n), origin_spans(grid)
        soon = grid.period[grid.cells] * grid.step_months <= 12
        # Evenly spaced, so that the models have their shares of these too.
        kept = ((np.arange(few := min(_PATHS, n)) + 0.5) * n / few).astype(int)
        paths = np.zeros((len(soon), few))
        for columns, block in self.blocks(rngs, n):
            among = (columns.start <= kept) & (kept < columns.stop)
            paths[:, among] = block[:, kept[among] - columns.start]
            draws.next_year[:, columns] = block[soon]
            for origin, start, stop in spans:
                draws.by_origin[origin, columns] = block[start:stop].sum(axis=0)
                draws.by_period[: stop - start, columns] += block[start:stop]
        order, draws = shuffle.permutation(n), with_means(draws, mean)
        sums = draws.by_origin, draws.by_period, draws.next_year
        return Draws(grid, *(values.take(order, axis=1) for values in sums), paths=paths)


def with_means(draws: Draws, mean: Floats) -> Draws:
    """Centred on the expected payments in each cell, and with one total in each draw."""
    grid = draws.grid
    by_origin, due = centred(draws.by_origin, mean.sum(axis=1)), period_sums(grid, mean)
    by_period, shares = centred(draws.by_period, due), divide(np.abs(due), np.abs(due).sum())
    by_period += np.outer(shares, by_origin.sum(axis=0) - by_period.sum(axis=0))
    return Draws(grid, by_origin, by_period, centred(draws.next_year, mean[next_year_cells(grid)]))


def overall_weights(weights: Floats, reserve: Floats) -> Floats:
    """Each model's weights by origin, averaged by the size of the origins' reserves."""
    size = np.abs(reserve)
    return weights @ (size / size.sum()) if size.any() else weights.mean(axis=1)


def centred(draws: Floats, mean: Floats) -> Floats:
    """Without the sampling error of each row's mean, so that every published table adds up.

    The error is spread in proportion to the size of the draws, so that small ones keep their sign.
    """
    size = np.abs(draws)
    size[~size.any(axis=1)] = 1
    return draws + size * ((mean - draws.mean(axis=1)) / size.mean(axis=1))[:, None]


def _cell_means(component: Component) -> Floats:
    """Where a mean is simulated, its gap to the plug-in value is spread over the origin's cells."""
    forecast = component.forecast
    if forecast.exact_mean:
        return forecast.mean
    size = np.abs(forecast.mean)
    size = np.where(size.any(axis=1, keepdims=True), size, forecast.grid.future)
    share = size / np.maximum(size.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return forecast.mean + share * (component.reserve[:-1] - forecast.reserve)[:, None]
