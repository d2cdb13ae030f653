"""The judgement stage: give each segment the settings that concern it."""

from dataclasses import dataclass

from ...data_contracts.settings import Settings
from ...data_contracts.settings.tail import TailChoice
from ...models import Triangle
from ..book import Book
from ..by_segment import BySegment
from ..figures.pairs import check_pairs
from ..figures.yield_curve import load_yield_curve
from .selections import Choice, apply_selections, choices, require_segment


@dataclass(frozen=True)
class Segment:
    """One segment's data, with the judgement that applies to it."""

    triangle: Triangle
    """With its selections."""
    choices: tuple[Choice, ...]
    """The selections as they were given, with their reasons."""
    tail: TailChoice


def apply_judgement(book: Book, settings: Settings) -> BySegment[Segment]:
    """Refuses settings that do not suit the book, before any fitting."""
    for name in sorted(settings.blend.segment_weights):
        require_segment(name, book.triangles, "blend.segment_weights")
    load_yield_curve(settings)
    check_pairs(book.triangles, settings)
    triangles = apply_selections(book.triangles, settings)
    return BySegment(
        {
            name: Segment(t, tuple(choices(settings.selections, name)), settings.tail_of(name))
            for name, t in triangles.items()
        }
    )
