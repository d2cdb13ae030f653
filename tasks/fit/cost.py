"""Rough CPU seconds. They decide only how work is shared out, never a figure."""

from collections.abc import Sequence

from ...models import Model, Triangle
from ...models.blending.history import steps_back
from .fitting import FitBasis

_PER_FIT, _PER_CELL, _PER_DRAWN_CELL = 1e-3, 4e-6, 1.2e-8
_PER_MOVEMENT_CUT, _PER_MOVEMENT_FITTED = 2e-7, 1e-6


def fit_seconds(basis: FitBasis, models: Sequence[Model]) -> float:
    """Of one job: cutting the claims once, and each model's fits at every cut and its draws."""
    triangle = basis.triangle
    of_claims = sum("claims" in model.needs for model in models)
    one_cut = len(models) * (_PER_FIT + _PER_CELL * triangle.paid.size)
    one_cut += _movements(triangle) * (_PER_MOVEMENT_CUT + of_claims * _PER_MOVEMENT_FITTED)
    cuts = 1 + len(steps_back(triangle.grid, basis.diagonals or 0))
    return cuts * one_cut + len(models) * draw_seconds(triangle, basis.simulations)


def load_seconds(triangle: Triangle) -> float:
    """Of receiving a segment's claims, and passing over them."""
    return _PER_MOVEMENT_FITTED * _movements(triangle)


def _movements(triangle: Triangle) -> int:
    return 0 if triangle.claims is None else len(triangle.claims.claim)


def draw_seconds(triangle: Triangle, simulations: int) -> float:
    return _PER_DRAWN_CELL * simulations * int(triangle.grid.future.sum())
