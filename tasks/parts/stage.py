"""The split stage."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pyarrow as pa

from ...data_contracts.errors import Refused
from ...data_contracts.segments import SegmentKey
from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...models import Triangle
from ...models.core.model import listed
from ..book import Book
from ..by_segment import BySegment
from ..judgement.selections import require_segment
from ..triangles.rows import TABLES, data_rows
from .claims import claim_parts, estimates_for, events_of, one_off_parts
from .components import component_parts
from .part import Part, SplitBook, own_or_general


def split(book: Book, settings: Settings) -> Book:
    """The book by whole segments, with their parts. One that has no parts is returned as it is."""
    keys, components = {}, defaultdict(dict)
    for name, triangle in book.triangles.items():
        key = book.keys[name]
        keys[key.whole] = replace(key, component=None)
        components[key.whole][key.component or "claims"] = triangle

    wholes, parts = {}, {}
    for name, own in sorted(components.items()):
        if name in book.triangles and len(own) == 1:
            wholes[name], parts[name] = own["claims"], [Part("claims", "claims", own["claims"])]
        else:
            wholes[name], parts[name] = component_parts(name, own, settings.components)
    _check_names(wholes, settings)
    for name, (main, *others) in parts.items():
        parts[name] = [*_claims_split(main, settings), *others]

    several = {name: tuple(own) for name, own in parts.items() if len(own) > 1}
    if not several and wholes.keys() == book.triangles.keys():
        return book
    return _split_book(book, wholes, keys, several)


def _claims_split(main: Part, settings: Settings) -> list[Part]:
    name = main.name
    one_offs = [(k, o) for k, o in enumerate(settings.one_offs, 1) if o.segment in (None, name)]
    estimates = estimates_for(name, settings.events)
    parts = claim_parts(main, estimates, own_or_general(settings.large_claims, name))
    return [*one_off_parts(parts[0], one_offs), *parts[1:]] if one_offs else parts


def _check_names(wholes: Mapping[str, Triangle], settings: Settings) -> None:
    for table in ("large_claims", "events", "one_offs", "unallocated_expenses", "reinsurance"):
        for number, entry in enumerate(getattr(settings, table), 1):
            if entry.segment is not None:
                require_segment(entry.segment, wholes, f"{table}[{number}]")
    for number, one_off in enumerate(settings.one_offs, 1):
        if one_off.segment is None and len(wholes) > 1:
            raise Refused(f"One-off {number} needs a segment: {listed(wholes)}.")
    marked = (
        {name: events_of(triangle) for name, triangle in wholes.items()} if settings.events else {}
    )
    for event in settings.events:
        found = [
            name for name in marked if event.name in marked[name] and event.segment in (None, name)
        ]
        if not found:
            known = listed(sorted({name for names in marked.values() for name in names})) or "none"
            raise Refused(f"No claim is marked with the event {event.name!r}. The events: {known}.")
        if len(found) > 1:
            raise Refused(f"The estimate for {event.name!r} needs a segment: {listed(found)}.")


def _data_tables(triangles: Iterable[Triangle], book: Book) -> dict[str, pa.Table]:
    basis = next(iter(book.tables["triangles"]["origin_basis"][:1].to_pylist()), None)
    rows = [data_rows(triangle, basis) for triangle in triangles]
    return {name: build_table(name, (own[name] for own in rows)) for name in TABLES}


def _split_book(
    book: Book,
    wholes: dict[str, Triangle],
    keys: dict[str, SegmentKey],
    parts: dict[str, tuple[Part, ...]],
) -> SplitBook:
    names = [*wholes, *(part.name for own in parts.values() for part in own[1:])]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise Refused(f"{twice!r} is the name of both a segment and a part. Rename the segment.")
    tables = book.tables
    if wholes.keys() != book.triangles.keys():
        tables = tables | _data_tables(wholes.values(), book)
    part_tables = _data_tables((part.triangle for own in parts.values() for part in own), book)
    return SplitBook(
        book.valuation, wholes, book.sources, tables, keys, BySegment(parts), part_tables
    )
