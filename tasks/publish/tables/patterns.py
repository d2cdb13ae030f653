"""Rows of one basis's link ratios: their averages, and what is selected."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....models import Grid, Selections
from ....models.core.selections import Basis
from ....models.development.links import Links
from ....models.development.patterns import to_last_age
from ...segments.part import Part
from ...segments.selections.by_age import Source
from ...segments.selections.patterns import Pattern
from ...value.workings import Development, PaidFactors
from . import TableRows
from .fits import cell_columns


def pattern_rows(part: Part, own: Development) -> TableRows:
    """Without a pattern there are only averages."""
    grid, basis, links = part.data.grid, own.basis, own.links
    rows: dict[str, Any] = {
        "basis": basis,
        "development": grid.ages,
        "to_development": [*grid.ages[1:].tolist(), None],
        **{column: np.append(values, np.nan) for column, values in own.averages.items()},
    }
    if links:
        rows |= {"factor": np.append(links.factors, own.tail), "to_ultimate": own.to_ultimate}
        described = [*describe_links(part, basis, links), _tail(grid, part.patterns.get(basis))]
        rows |= {name: [row.get(name) for row in described] for name in set().union(*described)}
    yield "patterns", rows
    named = replace(part.triangle.selections.of(basis), latest_diagonals=None).allowed(grid)[:, 1:]
    windows = rows.get("latest_diagonals", [None] * grid.n_ages)[:-1]
    older = grid.period[:, 1:] <= -np.array([latest or np.inf for latest in windows])
    left_out = np.nonzero((~named | older) & own.known)
    if len(left_out[0]):
        causes = np.where(named[left_out], "older", "excluded").tolist()
        yield "left_out_links", {"basis": basis, "cause": causes, **cell_columns(grid, *left_out)}


def factor_rows(part: Part, factors: PaidFactors) -> TableRows:
    """The paid link ratios and the tail that the models take."""
    (links, plain, tail, error), ages = factors, part.data.grid.ages
    if links is not None:
        reasons = [link.get("reason") for link in describe_links(part, "paid", links)]
        known = links.growth.volume != 0
        sources = np.select([links.selected, known], ["selected", "volume_weighted"], "no_data")
        rows = {
            "development": ages[:-1],
            "to_development": ages[1:],
            "all_data": plain and np.where(plain.growth.volume != 0, plain.factors, np.nan),
            "factor": links.factors,
            "standard_error": np.where(known, links.growth.standard_error, np.nan),
            "to_ultimate": tail * to_last_age(links.factors)[:-1],
            "source": sources.tolist(),
            "reason": [
                why if made else None for why, made in zip(reasons, links.selected, strict=True)
            ],
        }
        yield "factors", rows
    if part.model is None or error is not None:
        beyond = {"factor": tail, "standard_error": error, "to_ultimate": tail}
        source = "none" if error is None else part.tail.method
        yield (
            "factors",
            {"development": int(ages[-1]), **beyond, "source": source, "reason": part.tail.reason},
        )


def describe_links(part: Part, basis: Basis, links: Links) -> list[dict[str, Any]]:
    """For each link, the columns of `patterns` that say where its factor comes from."""
    own, pattern = (
        part.triangle.selections.of(basis),
        part.patterns.get(basis),
    )
    general = _general(part, basis, own)
    known = (links.growth.volume != 0) | links.selected
    rows = [general if has_data else {"source": "no_data"} for has_data in known]
    if pattern:
        for j, interpolated in enumerate(pattern.interpolated(links.grid)):
            if sources := pattern.sources[j]:
                rows[j] = _overruled(j, sources, interpolated)
    return rows


def _general(part: Part, basis: Basis, own: Selections) -> dict[str, Any]:
    made = [c for c in part.choices if c.basis in (None, basis) and not c.ages]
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
