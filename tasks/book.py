"""What the input stages hand to the rest of a run, and the tables that describe its data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from math import fsum
from typing import Any

import numpy as np
import pyarrow as pa

from ..data_contracts.segments import SegmentKey
from ..data_contracts.tables import Rows
from ..models import Triangle
from ..models.core.arrays import Ints
from ..models.core.triangle import BY_CELL, BY_ORIGIN
from .runtime.by_segment import BySegment


@dataclass(frozen=True)
class Book:
    """Validated, reconciled triangles at one valuation date."""

    valuation: date
    triangles: Mapping[str, Triangle]
    """By segment, in name order."""
    sources: list[dict[str, Any]]
    """For the manifest, per input: `path`, `sha256`, `bytes`, `rows`, `kind` and `read_as`."""
    tables: dict[str, pa.Table]
    """The published tables that describe the data."""
    keys: Mapping[str, SegmentKey] = field(default_factory=dict)
    """By segment: what its name is made of. One that is left out has its name as its one level."""

    def __post_init__(self) -> None:
        keys = {name: self.keys.get(name) or SegmentKey.named(name) for name in self.triangles}
        object.__setattr__(self, "keys", BySegment(keys))
        object.__setattr__(self, "triangles", BySegment(self.triangles))


TABLES = ("triangles", "history", "accident_months")


def data_rows(triangle: Triangle, basis: str | None = None) -> dict[str, Rows]:
    """Its rows of each of `TABLES`. Without a `basis`, the grid says if it is underwriting."""
    basis = basis or ("underwriting" if triangle.grid.policy_months else "accident")
    rows = (_cells(triangle, basis), _history(triangle), _accident_months(triangle))
    return {name: {"segment": triangle.segment, **r} for name, r in zip(TABLES, rows, strict=True)}


def _first_days(months: Ints) -> np.ndarray:
    return (months - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]")


def _cells(triangle: Triangle, basis: str) -> Rows:
    row, column = np.nonzero(~triangle.grid.future)
    rows = {
        "origin": _first_days(triangle.grid.origin_starts[row]),
        "development": triangle.grid.ages[column],
        "origin_basis": basis,
        "policy_months": triangle.grid.policy_months,
    }
    for name in BY_CELL + BY_ORIGIN:
        if (values := getattr(triangle, name)) is not None:
            rows[name] = values[row, column] if name in BY_CELL else values[row]
    history = triangle.history
    rows["interpolated"] = history is not None and history.interpolated[row, column]
    if triangle.recorded is not None and triangle.incomplete.any():
        rows["recorded_paid"] = triangle.recorded.paid[row, column]
    return rows


def _history(triangle: Triangle) -> Rows:
    grid, history, starts = triangle.grid, triangle.history, triangle.grid.origin_starts[:, None]
    ages = grid.ages + 0 * starts if history is None else history.months - starts + 1
    given = vars(triangle) if history is None else history.amounts
    amounts = {name: given[name] for name in ("paid", "incurred") if given.get(name) is not None}
    known = np.isfinite(list(amounts.values())).any(axis=0)
    row, column = np.nonzero(known & (ages > grid.skipped_months) & (ages <= grid.ages[-1]))
    return {
        "origin": _first_days(grid.origin_starts[row]),
        "valuation": _first_days((starts + ages)[row, column]) - np.timedelta64(1, "D"),
        **{name: values[row, column] for name, values in amounts.items()},
    }


def _accident_months(triangle: Triangle) -> Rows:
    """Those with a payment or a claim."""
    history = triangle.history
    if history is None or (payments := history.payments) is None:
        return {"month": _first_days(np.zeros(0, int)), "paid": np.zeros(0)}
    months = np.unique(payments.accident)
    if history.claims is not None and history.claims.accident_month is not None:
        months = np.union1d(months, history.claims.accident_month)
    paid = [fsum(payments.paid[payments.accident == month]) for month in months]
    return {"month": _first_days(months), "paid": np.array(paid)}
