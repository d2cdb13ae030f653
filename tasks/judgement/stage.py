"""The judgement stage: give each segment the settings that concern it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from ...data_contracts.settings import Settings
from ...data_contracts.settings.tail import TailChoice
from ...models import Model, Triangle
from ...models.core.arrays import Floats
from ...models.core.selections import Basis
from ..book import Book
from ..by_segment import BySegment
from ..figures.pairs import check_pairs
from ..figures.yield_curve import load_yield_curve
from ..fit.choice import chosen_models
from ..parts.part import Part, parts_of, reserved_triangles
from ..parts.whole import Whole, wholes_of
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
    part: Part | None = None
    """If it is a part of a segment that is split."""
    whole: Whole | None = None
    """For a segment, or the main part of one: what is done to it as a whole."""
    claims_ultimate: Floats | None = None
    """For a part that is projected as a ratio to the claims, once those are picked."""

    @property
    def model(self) -> Model | None:
        """If it is not reserved by the usual models."""
        return self.part.model if self.part else None


def apply_judgement(book: Book, settings: Settings) -> BySegment[Segment]:
    """Each segment, or its parts. Refuses settings that do not suit the book."""
    triangles = reserved_triangles(book)
    for name in sorted(settings.blend.segment_weights):
        require_segment(name, triangles, "blend.segment_weights")
    load_yield_curve(settings)
    check_pairs(book.triangles, settings)
    check_picks(settings.picks, triangles, chosen_models(settings))
    booked_for(book, settings)
    wholes, parts = (
        wholes_of(book, settings),
        {p.name: p for own in parts_of(book).values() for p in own},
    )
    return BySegment(
        {
            name: replace(segment, whole=wholes.get(name))
            for name, segment in judge(triangles, settings, parts).items()
        }
    )


def judge(
    triangles: Mapping[str, Triangle],
    settings: Settings,
    parts: Mapping[str, Part] | None = None,
    only: Collection[str] | None = None,
) -> BySegment[Segment]:
    """A selection or pick that names no segment is for the main claims, gross or net."""
    parts = parts or {}
    apart = {name for name, part in parts.items() if not part.takes_general_judgement}
    segments = BySegment()
    for name, own in select(triangles, settings, apart, only).items():
        picks = place_picks(settings.picks, own.triangle)
        picks = tuple(one for one in picks if one.pick.segment or name not in apart)
        segment = Segment(**own._asdict(), picks=picks, part=parts.get(name))
        segments[name] = (
            replace(segment, tail=TailChoice(method="none")) if segment.model else segment
        )
    return segments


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
