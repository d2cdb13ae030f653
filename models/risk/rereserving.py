"""The one-year loss: a simulated year's payments, plus closing less opening reserve."""

import numpy as np

from ..core.arrays import Floats
from ..core.triangle import Triangle
from ..numerics.arithmetic import ratio
from ..numerics.draws import Draws, next_year_cells
from .measures import tail_measures


def chain_ladder_loss(triangle: Triangle, mean: Floats, draws: Draws) -> Floats:
    """Losses by origin when the paid chain ladder is refitted after each simulated year.

    Each ultimate moves in the proportion that the chain ladder's does, so a year that goes as
    `mean` expects leaves it where it is. Selected factors and the tail are not estimated again.
    On thin data the chain ladder overreacts, so no origin's loss varies more than its reserve.
    """
    grid, known = draws.grid, triangle.grid.n_ages
    expected = triangle.latest_paid[:, None] + mean.cumsum(axis=1)
    expected[:, :known] = np.where(triangle.grid.future, expected[:, :known], triangle.paid)
    origins, ages = next_year_cells(grid)
    steps = grid.period[origins, ages]

    # The links that the factors will rest on in a year, each marked in the cell where it ends.
    links = np.zeros(grid.shape, bool)
    links[origins, ages] = grid.exposed[origins] == 1
    links &= triangle.selections.allowed(grid)
    links[:, :known] |= triangle.usable
    links[
        :, [0, *(age + 1 for age in triangle.selections.of("paid").factors if age + 1 < known)]
    ] = False
    links[:, known:] = False
    per_end = ratio(np.ones(1), np.where(links, expected, 0).sum(axis=0))
    per_start = ratio(np.ones(1), np.where(links, np.roll(expected, 1, axis=1), 0).sum(axis=0))

    surprise = np.zeros_like(draws.by_origin)
    growth = np.ones((grid.n_ages + 1, surprise.shape[1]))
    last_age = grid.latest_age.copy()
    for step in range(1, int(steps.max(initial=0)) + 1):
        cells = np.flatnonzero(steps == step)
        for cell, i, j in zip(cells, origins[cells], ages[cells], strict=True):
            # To first order, a factor moves by the relative change of its top less its bottom's.
            if links[i, j] and step > 1:
                growth[j] -= per_start[j] * surprise[i]
            surprise[i] += draws.next_year[cell] - mean[i, j]
            if links[i, j]:
                growth[j] += per_end[j] * surprise[i]
            last_age[i] = j
    for j in range(grid.n_ages - 1, 0, -1):
        growth[j] *= growth[j + 1]

    ultimate = expected[:, -1]
    ultimate = np.where(grid.future[:, -1], ultimate, 0)
    leverage = ratio(ultimate, expected[np.arange(grid.n_origins), last_age], 1)
    loss = surprise
    loss *= leverage[:, None]
    loss += ultimate[:, None]
    loss *= growth[last_age + 1]
    loss -= loss.mean(axis=1, keepdims=True)
    loss *= np.minimum(ratio(draws.by_origin.std(axis=1), loss.std(axis=1), 1), 1)[:, None]
    return loss


def share_within_ultimate(loss: Floats, reserve: Floats, level: float) -> float:
    """The largest share of `loss`, up to all of it, that is no riskier than `reserve`.

    A year cannot reveal more than there is to know, so neither the standard deviation nor the tail
    value at risk of a one-year loss can exceed that of the run-off to ultimate.
    """
    centred = np.array([reserve - reserve.mean(), loss - loss.mean()])
    risks = np.column_stack([centred.std(axis=1), tail_measures(centred, [level])[1]])
    return float(np.clip(ratio(risks[0], risks[1], 1).min(), 0, 1))


def expectation_loss(draws: Draws) -> Floats:
    """Losses by origin when the closing reserve is what the draws expect, given the year.

    This is least-squares Monte Carlo: each reserve is regressed on every origin's year of payments.
    """
    origins, _ = next_year_cells(draws.grid)
    year = np.zeros_like(draws.by_origin)
    for origin, paid in zip(origins, draws.next_year, strict=True):
        year[origin] += paid
    year -= year.mean(axis=1, keepdims=True)
    size = np.sqrt(np.einsum("ij,ij->i", year, year))
    year *= ratio(size > 1e-9 * size.max(), size)[:, None]
    slopes = draws.by_origin @ year.T @ np.linalg.pinv(year @ year.T, rcond=1e-9, hermitian=True)
    return slopes @ year
