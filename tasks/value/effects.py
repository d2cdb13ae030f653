"""What each selection and pick does: the valuation with it, less the valuation without it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models.core.arrays import Floats
from ..fit.stage import Fits, refit
from ..runtime.by_segment import BySegment
from ..runtime.runtime import Runtime
from ..segments.segment import Segment, Segments
from ..segments.selections.benchmarks import load_benchmarks
from ..segments.selections.choices import Choice, in_words
from ..segments.stage import judged
from ..weigh.weighting import Weightings, among
from .reserve import Reserve
from .valuation import Valuation, value, weights_in


class Effect(NamedTuple):
    kind: Literal["selection", "pick"]
    number: int
    detail: str
    reason: str
    author: str | None
    effect: float
    effect_on_blend: float | None = None


class Effects(NamedTuple):
    """Of one segment's judgement."""

    whole: list[Effect]
    """On its published reserve."""
    parts: dict[str, list[Effect]]
    """On the own reserve of each part that a judgement applies to."""


class _Case(NamedTuple):
    """One judgement."""

    about: Effect
    """As yet without its amounts."""
    parts: list[str]
    without: Segment | None
    """None if the segment's other selections cannot stand without it."""


def effects_of(
    segments: Segments,
    fits: Fits,
    weightings: Weightings,
    settings: Settings,
    runtime: Runtime | None,
) -> BySegment[Effects]:
    """Models are fitted again without each selection, and weighted as a run would weight them.

    Without a runtime, only the picks are priced, which takes no fitting.
    """
    settings = load_benchmarks(settings)[0]
    cases = {
        name: [*(_selections(segment, settings) if runtime else ()), *_picks(segment)]
        for name, segment in segments.items()
    }
    pairs = [(segments[name], c.without) for name in cases for c in cases[name] if c.without]
    refits, found = iter(refit(pairs, fits, settings, runtime or Runtime(), "price")), BySegment()
    for name, segment in segments.items():
        found[name] = effects = Effects([], {})
        if not cases[name]:
            continue
        held = {p.name: fits[p.name].in_memory() for p in segment.parts}
        totals = _totals(value(segment, held, weights_in(segment, weightings)))
        for about, parts, without in cases[name]:
            otherwise = dict.fromkeys(totals, np.full(2, np.nan))
            if without:
                own = {n: held[n] if one is fits[n] else one for n, one in next(refits).items()}
                weights = {
                    p.name: among(weightings[p.name], p, own[p.name], settings.blend).by_origin
                    for p in without.parts
                }
                otherwise = _totals(value(without, own, weights))
            for place in (None, *parts):
                effect, on_blend = (totals[place] - otherwise[place]).tolist()
                on_blend = on_blend if about.kind == "selection" else None
                listed = effects.whole if place is None else effects.parts.setdefault(place, [])
                listed.append(about._replace(effect=effect, effect_on_blend=on_blend))
    return found


def _selections(segment: Segment, settings: Settings) -> Iterator[_Case]:
    chosen = sorted({choice.number for part in segment.parts for choice in part.choices})
    for number in chosen:
        made = {p.name: own for p in segment.parts if (own := _numbered(p.choices, number))}
        first = next(iter(made.values()))
        detail = in_words(first, segment.data.grid.step_months)
        others = settings.selections[: number - 1] + settings.selections[number:]
        try:
            without = judged(segment, settings.model_copy(update={"selections": others}))
        except Refused:
            without = None
        yield _Case(Effect("selection", number, detail, first[0].reason, None, 0), [*made], without)


def _picks(segment: Segment) -> Iterator[_Case]:
    picks = {placed.number: placed for part in segment.parts for placed in part.picks}
    for number, placed in sorted(picks.items()):
        parts = [
            replace(p, picks=tuple(k for k in p.picks if k.number != number)) for p in segment.parts
        ]
        named = [part.name for part in segment.parts if any(k.number == number for k in part.picks)]
        about = Effect("pick", number, placed.detail, placed.pick.reason, placed.pick.author, 0)
        yield _Case(about, named, replace(segment, parts=tuple(parts)))


def _numbered(choices: Sequence[Choice], number: int) -> list[Choice]:
    return [choice for choice in choices if choice.number == number]


def _totals(valuation: Valuation) -> dict[str | None, Floats]:
    """The published ultimate and the blend's reserve: of each part, and under None the segment."""

    def total(blend: Reserve | None) -> float:
        return np.nan if blend is None else blend.by_origin.sum()

    modelled = next(iter(valuation.parts.values())).blend and valuation.blend()
    found = {
        n: np.array([one.ultimate.sum(), total(one.blend)]) for n, one in valuation.parts.items()
    }
    return {None: np.array([valuation.ultimate.sum(), total(modelled)]), **found}
