"""One segment's weights by origin, with the reasons for them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...data_contracts.messages import Message
from ...data_contracts.settings.blend import BlendSettings
from ...models import Selections, Triangle
from ...models.blending.credibility import normalised
from ...models.blending.mixture import overall_weights
from ...models.blending.plausibility import implausible
from ...models.blending.rules import LEARNING, RULES, stacking
from ...models.blending.scoring import Scores, score
from ...models.core.arrays import Bools, Floats
from ...models.numerics.arithmetic import divide
from ..fit.stage import PartFit
from ..segments.part import Part
from ..segments.picks import title_of
from .findings import findings
from .panel import Panel, start_of

LITTLE_SAY = 0.1
"""A model is left out of an origin where it has under this share of its starting weight,"""
MUCH_OF_THE_RESERVE = 0.5
"""and has a note once such origins hold this share of the reserve."""
FEWEST_FOR_BAYES = 5
"""Scored cells."""

_BLIND = "Left out of the blend: it reserves next to nothing for an origin that has yet to pay."
_WILD = "Left out of the blend: its reserve or its range is far from those of the other models."
_REASONS = {
    "knowledge": "it reserves next to nothing for origins that have yet to pay",
    "record": "its earlier reserves ran off much worse than those of other models",
    "agreement": "its reserve or its range is far from those of the other models",
}


@dataclass(frozen=True)
class Weighting:
    scores: Scores
    rule: str | None
    """None if the segment has no reserve."""
    note: str | None = None
    """Why there is no reserve, or why the rule is not the one asked for."""
    start: Floats | None = None
    weights: dict[str, float] = field(default_factory=dict)
    """By fitted model, its average over the origins; empty if the segment has no reserve."""
    by_origin: dict[str, Floats] = field(default_factory=dict)
    """The weights that make the blend: by fitted model, one for each origin."""
    earlier: dict[int, Floats] = field(default_factory=dict)
    """By steps back, from 2: the weights once that diagonal was known."""
    model_notes: list[str | None] | None = None
    """Why each model was left out of the blend, if it was."""
    credibility: dict[str, Floats] = field(default_factory=dict)
    """By kind, with models down and origins across."""
    findings: list[Message] = field(default_factory=list)
    unselected: Weighting | None = None
    """If other models fit under the selections than without them: the weighting without."""

    @property
    def scored(self) -> Weighting:
        """The one to whose models the scores, notes and credibilities belong."""
        return self.unselected or self


Weightings = Mapping[str, Weighting]
"""By the name of a part."""


def weighting_of(
    triangle: Triangle, fit: PartFit, blend: BlendSettings, selections: Selections
) -> Weighting:
    """`triangle` and `fit` are without the `selections`."""
    names = list(fit.fitted)
    if not names:
        name, reason = next(iter(fit.declined.items()))
        return Weighting(score(triangle, []), None, f"No model fits. {title_of(name)}: {reason}")
    if not (records := {name: m.record for name, m in fit.fitted.items() if m.record}):
        own_model = Weighting(score(triangle, []), "fixed")
        return _with_weights(own_model, names, np.ones(1), np.ones((1, triangle.grid.n_origins)))

    panel = Panel(triangle, records, selections)
    if fixed := blend.fixed_for(triangle.segment):
        found = _fixed(panel, fixed)
    elif RULES[blend.rule] is stacking:
        found = _by_origin(panel, blend.rule)
    else:
        found = _by_segment(panel, blend.rule)
    if found.rule is None:
        return found
    return replace(found, findings=findings(panel, np.array([*found.by_origin.values()])))


def _by_origin(panel: Panel, rule: str) -> Weighting:
    """Stacking gives each model a weight in the segment, and credibility varies it by origin."""
    found = _learnt(panel, rule, panel.start, fewest_cells=LEARNING[0] + 1)
    in_segment = np.array([*found.weights.values()])
    weights, record, agreement = panel.credibility(in_segment)
    credibility = {"knowledge": panel.knowledge, "record": record, "agreement": agreement}
    reserve = (weights * panel.opinions.reserve).sum(axis=0)
    overall = overall_weights(weights, reserve)
    return replace(
        _with_weights(found, panel.names, overall, weights),
        model_notes=_notes(weights < LITTLE_SAY * panel.start[:, None], credibility, reserve),
        earlier={k: normalised(own * overall / in_segment) for k, own in found.earlier.items()},
        credibility=credibility,
    )


def _by_segment(panel: Panel, rule: str) -> Weighting:
    """One weight for all origins, so a model that cannot be trusted in some is left out."""
    opinions = panel.opinions
    blind, wild = implausible(panel.start, panel.knowledge, opinions.reserve, opinions.sd)
    start = normalised(np.where(blind | wild, 0, panel.start))
    notes = [_BLIND if b else _WILD if w else None for b, w in zip(blind, wild, strict=True)]
    fewest_cells = 0 if rule == "equal" else FEWEST_FOR_BAYES
    return replace(_learnt(panel, rule, start, fewest_cells), model_notes=notes)


def _learnt(panel: Panel, rule: str, start: Floats, fewest_cells: int) -> Weighting:
    scores = panel.scores
    if (cells := len(scores.actual)) < fewest_cells:
        note = (
            f"Too little history to learn from ({cells} past payments could be forecast, and "
            f"{fewest_cells} are needed), so the blend rests on the starting weights."
        )
        return _in_every_origin(Weighting(scores, "starting", note, panel.start), panel, start)
    steps = {*scores.steps_back.tolist()} - {1}
    earlier = {k: RULES[rule](start, scores.known_at(k)) for k in steps}
    found = Weighting(scores, rule, start=panel.start, earlier=earlier)
    return _in_every_origin(found, panel, RULES[rule](start, scores))


def _fixed(panel: Panel, fixed: dict[str, float]) -> Weighting:
    weights = np.array([fixed.get(name, 0.0) for name in panel.names])
    absent = ", ".join(name for name, weight in fixed.items() if weight and name not in panel.names)
    if not weights.any():
        return Weighting(panel.scores, None, f"Every model with a fixed weight declined: {absent}.")
    note = f"The fixed weight of {absent}, which declined, went to the others." if absent else None
    return _in_every_origin(Weighting(panel.scores, "fixed", note), panel, normalised(weights))


def _in_every_origin(found: Weighting, panel: Panel, weights: Floats) -> Weighting:
    by_origin = np.repeat(weights[:, None], panel.triangle.grid.n_origins, axis=1)
    return _with_weights(found, panel.names, weights, by_origin)


def among(weighting: Weighting, part: Part, fit: PartFit, blend: BlendSettings) -> Weighting:
    """The weights of the models that fit under the part's selections.

    One that fits only without them passes its weight to the others, in proportion. One that fits
    only with them has no record, and takes its starting weight.
    """
    scored, names = weighting.scored, list(fit.fitted)
    if names == list(fit.scored.fitted):
        return scored
    fixed = blend.fixed_for(part.name)
    start = np.array([fixed.get(name, 0.0) for name in names])
    if names and not fixed:
        start = start_of(part.data, names)
    if not start.any():
        name, why = next(iter(fit.declined.items()))
        note = f"No model with a weight fits under the selections. {title_of(name)}: {why}"
        return replace(scored, weights={}, by_origin={}, rule=None, note=note, unselected=scored)
    weights = np.outer(start / start.sum(), np.ones(part.data.grid.n_origins))
    if (known := np.isin(names, list(scored.by_origin))).any():
        kept = np.array([scored.by_origin[name] for name in names if name in scored.by_origin])
        learnt = divide(kept, kept.sum(axis=0)) * weights[known].sum(axis=0)
        weights[known] = np.where(kept.any(axis=0), learnt, weights[known])
    reserve = (weights * [one.reserve.mean[:-1] for one in fit.fitted.values()]).sum(axis=0)
    found = replace(
        _with_weights(scored, names, overall_weights(weights, reserve), weights),
        findings=[*scored.findings, *_lost_weight(scored, fit)],
        unselected=scored,
    )
    return (
        found if scored.rule else replace(found, rule="fixed" if fixed else "starting", note=None)
    )


def _lost_weight(scored: Weighting, fit: PartFit) -> Iterator[Message]:
    lost = {name: weight for name, weight in scored.weights.items() if name in fit.declined}
    if (share := sum(lost.values())) >= LITTLE_SAY:
        first = max(lost, key=lambda name: lost[name])
        words = (
            f"Models with {share:.0%} of the weight cannot be fitted under the selections, so it "
            f"goes to the others. {title_of(first)}: {fit.declined[first]}"
        )
        yield Message("review", "selections_stop_models", words)


def _with_weights(
    plain: Weighting, names: list[str], overall: Floats, weights: Floats
) -> Weighting:
    return replace(
        plain,
        weights=dict(zip(names, overall.tolist(), strict=True)),
        by_origin=dict(zip(names, weights, strict=True)),
    )


def _notes(out: Bools, credibility: dict[str, Floats], reserve: Floats) -> list[str | None]:
    """For each model that is `out` of much of the reserve, the credibility that did most to it."""
    shares = overall_weights(1.0 * out, reserve)
    kinds = list(credibility)
    lowest = np.argmin(
        [np.log(values) * out @ np.abs(reserve) for values in credibility.values()], axis=0
    )
    return [
        f"Left out of origins that hold {share:.0%} of the reserve: {_REASONS[kinds[k]]}."
        if share >= MUCH_OF_THE_RESERVE
        else None
        for share, k in zip(shares, lowest, strict=True)
    ]
