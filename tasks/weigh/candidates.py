"""The models that may enter one segment's blend, and their record on its past diagonals."""

from dataclasses import dataclass

import numpy as np

from ...data_contracts.settings import Settings
from ...models import MODELS, Triangle
from ...models.blending.plausibility import blind, wild
from ...models.blending.rules import starting_weights
from ...models.blending.scoring import Scores, score
from ...models.core.arrays import Floats
from ..fit.stage import SegmentFit

MIN_CELLS = 5
_BLIND = "Left out of the blend: it reserves nothing for an origin that has yet to pay."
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
    learns: bool = False
    note: str | None = None
    model_notes: list[str | None] | None = None


def candidates(triangle: Triangle, fit: SegmentFit, settings: Settings) -> Candidates:
    names = list(fit.fitted)
    scores = score(triangle, [model.hindcasts for model in fit.fitted.values()])
    if not names:
        name, reason = next(iter(fit.declined.items()))
        return Candidates(names, scores, np.zeros(0), None, note=f"No model fits. {name}: {reason}")
    if fixed := settings.blend.segment_weights.get(triangle.segment, settings.blend.weights):
        return _fixed(names, scores, fixed)

    models = [MODELS[name] for name in names]
    reads_case = np.array(
        [
            triangle.incurred is not None and bool({"incurred", "claims"} & {*m.needs})
            for m in models
        ]
    )
    reserves = [model.reserve for model in fit.fitted.values()]
    mean, sd = np.array([(reserve.mean, reserve.sd) for reserve in reserves]).transpose(1, 0, 2)
    notes: list[str | None] = [_BLIND if out else None for out in blind(triangle, mean[:, :-1])]
    kept = np.flatnonzero([note is None for note in notes])
    far = wild(mean[kept, -1], sd[kept, -1], reads_case[kept])
    for k in kept[far]:
        notes[k] = _WILD
    kept = kept[~far]
    start, rule = np.zeros(len(names)), settings.blend.rule
    start[kept] = starting_weights([models[k].family for k in kept], reads_case[kept].tolist())
    if len(scores.actual) < MIN_CELLS and rule != "equal":
        note = (
            f"Too little history to score the models ({len(scores.actual)} past payments could "
            f"be forecast, and {MIN_CELLS} are needed), so they keep their starting weights."
        )
        return Candidates(names, scores, start, "starting", note=note, model_notes=notes)
    return Candidates(names, scores, start, rule, learns=True, model_notes=notes)


def _fixed(names: list[str], scores: Scores, fixed: dict[str, float]) -> Candidates:
    weights = np.array([fixed.get(name, 0.0) for name in names])
    absent = ", ".join(name for name, weight in fixed.items() if weight and name not in names)
    if not weights.any():
        note = f"Every model with a fixed weight declined: {absent}."
        return Candidates(names, scores, weights, None, note=note)
    note = f"The fixed weight of {absent}, which declined, went to the others." if absent else None
    return Candidates(names, scores, weights / weights.sum(), "fixed", note=note)
