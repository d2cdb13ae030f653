"""The judgement stage: give each segment the settings that concern it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ...data_contracts.settings import Settings
from ...data_contracts.settings.tail import TailChoice
from ...models import Triangle
from ...models.core.selections import Basis
from ..book import Book
from ..by_segment import BySegment
from ..figures.pairs import check_pairs
from ..figures.yield_curve import load_yield_curve
from ..fit.choice import chosen_models
from ..picks.booked import booked_for
from ..picks.placing import PlacedPick, check_picks, place_picks
from .choices import Choice
from .patterns import Pattern
from .selections import require_segment, select


@dataclass(frozen=True)
class Segment:
    """One segment's data, with the judgement that applies to it."""

    triangle: Triangle
    """With its selections."""
    choices: tuple[Choice, ...]
    """The selections as they were given, with their reasons."""
    tail: TailChoice
    patterns: Mapping[Basis, Pattern] = field(default_factory=dict)
    """How its selected factors and tails came about."""
    picks: tuple[PlacedPick, ...] = ()


def apply_judgement(book: Book, settings: Settings) -> BySegment[Segment]:
    """Refuses settings that do not suit the book, before any fitting."""
    for name in sorted(settings.blend.segment_weights):
        require_segment(name, book.triangles, "blend.segment_weights")
    load_yield_curve(settings)
    check_pairs(book.triangles, settings)
    check_picks(settings.picks, book.triangles, chosen_models(settings))
    booked_for(book, settings)
    return judge(book.triangles, settings)


def judge(triangles: Mapping[str, Triangle], settings: Settings) -> BySegment[Segment]:
    return BySegment(
        {
            name: Segment(**own._asdict(), picks=place_picks(settings.picks, own.triangle))
            for name, own in select(triangles, settings).items()
        }
    )


def settings_for(segments: Collection[str], settings: Settings) -> Settings:
    """Without the selections, tails and picks of other segments."""
    tails = {name: tail for name, tail in settings.tail.segments.items() if name in segments}
    own = {
        name: tuple(
            s for s in getattr(settings, name) if s.segment is None or s.segment in segments
        )
        for name in ("selections", "picks")
    }
    tail = settings.tail.model_copy(update={"segments": tails})
    return settings.model_copy(update=own | {"tail": tail})
