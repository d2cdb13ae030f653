"""An actuary's overrides for one triangle, by origin, age and diagonal index."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from operator import and_
from typing import Any, Literal

import numpy as np

from .arrays import Bools
from .grid import Grid

Basis = Literal["paid", "incurred", "counts"]
BASES: tuple[Basis, ...] = ("paid", "incurred", "counts")
Average = Literal["volume", "simple", "medial"]

EXCLUSIONS = frozenset(
    {"excluded_links", "excluded_origins", "excluded_diagonals", "latest_diagonals"}
)
"""The kinds of selection that a model honours by estimating from the `allowed` cells alone."""


@dataclass(frozen=True)
class Selections:
    """Indices count from the top left, so they keep their meaning in earlier cuts.

    Exclusions and the average apply to every basis, and factors and the tail to paid. What applies
    to one basis only goes in `by_basis`. Models read them through `of` and `allowed`.
    """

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
    average: Average | None = None
    """How link ratios are averaged; by volume if None."""
    by_basis: Mapping[Basis, Selections] = field(default_factory=dict)
    """Further selections for one basis. Their exclusions add to those above; the rest override."""
    tail_factor: float | None = None
    """Paid ultimate over paid at the last age."""
    prior_loss_costs: Mapping[int, float] = field(default_factory=dict)
    """By origin; times exposure, they replace the prior ultimates."""
    claims_index: Mapping[int, float] = field(default_factory=dict)
    """By origin, the level of claim costs, with any trend."""
    rate_index: Mapping[int, float] = field(default_factory=dict)
    """By origin, the level of premium rates."""
    severity_trend: float | None = None
    """Yearly growth of the average claim, at which case reserves are restated."""

    @cached_property
    def kinds(self) -> frozenset[str]:
        """Names of the fields that are in use, on any basis."""
        return frozenset(self._made()).union(*(own.kinds for own in self.by_basis.values()))

    def of(self, basis: Basis) -> Selections:
        """All that applies to one basis, with nothing left in `by_basis`."""
        if not self.by_basis and (basis == "paid" or not (self.factors or self.tail_factor)):
            return self
        shared = replace(self, by_basis={})
        if basis != "paid":
            shared = replace(shared, factors={}, tail_factor=None)
        own = self.by_basis[basis]._made() if basis in self.by_basis else {}
        return replace(shared, **{k: _joined(getattr(shared, k), v) for k, v in own.items()})

    def allowed(self, grid: Grid, *bases: Basis) -> Bools:
        """Cells whose development from the age before is left in on all `bases`, or on paid."""
        return reduce(and_, (self.of(basis)._allowed(grid) for basis in bases or ("paid",)))

    def included(self, grid: Grid, *bases: Basis) -> Bools:
        """Origins that are left in on all `bases`, or on paid."""
        excluded = [i for basis in bases or ("paid",) for i in self.of(basis).excluded_origins]
        return (np.arange(grid.n_origins)[:, None] != excluded).all(axis=1)

    def _made(self) -> dict[str, Any]:
        names = (f.name for f in fields(self) if f.name != "by_basis")
        values = ((name, getattr(self, name)) for name in names)
        return {name: value for name, value in values if value or isinstance(value, float)}

    def _allowed(self, grid: Grid) -> Bools:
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


def _joined(shared: Any, own: Any) -> Any:
    if isinstance(own, Mapping):
        return {**shared, **own}
    return tuple(sorted({*shared, *own})) if isinstance(own, tuple | list) else own
