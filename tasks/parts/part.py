"""What a segment is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol, TypeVar

import pyarrow as pa

from ...data_contracts.segments import SEPARATOR
from ...models import Model, Triangle
from ..book import Book
from ..runtime.shelf import Shelved, unloaded

Kind = Literal["claims", "excess", "events", "one_offs", "expenses", "recoveries", "net", "ceded"]
SIGNS: dict[Kind, int] = {"recoveries": -1, "net": 0, "ceded": 0}
"""Any other kind adds to its segment. Net and ceded amounts are reserved, but never added."""
PREFIX = "part_"
"""Of the tables in which the parts stand as segments do."""


@dataclass(frozen=True)
class Part:
    label: str
    kind: Kind
    triangle: Triangle
    """Named `SEGMENT / label`, but for the main part, which keeps the segment's name."""
    model: Model | None = None
    """If it is not reserved by the usual models."""
    ratio_to: Triangle | None = None
    """The claims, if it is projected as a ratio to them."""

    @property
    def name(self) -> str:
        return self.triangle.segment

    @property
    def sign(self) -> int:
        return SIGNS.get(self.kind, 1)

    @property
    def takes_general_judgement(self) -> bool:
        return self.kind in ("claims", "net")

    @property
    def is_claims(self) -> bool:
        return self.kind in ("claims", "excess", "events", "one_offs")


class _ForSegment(Protocol):
    @property
    def segment(self) -> str | None: ...


Entry = TypeVar("Entry", bound=_ForSegment)


def own_or_general(entries: Sequence[Entry], segment: str) -> Entry | None:
    """The last that names the segment, or else the last that names none."""
    by_segment = {entry.segment: entry for entry in entries}
    return by_segment.get(segment, by_segment.get(None))


def part_name(segment: str, label: str) -> str:
    return f"{segment}{SEPARATOR}{label}"


@dataclass(frozen=True)
class SplitBook(Book):
    """Its triangles and tables are those of whole segments."""

    parts: Mapping[str, tuple[Part, ...]] = field(default_factory=dict)
    """For each segment that is split, with the main part first."""
    part_tables: dict[str, pa.Table] = field(default_factory=dict)
    """The tables that describe the parts' data."""


def parts_of(book: Book) -> Mapping[str, tuple[Part, ...]]:
    return book.parts if isinstance(book, SplitBook) else {}


def reserved_triangles(book: Book) -> dict[str, Triangle]:
    """What the models are given: each segment, or else its parts."""
    triangles, split = {}, parts_of(book)
    for name, triangle in book.triangles.items():
        triangles |= {part.name: part.triangle for part in split.get(name, ())} or {name: triangle}
    return triangles


def of_parts(tables: Mapping[str, pa.Table]) -> Mapping[str, pa.Table]:
    """The parts' tables among a run's, under the usual names. Shelved ones stay so."""
    known = unloaded(tables)
    return Shelved({n.removeprefix(PREFIX): known[n] for n in known if n.startswith(PREFIX)})


def as_parts(tables: Mapping[str, pa.Table]) -> dict[str, pa.Table]:
    """The reverse. Empty tables are left out."""
    return {PREFIX + name: table for name, table in tables.items() if len(table)}
