"""Cutting work into batches that outweigh the cost of a task and end together."""

from collections.abc import Sequence

from ...data_contracts.settings import Settings
from ...models import Triangle

# Rough CPU seconds. They decide only how work is shared out, never a figure.
WORTH_WORKERS = 3.0
LONGEST_BATCH = 3.0
_SHORTEST_BATCH = 0.4
_PER_FIT, _PER_CELL, _PER_DRAWN_CELL, _PER_MOVEMENT = 1e-3, 4e-6, 1.2e-8, 2e-7


def fit_seconds(triangle: Triangle, settings: Settings) -> float:
    """For one model: its fits at every cut, and its draws."""
    movements = 0 if triangle.claims is None else len(triangle.claims.claim)
    one_fit = _PER_FIT + _PER_CELL * triangle.paid.size + _PER_MOVEMENT * movements
    return (1 + settings.blend.diagonals) * one_fit + _draw_seconds(triangle, settings)


def blend_seconds(triangle: Triangle, settings: Settings) -> float:
    return 0.01 + 3 * _draw_seconds(triangle, settings)


def _draw_seconds(triangle: Triangle, settings: Settings) -> float:
    return _PER_DRAWN_CELL * settings.simulations * int(triangle.grid.future.sum())


def batches(seconds: Sequence[float], workers: int) -> list[list[int]]:
    """Indices of the jobs, longest first, in batches that shrink as the work runs out."""
    left = sum(seconds)
    result: list[list[int]] = []
    room = 0.0
    for index in sorted(range(len(seconds)), key=lambda i: -seconds[i]):
        if room <= 0:
            share = left / (2 * workers) if workers > 1 else left
            room = min(max(share, _SHORTEST_BATCH), LONGEST_BATCH)
            result.append([])
        result[-1].append(index)
        room -= seconds[index]
        left -= seconds[index]
    return result
