"""The models that may enter one segment's blend, and their record on its past diagonals."""

from dataclasses import dataclass

import numpy as np

from ...data_contracts.settings.blend import BlendSettings
from ...models import Selections, Triangle
from ...models.blending.plausibility import implausible
from ...models.blending.rules import BY_ORIGIN
from ...models.blending.scoring import Scores, score
from ...models.core.arrays import Floats
from ..fit.stage import PartFit
from .panel import Panel

MIN_CELLS = 5
_BLIND = "Left out of the blend: it reserves next to nothing for an origin that has yet to pay."
_WILD = "Left out of the blend: its reserve or its range is far from those of the other models."


@dataclass(frozen=True)
class Candidates:
    """Arrays have one entry for each of `names`, the models that fitted."""

    names: list[str]
    scores: Scores
    start: Floats
    """The weights that a rule starts from; or the final ones, when no rule is to be applied."""
    rule: str | None
    """None when the segment has no reserve."""
    panel: Panel | None = None
    """None unless there are models to compare."""
    learns: bool = False
    by_origin: bool = False
    """Whether credibility is to vary the weights by origin."""
    note: str | None = None
    model_notes: list[str | None] | None = None


def candidates(
    triangle: Triangle, fit: PartFit, blend: BlendSettings, selections: Selections
) -> Candidates:
    """`triangle` and `fit` are without the `selections`."""
    names = list(fit.fitted)
    if not names:
        name, reason = next(iter(fit.declined.items()))
        note = f"No model fits. {name}: {reason}"
        return Candidates(names, score(triangle, []), np.zeros(0), None, note=note)
    if not (records := {name: m.record for name, m in fit.fitted.items() if m.record}):
        return Candidates(names, score(triangle, []), np.ones(1), "fixed")  # A part's own model.
    panel = Panel(triangle, records, selections)
    scores = score(triangle, panel.next_diagonals(blend.diagonals))
    if fixed := blend.fixed_for(triangle.segment):
        return _fixed(panel, scores, fixed)

    start, notes, by_origin = panel.start, None, blend.rule in BY_ORIGIN
    if not by_origin:
        blind, wild = implausible(start, panel.knowledge, panel.opinions.reserve, panel.opinions.sd)
        notes = [_BLIND if b else _WILD if w else None for b, w in zip(blind, wild, strict=True)]
        start = np.where(blind | wild, 0, start) / start[~(blind | wild)].sum()
    if len(scores.actual) < MIN_CELLS and blend.rule != "equal":
        note = (
            f"Too little history to score the models ({len(scores.actual)} past payments could "
            f"be forecast, and {MIN_CELLS} are needed), so the blend rests on the starting weights."
        )
        return Candidates(names, scores, start, "starting", panel, False, by_origin, note, notes)
    return Candidates(names, scores, start, blend.rule, panel, True, by_origin, None, notes)


def _fixed(panel: Panel, scores: Scores, fixed: dict[str, float]) -> Candidates:
    names = list(panel.records)
    weights = np.array([fixed.get(name, 0.0) for name in names])
    absent = ", ".join(name for name, weight in fixed.items() if weight and name not in names)
    if not weights.any():
        note = f"Every model with a fixed weight declined: {absent}."
        return Candidates(names, scores, weights, None, note=note)
    note = f"The fixed weight of {absent}, which declined, went to the others." if absent else None
    return Candidates(names, scores, weights / weights.sum(), "fixed", panel, note=note)
