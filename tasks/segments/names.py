"""Matching the settings' entries to the segments that they name."""

import difflib
from collections.abc import Collection, Sequence
from typing import Protocol, TypeVar

from ...data_contracts.errors import Refused
from ...models.core.model import listed


class _ForSegment(Protocol):
    @property
    def segment(self) -> str | None: ...


Entry = TypeVar("Entry", bound=_ForSegment)


def own_or_general(entries: Sequence[Entry], segment: str) -> Entry | None:
    """The last that names the segment, or else the last that names none."""
    by_segment = {entry.segment: entry for entry in entries}
    return by_segment.get(segment, by_segment.get(None))


def require_segment(name: str, segments: Collection[str], setting: str) -> None:
    if name not in segments:
        close = difflib.get_close_matches(name, segments, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"It has {listed(segments, 8)}."
        raise Refused(f"{setting} names segment {name!r}, which the input does not have. {hint}")
