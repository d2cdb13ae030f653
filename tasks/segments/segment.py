"""A segment: its parts, and what is done to them together."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...data_contracts.segments import SegmentKey
from ...models import Triangle
from ...models.reinsurance.treaties import Terms
from .currency import Exchange
from .expenses import Unallocated
from .held import Held
from .part import Part


@dataclass(frozen=True)
class Segment:
    """All that the valuation needs beside fits and weights. A plain triangle has one part."""

    data: Triangle
    """The signed sum of its parts."""
    parts: tuple[Part, ...]
    """With the main part first."""
    key: SegmentKey
    exchange: Exchange = field(default_factory=Exchange)
    inflation: float = 0.0
    unallocated: Unallocated | None = None
    treaties: tuple[Terms, ...] = ()
    held: Held | None = None
    """In a month that is rolled forward from a review."""
    model_risk: float = 0.0

    @property
    def name(self) -> str:
        return self.data.segment

    @property
    def main(self) -> Part:
        return self.parts[0]

    @property
    def is_split(self) -> bool:
        return len(self.parts) > 1

    @property
    def triangle(self) -> Triangle:
        """The data, with its selections if it is in one part."""
        return self.data if self.is_split else self.main.triangle

    @property
    def is_reinsured(self) -> bool:
        return bool(self.treaties) or any(not part.sign for part in self.parts)

    def part(self, name: str) -> Part:
        return next(part for part in self.parts if part.name == name)


Segments = Mapping[str, Segment]


def parts_in(segments: Segments) -> dict[str, Part]:
    """By name. Fits and weights go by these names."""
    return {part.name: part for segment in segments.values() for part in segment.parts}
