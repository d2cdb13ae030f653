"""Which tail a part has. The first of these that is given holds.

1. A paid tail that is selected for the part.
2. The part's entry under `[tail.segments]`.
3. For the main claims and net amounts, a paid tail that is selected for all segments.
4. For the excess of large claims, the tail of the capped claims.
5. The segment's entry under `[tail.segments]`.
6. `[tail]`.
"""

from dataclasses import replace

from ...data_contracts.settings import Settings
from ...data_contracts.settings.tail import TailChoice
from ...models.large_claims.models import LargeClaimExcess
from .part import Part
from .selections.choices import TAILS, Choice

NO_TAIL = TailChoice(method="none")


def passes_over(choice: Choice, part: Part, settings: Settings) -> bool:
    """Whether a selection is a tail for all segments, and the part has its own: 2 before 3."""
    paid_tail = choice.basis == "paid" and choice.kind in TAILS
    return paid_tail and choice.selection.segment is None and part.name in settings.tail.segments


def unselected_tail(part: Part, main: Part | None, settings: Settings) -> TailChoice:
    """The tail that holds unless one is selected. `main` is judged already, or is the part."""
    if main is None or part.name in settings.tail.segments:
        return settings.tail_of(part.name)
    return main.tail if part.kind == "excess" else settings.tail_of(main.name)


def with_tail(part: Part, tail: TailChoice) -> Part:
    """A part with its own model runs to the end by itself.

    But a given factor, or no tail at all, is a statement on all the segment's claims. The excess
    then stops at the last age too.
    """
    if not isinstance(part.model, LargeClaimExcess):
        return replace(part, tail=NO_TAIL if part.model else tail)
    stops = tail.method in ("factor", "none")
    model = replace(part.model, to_last_age=stops)
    return replace(part, model=model, tail=tail if stops else NO_TAIL)
