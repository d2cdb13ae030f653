"""Rows of one basis's link ratios: their averages, and what is selected."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....data_contracts.tables.judgement import AVERAGES
from ....models import Grid, Selections, Triangle
from ....models.core.model import link_names
from ....models.core.selections import Basis
from ....models.development.averages import average_links
from ....models.development.links import Links, cumulative_of, has_basis
from ....models.development.patterns import to_last_age
from ....models.methods.projection import Projection
from ...judgement.by_age import Source
from ...judgement.patterns import Pattern
from ...judgement.stage import Segment
from . import TableRows
from .fits import cell_columns


def pattern_rows(
    segment: Segment, triangle: Triangle, basis: Basis, projection: Projection | None
) -> TableRows:
    """`triangle` is the segment's, completed. Without a projection there are only averages."""
    if not has_basis(triangle, basis):
        return
    grid, cumulative = triangle.grid, cumulative_of(triangle, basis)
    own = triangle.selections.of(basis)
    named = replace(own, latest_diagonals=None).allowed(grid)
    rows: dict[str, Any] = {
        "basis": basis,
        "development": grid.ages,
        "to_development": [*grid.ages[1:].tolist(), None],
    }
    for column, (average, latest) in AVERAGES.items():
        used = named & (grid.period > -latest) if latest else named
        rows[column] = np.append(average_links(cumulative, used, average), np.nan)
    if projection:
        links = projection.links
        onward = projection.tail * to_last_age(np.where(links.from_nothing, np.nan, links.factors))
        rows |= {"factor": np.append(links.factors, projection.tail), "to_ultimate": onward}
        described = describe_links(segment, basis, links)
        described.append(_tail(grid, segment.patterns.get(basis)))
        rows |= {name: [row.get(name) for row in described] for name in set().union(*described)}
    yield "patterns", rows
    if projection and own.factors and (unset := np.array(rows["source"]) == "no_data").any():
        where = link_names(grid, unset)
        yield "notes", {"message": f"No {basis} factor is known or selected at {where}; 1 is used."}

    windows = rows.get("latest_diagonals", [None] * grid.n_ages)[:-1]
    older = grid.period[:, 1:] <= -np.array([latest or np.inf for latest in windows])
    left_out = np.nonzero((~named[:, 1:] | older) & np.isfinite(np.diff(cumulative)))
    if len(left_out[0]):
        causes = np.where(named[:, 1:][left_out], "older", "excluded").tolist()
        yield "left_out_links", {"basis": basis, "cause": causes, **cell_columns(grid, *left_out)}


def describe_links(segment: Segment, basis: Basis, links: Links) -> list[dict[str, Any]]:
    """For each link, the columns of `patterns` that say where its factor comes from."""
    own, pattern = (
        segment.triangle.selections.of(basis),
        segment.patterns.get(basis),
    )
    general = _general(segment, basis, own)
    known = (links.growth.volume != 0) | links.selected
    rows = [general if has_data else {"source": "no_data"} for has_data in known]
    if pattern:
        for j, interpolated in enumerate(pattern.interpolated(links.grid)):
            if sources := pattern.sources[j]:
                rows[j] = _overruled(j, sources, interpolated)
    return rows


def _general(segment: Segment, basis: Basis, own: Selections) -> dict[str, Any]:
    made = [c for c in segment.choices if c.basis in (None, basis) and not c.ages]
    reasons = [
        max(of_kind, key=lambda choice: choice.rank).reason
        for kind in ("average", "latest_diagonals")
        if (of_kind := [choice for choice in made if choice.kind == kind])
    ]
    source = own.average or "volume"
    return {"source": source, "latest_diagonals": own.latest_diagonals, "reason": _one(reasons)}


def _overruled(link: int, sources: list[Source], interpolated: bool) -> dict[str, Any]:
    last = sources[-1]
    row = {"source": last.kind, "reason": _one([source.choice.reason for source in sources])}
    if interpolated:
        return row | {"source": "interpolated"}
    if last.benchmark is not None:
        weight = last.choice.selection.benchmark_weight or 1.0
        return row | {"benchmark": float(last.benchmark[link]), "benchmark_weight": weight}
    return row | {"latest_diagonals": last.latest_diagonals}


def _tail(grid: Grid, pattern: Pattern | None) -> dict[str, Any]:
    if pattern is None or pattern.tail_factor is None:
        return {"source": "none"}
    reason = pattern.tail.reason if pattern.tail else pattern.sources[-1][-1].choice.reason
    return {"source": pattern.tail_source(grid), "reason": reason}


def _one(reasons: list[str]) -> str | None:
    return "; ".join(dict.fromkeys(reasons)) or None
