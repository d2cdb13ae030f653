"""Rough CPU seconds. They decide only how work is shared out, never a figure."""

from ...models import Triangle
from ...models.blending.history import steps_back
from .segment import FitBasis

_PER_FIT, _PER_CELL, _PER_DRAWN_CELL, _PER_MOVEMENT = 1e-3, 4e-6, 1.2e-8, 2e-7


def fit_seconds(basis: FitBasis) -> float:
    """For one model: its fits at every cut, and its draws."""
    triangle = basis.triangle
    movements = 0 if triangle.claims is None else len(triangle.claims.claim)
    one_fit = _PER_FIT + _PER_CELL * triangle.paid.size + _PER_MOVEMENT * movements
    fits = 1 + len(steps_back(triangle.grid, basis.diagonals))
    return fits * one_fit + draw_seconds(triangle, basis.simulations)


def draw_seconds(triangle: Triangle, simulations: int) -> float:
    return _PER_DRAWN_CELL * simulations * int(triangle.grid.future.sum())
