"""Tables that give the same cells: different segments, or one triangle in two forms."""

import re
from dataclasses import replace
from itertools import combinations

import pandas as pd

from ....data_contracts.roles import VOLUMES
from ....data_contracts.segments import SEPARATOR, SegmentKey
from ..components import VIEW
from ..findings import Choices, ask
from ..layouts.measures import measure_in, subject
from ..raw import RawTable
from ..source import StagedTable

_NO_SEGMENT = re.compile(
    r"(?i)\b(direct|totals?|all|combined|old|new|prior|previous|last|current|final|"
    r"draft|adj\w*|copy|capped|uncapped|large|u?a?lae|raw|restated|v)\b|\d|^$"
)
"""Names of versions or views of a book, which must not be added up."""


def tell_apart(parts: list[StagedTable], tables: dict[str, RawTable]) -> list[StagedTable]:
    """Name segments after their sheets or titles where that is safe, and otherwise ask."""
    clashes = _clashes(parts)
    for one, other in clashes:
        first, second = (tables[part.source.name] for part in (one, other))
        forms = [any(part.source.incremental.values()) for part in (one, other)]
        if (
            first.file == second.file
            and forms[0] != forms[1]
            and _subjects(first) == _subjects(second)
        ):
            spare, kept = (one, other) if forms[0] else (other, one)
            message = f"these increments are passed over, as {kept.source.name} gives the amounts"
            tables[spare.source.name].note("increments_not_read", message)
            return tell_apart([part for part in parts if part is not spare], tables)
    if not clashes:
        return parts
    rivals = {part.source.name: tables[part.source.name] for pair in clashes for part in pair}
    levels = [n for n in range(3) if len({_subjects(t)[n] for t in rivals.values()}) > 1]

    def name_of(table: RawTable) -> str:
        return SEPARATOR.join(filter(None, (_subjects(table)[n] for n in levels)))

    named = {p.source.name: name_of(tables[p.source.name]) for p in parts if not p.source.segmented}
    losses = [part.source.name for part in parts if part.source.kind != "volumes"]
    one_file = len({table.file for table in rivals.values()}) == 1
    safe = (
        (one_file or all(measure_in(table.file.rpartition("/")[2]) for table in rivals.values()))
        and all(name in named and not _NO_SEGMENT.search(named[name]) for name in losses)
        and len({bool(VIEW.search(named[name])) for name in losses}) == 1
        and all(named[a.source.name] != named[b.source.name] for a, b in clashes)
    )
    if not safe:
        one, other = (tables[part.source.name] for part in clashes[0])
        segments = {
            tables[name].label: found or tables[name].label for name, found in named.items()
        }
        measures = {"hold different measures, such as incurred": "incurred", "repeat": "ignore"}
        choices: Choices = {"they are segments": {"input.segments": segments}} if segments else {}
        choices |= {f"they {x}": {"input.measures": {other.label: m}} for x, m in measures.items()}
        raise ask(f"{one.name} and {other.name} give the same cells", choices)
    segments = sorted({named[name] for name in losses})
    message = (
        f"several tables give the same cells, so they are read as the segments "
        f"{', '.join(map(repr, segments))}; to choose, set input.segments"
    )
    tables[clashes[0][0].source.name].warn("segments_by_name", message)
    return [
        _as_segment(part, name) if (name := named.get(part.source.name)) in segments else part
        for part in parts
    ]


def without_spare_summaries(parts: list[StagedTable], tables: list[RawTable]) -> list[StagedTable]:
    """A summary's premium is wanted only if no other table gives any."""
    summaries = {table.name: table for table in tables if table.is_summary}
    others = [part for part in parts if part.source.name not in summaries]
    frames = [part.rows for part in others if isinstance(part.rows, pd.DataFrame)]
    given = {role for rows in frames for role in VOLUMES if role in rows}
    segmented = any(part.source.segmented for part in others)
    kept = []
    for part in (part for part in parts if part.source.name in summaries):
        table, roles = summaries[part.source.name], part.source.headers.keys() & VOLUMES
        alone = sum(other.sheet == table.sheet for other in summaries.values()) == 1
        if alone and not roles & given and part.source.segmented == segmented:
            kept.append(part)
        else:
            table.findings = []
            table.note("sheet_not_read", "it is taken as a summary, and is not read")
    return others + kept


def _subjects(table: RawTable) -> tuple[str, str, str]:
    stem = table.file.rpartition("/")[2].partition(".")[0]
    titled = table.block if table.block and not re.fullmatch(r"[A-Z]+\d+", table.block) else ""
    if table.block and not titled:
        titled = next(filter(None, map(subject, reversed(table.titles))), "")
    return subject(stem), subject(table.sheet or ""), subject(titled)


def _as_segment(part: StagedTable, name: str) -> StagedTable:
    assert isinstance(part.rows, pd.DataFrame)
    keys = {old: SegmentKey((name,), (), key.component) for old, key in part.source.keys.items()}
    source = replace(part.source, segmented=True, keys={key.name: key for key in keys.values()})
    names = part.rows["segment"].map({old: key.name for old, key in keys.items()})
    return StagedTable(source, part.rows.assign(segment=names))


def _clashes(parts: list[StagedTable]) -> list[tuple[StagedTable, StagedTable]]:
    """Pairs of triangles of which one has, for the most part, cells that the other has."""
    frames = [(p, p.rows) for p in parts if isinstance(p.rows, pd.DataFrame)]
    cells = {}
    for part, rows in frames if len(frames) > 1 else ():
        key = [name for name in ("segment", "origin", "development", "valuation") if name in rows]
        cells[id(part)] = {
            (role, *cell)
            for role in part.source.incremental
            for cell in rows.dropna(subset=[role, *key])[key].itertuples(index=False, name=None)
        }
    return [
        (one, other)
        for (one, _), (other, _) in combinations(frames, 2)
        if 2 * len(cells[id(one)] & cells[id(other)])
        > min(len(cells[id(one)]), len(cells[id(other)]))
    ]
