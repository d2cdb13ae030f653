"""The judgement stage: give each segment the settings that concern it."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.settings.judgement import in_force
from ...models.core.selections import BASES
from ...models.development.links import has_basis
from ..book import Book
from ..runtime.by_segment import BySegment
from .commentary import load_commentary
from .correlations import check_pairs
from .currency import exchanges
from .expenses import unallocated
from .models import chosen_models
from .names import require_segment
from .part import Part
from .picks import booked_for, check_picks, place_picks
from .segment import Segment
from .selections.benchmarks import load_benchmarks
from .selections.choices import Choice, blaming, choices
from .selections.placing import select
from .split import SplitBook, split
from .tail import passes_over, unselected_tail, with_tail
from .treaties import check_treaties, terms_of
from .yield_curve import load_yield_curve


def apply_judgement(book: Book, settings: Settings) -> BySegment[Segment]:
    """Refuses settings that do not suit the book."""
    book, settings = split(book, settings), load_benchmarks(settings)[0]
    load_yield_curve(settings)
    check_pairs(book.triangles, settings)
    check_judgement(book, settings, chosen_models(settings))
    booked_for(book, settings)
    check_treaties(book, settings)
    for name in settings.currency.segments:
        require_segment(name, book.triangles, "currency.segments")
    for name in settings.roll_forward.loss_ratios if settings.roll_forward else ():
        require_segment(name, book.triangles, "roll_forward.loss_ratios")
    for said in load_commentary(settings, book.valuation).commentary:
        if said.segment is not None:
            require_segment(said.segment, book.triangles, "commentary")
    rates, segments = exchanges(book, settings.currency), BySegment()
    expenses = unallocated(book.triangles, settings.unallocated_expenses, rates)
    for name, whole in book.triangles.items():
        terms = settings.figures.inflation, expenses.get(name), tuple(terms_of(whole, settings))
        segment = Segment(whole, book.parts[name], book.keys[name], rates[name], *terms)
        segments[name] = judged(segment, settings)
    return segments


def judged(segment: Segment, settings: Settings, as_at: date | None = None) -> Segment:
    """With these settings' selections, tails and picks, in place of any that it had.

    With `as_at`, they are those in force at that earlier date, and each origin has the pick that
    it had then.
    """
    day = as_at or segment.data.grid.valuation
    main = _judged(segment.main, None, settings, day)
    others = (_judged(part, main, settings, day) for part in segment.parts[1:])
    return replace(segment, parts=(main, *others), model_risk=settings.model_risk_of(segment.name))


def _judged(part: Part, main: Part | None, settings: Settings, day: date) -> Part:
    made = tuple(c for c in _choices(part, main is None, settings) if in_force(c.selection, day))
    triangle, tail, patterns = select(part.data, made, unselected_tail(part, main, settings))
    picks = tuple(
        placed
        for placed in place_picks(settings.picks, part.data, day)
        # A typed ultimate is an amount, so it cannot be for both the gross and the net.
        if placed.pick.segment
        or main is None
        or (part.takes_general_judgement and placed.pick.ultimate is None)
    )
    part = replace(part, selected=triangle, choices=made, patterns=patterns, picks=picks)
    return with_tail(part, tail)


def _choices(part: Part, is_main: bool, settings: Settings) -> Iterator[Choice]:
    """A choice for all segments passes over a part that lacks its basis."""
    for choice in choices(settings.selections, part.name):
        for_all = choice.selection.segment is None
        if (for_all and not part.takes_general_judgement) or passes_over(choice, part, settings):
            continue
        if choice.basis is None or has_basis(part.data, choice.basis):
            shared = part.prior_share is not None and (for_all or is_main)
            yield choice._replace(share=part.prior_share or 1.0) if shared else choice


def check_judgement(book: SplitBook, settings: Settings, models: Collection[str]) -> None:
    """Refuses a selection, a tail, a weight or a pick for something that the book lacks."""
    triangles = {part.name: part.data for parts in book.parts.values() for part in parts}
    for name in sorted(settings.blend.segment_weights):
        require_segment(name, triangles, "blend.segment_weights")
    for name in settings.blend.segment_model_risk:
        require_segment(name, book.triangles, "blend.segment_model_risk")
    for name in settings.tail.segments:
        require_segment(name, triangles, "tail.segments")
    check_picks(settings.picks, book, triangles, models)
    for number, selection in enumerate(settings.selections, 1):
        if not in_force(selection, book.valuation):
            continue
        if selection.segment is not None:
            require_segment(selection.segment, triangles, f"Selection {number}")
        named = [selection.segment] if selection.segment is not None else list(triangles)
        for choice in choices([selection], named[0]):
            if (basis := choice.basis) and not any(has_basis(triangles[n], basis) for n in named):
                held = " or ".join(f'"{b}"' for b in BASES if has_basis(triangles[named[0]], b))
                with blaming(choice._replace(number=number), named[0]):
                    raise Refused(f"it is for {basis}, and the input has none. Set basis = {held}.")
