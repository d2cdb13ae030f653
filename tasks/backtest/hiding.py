"""Hiding a book's oldest origins or ages, so that what it paid later can test the tail."""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from ...data_contracts.errors import Refused
from ...models import Grid, Triangle
from ...models.core.claims import ClaimHistory
from ...models.core.history import History, LateEntries, Payments
from ...models.core.triangle import BY_CELL, BY_ORIGIN
from ..segments.split import SplitBook

_BY_MOVEMENT = ("claim", "age", "paid", "case_reserve", "is_open")
_Rows = TypeVar("_Rows", Payments, LateEntries)


@dataclass(frozen=True)
class Hiding:
    latest_origins: int | None = None
    last_age: int | None = None
    """In months."""

    def __post_init__(self) -> None:
        if self.latest_origins is not None and self.latest_origins < 2:
            raise Refused("--latest-origins must be 2 or more, so that some development is seen.")

    def __bool__(self) -> bool:
        return self.latest_origins is not None or self.last_age is not None

    def in_book(self, book: SplitBook) -> SplitBook:
        parts = {
            name: tuple(replace(part, data=self.apply(part.data)) for part in own)
            for name, own in book.parts.items()
        }
        triangles = {name: self.apply(triangle) for name, triangle in book.triangles.items()}
        return replace(book, triangles=triangles, parts=parts)

    def apply(self, triangle: Triangle) -> Triangle:
        grid = triangle.grid
        if self.latest_origins is not None and self.latest_origins < grid.n_origins:
            triangle = _from_origin(triangle, grid.n_origins - self.latest_origins)
        if self.last_age is None or self.last_age >= triangle.grid.ages[-1]:
            return triangle
        if (n_ages := int((grid.ages <= self.last_age).sum())) < 2:
            raise Refused(
                f"--last-age {self.last_age} leaves no development in segment "
                f"{triangle.segment!r}. It is in months, and the ages start "
                f"{', '.join(map(str, grid.ages[:3]))}."
            )
        return _to_age(triangle, n_ages)


def _from_origin(triangle: Triangle, first: int) -> Triangle:
    """As if the book had started with this origin."""
    old = triangle.grid
    grid = replace(old, first_origin=old.origins[first], n_origins=old.n_origins - first)
    grid = replace(grid, n_ages=min(old.n_ages, grid.latest_diagonal + 1))
    return replace(
        triangle,
        grid=grid,
        claims=triangle.claims and _claims_from(triangle.claims, first),
        history=triangle.history and _history_from(triangle.history, grid, first),
        recorded=triangle.recorded and _from_origin(triangle.recorded, first),
        **_sliced(triangle, BY_CELL, np.s_[first:, : grid.n_ages]),
        **_sliced(triangle, BY_ORIGIN, np.s_[first:]),
    )


def _to_age(triangle: Triangle, n_ages: int) -> Triangle:
    """Single claims and monthly amounts would show the later ages, so they go too."""
    whole = triangle.completed()
    grid, cells = replace(whole.grid, n_ages=n_ages), _sliced(whole, BY_CELL, np.s_[:, :n_ages])
    return replace(whole, grid=grid, claims=None, history=None, recorded=None, **cells)


def _sliced(triangle: Triangle, names: tuple[str, ...], part: Any) -> dict[str, Any]:
    given = ((name, getattr(triangle, name)) for name in names)
    return {name: values[part] for name, values in given if values is not None}


def _claims_from(claims: ClaimHistory, first: int) -> ClaimHistory:
    kept = claims.origin >= first
    parts: dict[str, Any] = {
        field.name: values[kept[claims.claim] if field.name in _BY_MOVEMENT else kept]
        for field in fields(claims)
        if isinstance(values := getattr(claims, field.name), np.ndarray)
    }
    parts["origin"] = parts["origin"] - first
    parts["claim"] = (np.cumsum(kept) - 1)[parts["claim"]]
    covariates = {name: values[kept] for name, values in claims.covariates.items()}
    return replace(claims, covariates=covariates, **parts)


def _history_from(history: History, grid: Grid, first: int) -> History:
    start = grid.origin_starts[0]
    since = history.months >= start
    return replace(
        history,
        grid=grid,
        months=history.months[since],
        amounts={name: values[first:, since] for name, values in history.amounts.items()},
        claims=history.claims and _claims_from(history.claims, first),
        payments=history.payments and _accidents_from(history.payments, start),
        late_entries=history.late_entries and _accidents_from(history.late_entries, start),
    )


def _accidents_from(rows: _Rows, month: int) -> _Rows:
    kept = rows.accident >= month
    return replace(rows, **{field.name: getattr(rows, field.name)[kept] for field in fields(rows)})
