"""An actuary's overrides for one triangle, by origin, age and diagonal index."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import numpy as np

from .arrays import Bools
from .grid import Grid

EXCLUSIONS = frozenset(
    {"excluded_links", "excluded_origins", "excluded_diagonals", "latest_diagonals"}
)
"""The kinds of selection that a model honours by estimating from `Triangle.usable` alone."""


@dataclass(frozen=True)
class Selections:
    """Indices count from the top left, so they keep their meaning in earlier cuts."""

    excluded_links: tuple[tuple[int, int], ...] = ()
    """(origin, age): leave out the development from that age to the next."""
    excluded_origins: tuple[int, ...] = ()
    """Left out of estimation; they still get a reserve."""
    excluded_diagonals: tuple[int, ...] = ()
    """Values of `Grid.diagonal`: leave out the development that ends on them."""
    latest_diagonals: int | None = None
    factors: Mapping[int, float] = field(default_factory=dict)
    """Paid link ratio from an age to the next."""
    prior_loss_ratios: Mapping[int, float] = field(default_factory=dict)
    """By origin; times premium, they replace the prior ultimates."""

    @property
    def kinds(self) -> frozenset[str]:
        """Names of the fields that are in use."""
        return frozenset(f.name for f in fields(self) if getattr(self, f.name))

    def allowed(self, grid: Grid) -> Bools:
        """Cells whose development from the age before is not excluded."""
        allowed = np.ones(grid.shape, dtype=bool)
        for origin, age in self.excluded_links:
            allowed[origin : origin + 1, age + 1 : age + 2] = False
        for origin in self.excluded_origins:
            allowed[origin : origin + 1] = False
        for diagonal in self.excluded_diagonals:
            allowed &= grid.diagonal != diagonal
        if self.latest_diagonals:
            allowed &= grid.period > -self.latest_diagonals
        return allowed
