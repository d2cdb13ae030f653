"""What the input stages hand to the rest of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pyarrow as pa

from ..data_contracts.segments import SegmentKey
from ..models import Triangle
from .by_segment import BySegment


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
