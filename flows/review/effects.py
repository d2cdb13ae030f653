"""What a change does in money: at once, and again when the blend has followed.

It is measured on the ultimate, which moves as the reserve does, and is known even without paid.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite

from .development import chain_ladder
from .draft import Change, Draft, Effect
from .figures import BookFigures


@contextmanager
def measuring(change: Change, draft: Draft, figures: BookFigures) -> Iterator[None]:
    """Gives `change` the effect of what is done in the block."""
    settle(draft, figures)
    name, last = change.segment, draft.changes[-1] if draft.changes else None
    part, followed = draft.part(name), figures.followed(draft.whole_of[name])
    before, was_modelled = figures.ultimate_with(name), figures.rests_on_blend(name)
    yield
    change.effect = effect = Effect(reserve=_known(figures.ultimate_with(name) - before))
    if not (was_modelled or figures.rests_on_blend(name)):
        effect.settled = True
    elif followed:
        effect.before = _known(before)
    elif last and last.segment == name and last.effect.before is not None:
        effect.before = last.effect.before
        effect.together = last.effect.together + 1
    if last:
        last.effect.before = None
    if basis := getattr(change.edits[0], "basis", None):
        moved = chain_ladder(draft.part(name), basis) - chain_ladder(part, basis)
        effect.basis, effect.on_chain_ladder = basis, _known(moved)
    settle(draft, figures)


def settle(draft: Draft, figures: BookFigures) -> None:
    """Once the blend has followed the last change, its effect includes the blend's move."""
    if not draft.changes or (last := draft.changes[-1]).problem:
        return
    effect = last.effect
    if effect.before is not None and figures.followed(draft.whole_of[last.segment]):
        effect.reserve = _known(figures.ultimate_with(last.segment) - effect.before)
        effect.settled, effect.before = True, None


def _known(amount: float) -> float | None:
    return amount if isfinite(amount) else None
