"""A book as plain text: how it was read, what was found, and its triangles."""

import textwrap
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from ...models import Grid, Triangle
from ...models.core.grid import PERIODS, month_start
from ...models.core.triangle import BY_ORIGIN
from ..book import Book
from ..ingest.findings import counted, place

WIDTH = 120
MOST_SOURCES, MOST_SEGMENTS, MOST_TRIANGLES, MOST_ORIGINS = 12, 20, 4, 24


def describe(book: Book) -> str:
    """What `runoff check` prints."""
    triangles = list(book.triangles.values())
    blocks = [_sources(book), _findings(book), _segments(book)]
    blocks += [
        _triangle(t, name) for t in triangles[:MOST_TRIANGLES] for name in ("paid", "incurred")
    ]
    if (more := len(triangles) - MOST_TRIANGLES) > 0:
        blocks.append([f"The triangles of {counted(more, 'more segment')} are not shown."])
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _wrapped(text: str, indent: str = "  ") -> str:
    lines = textwrap.wrap(_printable(text), WIDTH - len(indent) - 2, break_on_hyphens=False)
    return indent + f"\n{indent}  ".join(lines)


def _sources(book: Book) -> list[str]:
    lines = ["Input"]
    for source in book.sources[:MOST_SOURCES]:
        lines.append(f"  {_printable(source['path'])}: {counted(source['rows'], 'row')}")
        lines += [_wrapped(line, "    ") for line in source["read_as"].splitlines()]
    if (more := len(book.sources) - MOST_SOURCES) > 0:
        lines.append(f"  and {counted(more, 'more file')}")
    return lines


def _findings(book: Book) -> list[str]:
    lines = describe_findings(book.tables["findings"].to_pylist(), len(book.triangles))
    return ["Findings", *lines] if lines else []


def describe_findings(rows: Sequence[Mapping[str, Any]], segments: int) -> list[str]:
    lines = []
    for found in rows:
        where = place(found["file"], found["row"], found["column"])
        if not where and found["segment"] and segments > 1:
            where = f"segment '{found['segment']}'"
        lines.append(
            _wrapped(": ".join(filter(None, [found["severity"], where, found["message"]])))
        )
    return lines


def _segments(book: Book) -> list[str]:
    totals = {
        (row["segment"], row["measure"]): row["triangle"]
        for row in book.tables["reconciliation"].to_pylist()
    }
    paid = all((name, "paid") in totals for name in book.triangles)
    measure = "paid" if paid else "incurred"
    rows = [["Segment", "First origin", "Origins", "Ages", "Claims", measure.title()]]
    for name, triangle in list(book.triangles.items())[:MOST_SEGMENTS]:
        grid, counts = triangle.grid, triangle.reported_count
        claims = "" if counts is None else f"{np.nansum(triangle.latest(counts)):,.0f}"
        shape = [str(grid.first_origin), str(grid.n_origins), str(grid.n_ages)]
        rows.append([_printable(name), *shape, claims, f"{totals.get((name, measure), 0):,.2f}"])
    if (more := len(book.triangles) - MOST_SEGMENTS) > 0:
        rows.append([f"and {more:,} more", *[""] * 5])
    if len(book.triangles) > 1:
        total = sum(totals.get((name, measure), 0) for name in book.triangles)
        rows.append(["Total", *[""] * 4, f"{total:,.2f}"])
    grid = next(iter(book.triangles.values())).grid
    title = (
        f"Valued at {book.valuation}, by {'underwriting' if grid.policy_months else 'origin'} "
        f"{PERIODS[grid.origin_months]} with ages every "
        f"{counted(grid.step_months, 'month')}; totals reconcile to the input"
    )
    return [title, *_aligned(rows)]


def _triangle(triangle: Triangle, measure: str) -> list[str]:
    values, grid = getattr(triangle.recorded or triangle, measure), triangle.grid
    if values is None or np.isnan(values).all():
        return []
    heads, blank, by = [str(age) for age in grid.ages], grid.future, "age in months"
    if (history := triangle.history) and history.off_cycle:  # What was read, not interpolated.
        heads = [f"{month_start(month):%Y-%m}" for month in history.months.tolist()]
        values, by = history.amounts[measure], "valuation"
        blank = history.months < grid.origin_starts[:, None]
    largest = np.nanmax(np.abs(values), initial=0)
    places = 0 if largest >= 1000 or not np.nan_to_num(values % 1).any() else 2

    def shown(value: float) -> str:
        return "?" if np.isnan(value) else f"{value + 0.0:,.{places}f}"

    first = measure == "paid" or np.isnan(triangle.latest_paid).all()
    volumes = {n: v for n in BY_ORIGIN if first and (v := getattr(triangle, n)) is not None}
    room = (WIDTH - 10) // (len(shown(largest)) + 2) - 1
    ages = _some(len(heads), max(room, 10))
    rows = [["Origin", *("..." if j is None else heads[j] for j in ages), *volumes]]
    for i in _some(grid.n_origins, MOST_ORIGINS):
        if i is None:
            rows.append(["...", *[""] * (len(rows[0]) - 1)])
            continue
        cells = ["" if j is None or blank[i, j] else shown(values[i, j]) for j in ages]
        rows.append(
            [_origin(grid.origins[i], grid), *cells, *(shown(v[i]) for v in volumes.values())]
        )
    title = f"{_printable(triangle.segment)}: cumulative {measure}, by {by}"
    if triangle.incomplete.any():
        last = int(triangle.incomplete.sum()) - 1
        title += f"; origins up to {_origin(grid.origins[last], grid)} lack their early payments"
    return [title, *_aligned(rows)]


def _some(count: int, most: int) -> list[int | None]:
    """Indices of the first and the last few, with None for those left out."""
    if count <= most:
        return list(range(count))
    return [*range(most * 2 // 3), None, *range(count - most // 3, count)]


def _origin(start: date, grid: Grid) -> str:
    if grid.origin_months == 12 and start.month == 1:
        return str(start.year)
    return f"{start:%Y-%m}"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
