"""The split stage."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

import pyarrow as pa

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...models import Triangle
from ...models.core.model import listed
from ...models.core.sums import added
from ..book import TABLES, Book, data_rows
from ..runtime.by_segment import BySegment
from .claim_parts import capped_and_excess, events_of, one_off_parts, without_events
from .components import component_parts
from .names import own_or_general, require_segment
from .part import Part


@dataclass(frozen=True)
class SplitBook(Book):
    """Its triangles and tables are those of whole segments."""

    components: Mapping[str, Mapping[str, Triangle]] = field(default_factory=dict)
    """By segment and label, as they were read."""
    parts: Mapping[str, tuple[Part, ...]] = field(default_factory=dict)
    """By segment, with the main part first."""
    part_tables: dict[str, pa.Table] = field(default_factory=dict)
    """The tables that describe the data of the split segments' parts."""


SPLITTING = ("components", "events", "large_claims", "one_offs")
"""The settings that decide a segment's parts."""


def split(book: Book, settings: Settings) -> SplitBook:
    """The book by whole segments, with their parts. One that is split already is left so."""
    if isinstance(book, SplitBook):
        return book
    keys, components = {}, defaultdict(dict)
    for name, triangle in book.triangles.items():
        key = book.keys[name]
        keys[key.whole] = replace(key, component=None)
        components[key.whole][key.component or "claims"] = triangle
    _check_names(components, settings)
    wholes, parts = {}, BySegment()
    for name, own in sorted(components.items()):
        wholes[name], parts[name] = parts_of(name, own, settings)
    _check_events(wholes, settings)
    names = [part.name for own in parts.values() for part in own]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise Refused(f"{twice[0]!r} is the name of both a segment and a part. Rename the segment.")
    tables = book.tables
    if wholes.keys() != book.triangles.keys():
        tables = tables | _data_tables(wholes.values(), book)
    of_parts = [part.data for own in parts.values() if own[1:] for part in own]
    described = _data_tables(of_parts, book) if of_parts else {}
    return SplitBook(
        book.valuation, wholes, book.sources, tables, keys, BySegment(components), parts, described
    )


def parts_of(
    name: str, components: Mapping[str, Triangle], settings: Settings
) -> tuple[Triangle, tuple[Part, ...]]:
    """One segment as a whole, and its parts: components, less events, large claims and one-offs."""
    first = next(iter(components.values()))
    whole, parts = first, [Part("claims", "claims", first)]
    if len(components) > 1 or first.segment != name:
        whole, parts = component_parts(name, components, settings.components)
    main, *others = parts = without_events(parts, whole, settings.events)
    if any(part.kind == "events" for part in parts) and any(part.ratio_to for part in parts):
        usual = added([(1, part.data) for part in parts if part.kind == "claims"], name)
        others = [replace(p, ratio_to=usual) if p.ratio_to else p for p in others]
    if large := own_or_general(settings.large_claims, name):
        main, excess = capped_and_excess(main, large)
        others.insert(sum(part.kind == "events" for part in others), excess)
    one_offs = [(k, o) for k, o in enumerate(settings.one_offs, 1) if o.segment in (None, name)]
    return whole, (*(one_off_parts(main, one_offs) if one_offs else [main]), *others)


def _check_names(wholes: Collection[str], settings: Settings) -> None:
    for table in ("large_claims", "events", "one_offs", "unallocated_expenses", "reinsurance"):
        for number, entry in enumerate(getattr(settings, table), 1):
            if entry.segment is not None:
                require_segment(entry.segment, wholes, f"{table}[{number}]")
    for number, one_off in enumerate(settings.one_offs, 1):
        if one_off.segment is None and len(wholes) > 1:
            raise Refused(f"One-off {number} needs a segment: {listed(wholes)}.")


def _check_events(wholes: Mapping[str, Triangle], settings: Settings) -> None:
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
