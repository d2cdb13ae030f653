"""One basis's link ratios: their averages, the tail's curves, and the ratios that matter most."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any, get_args

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings.tail import TailChoice
from ...data_contracts.tables import Rows, build_table
from ...models import Declined, Triangle
from ...models.core.arrays import Floats
from ...models.core.selections import Average, Basis
from ...models.development.averages import average_links
from ...models.development.links import cumulative_of
from ...models.methods.projection import Projection, Projections
from ...models.tail.curves import Curve, curve_links, fitted_tail
from ...tasks.publish.tables.patterns import describe_links, pattern_rows
from ...tasks.segments.part import Part
from ...tasks.value.workings import pattern_of
from .edits import SetExcluded

Row = dict[str, Any]
_TRIED, _SHOWN = 8, 5
_CURVE_YEARS = 5
"""How far past the last age a curve is drawn."""


def rows_of(name: str, tables: Iterable[tuple[str, Rows]]) -> list[Row]:
    """As they would be published."""
    return build_table(name, (rows for table, rows in tables if table == name)).to_pylist()


@lru_cache(maxsize=4)
def projections(triangle: Triangle) -> Projections:
    """A click's effect and its view need the same, and so does the next click."""
    return Projections(triangle)


def projection_of(data: Projections, basis: Basis) -> Projection | Declined:
    try:
        return data.of(basis)
    except Declined as declined:
        return declined


def chain_ladder(part: Part, basis: Basis) -> float:
    """The total ultimate, in claims for counts. NaN if there is none."""
    own = projection_of(projections(part.triangle), basis)
    with np.errstate(all="ignore"):
        return np.nan if isinstance(own, Declined) else float(own.developed_to_ultimate().sum())


def pattern(part: Part, data: Projections, basis: Basis, average: Average, latest: int) -> Row:
    """With one more average, of the user's choosing, as the column `extra`."""
    own, triangle = projection_of(data, basis), data.triangle
    projection = None if isinstance(own, Declined) else own
    tables = list(pattern_rows(part, pattern_of(data, basis)))
    allowed = replace(triangle.selections.of(basis), latest_diagonals=latest).allowed(triangle.grid)
    extra = [*average_links(cumulative_of(triangle, basis), allowed, average).tolist(), None]
    curve, rows = part.patterns.get(basis), rows_of("patterns", tables)
    if (
        projection is None
    ):  # What has been typed so far must show, though it is not yet a whole pattern.
        for link, factor in triangle.selections.of(basis).factors.items():
            rows[link] |= {"factor": factor, "source": "typed"}
    return {
        "pattern": [row | {"extra": value} for row, value in zip(rows, extra, strict=True)],
        "left_out": rows_of("left_out_links", tables),
        "problem": own.message if isinstance(own, Declined) else curve and curve.failure,
        "curves": [_curve(part, projection, name) for name in get_args(Curve) if projection],
    }


def _curve(part: Part, own: Projection, name: Curve) -> Row:
    """As it is selected, or else as it would be."""
    grid, made = own.triangle.grid, part.patterns.get(own.basis)
    choice = made.tail if made and made.tail and made.tail.method == name else TailChoice()
    first = choice.from_age or grid.origin_months
    try:
        tail = fitted_tail(own.links, name, first, choice.years)
    except Declined as declined:
        return {"name": name, "problem": declined.message}
    ages = np.arange(grid.ages[0], grid.ages[-1] + 12 * _CURVE_YEARS, grid.step_months)
    ages = ages[ages >= first]
    factors = curve_links(own.links, name, first, ages.astype(float))
    return {"name": name, "tail": tail.factor, "ages": ages, "factors": factors}


def telling_links(part: Part, basis: Basis, trial: Callable[[SetExcluded], Part]) -> list[Row]:
    """The link ratios whose exclusion would move this basis's chain ladder most.

    All are ranked by a first-order estimate, and the first few are then really left out.
    """
    own = projection_of(Projections(part.triangle), basis)
    if isinstance(own, Declined):
        return []
    grid, now, found = own.triangle.grid, chain_ladder(part, basis), []
    size = np.abs(np.nan_to_num(_first_order(part, own)))
    for flat in np.argsort(-size, axis=None)[: min(_TRIED, np.count_nonzero(size))].tolist():
        origin, link = divmod(flat, size.shape[1])
        day, age = grid.origins[origin], int(grid.ages[link])
        try:
            without = trial(SetExcluded(basis=basis, origin=day, age=age))
        except Refused:
            continue
        if abs(effect := chain_ladder(without, basis) - now) > 1e-9 * abs(now):
            found.append({"origin": day, "development": age, "effect": effect})
    return sorted(found, key=lambda row: -abs(row["effect"]))[:_SHOWN]


def _first_order(part: Part, own: Projection) -> Floats:
    """By origin and link: (factor without it / factor - 1) x the ultimates still to pass it."""
    triangle, grid = own.triangle, own.triangle.grid
    cumulative, selections = cumulative_of(triangle, own.basis), triangle.selections.of(own.basis)
    others = ~np.eye(grid.n_origins, dtype=bool)[:, :, None]
    links: dict[tuple[Any, Any], list[int]] = {}
    for link, row in enumerate(describe_links(part, own.basis, own.links)):
        if row["source"] in get_args(Average):
            links.setdefault((row["source"], row.get("latest_diagonals")), []).append(link)
        elif row["source"] != "typed":  # Interpolated, or in part a benchmark.
            links.setdefault((selections.average, selections.latest_diagonals), []).append(link)
    change = np.zeros((grid.n_origins, grid.n_ages - 1))
    with np.errstate(all="ignore"):
        for (average, latest), here in links.items():
            allowed = replace(selections, latest_diagonals=latest).allowed(grid)
            without = average_links(cumulative, allowed & others, average)
            change[:, here] = (without / average_links(cumulative, allowed, average) - 1)[:, here]
        return change * (np.nan_to_num(own.developed_to_ultimate()) @ grid.future[:, 1:])
