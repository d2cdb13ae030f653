"""One segment's weights by origin, with the reasons for them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...data_contracts.messages import Message
from ...data_contracts.settings.blend import BlendSettings
from ...models.blending.mixture import overall_weights
from ...models.blending.scoring import Scores
from ...models.core.arrays import Bools, Floats
from ...models.numerics.arithmetic import divide
from ..fit.stage import PartFit
from ..segments.part import Part
from .candidates import Candidates
from .findings import findings
from .panel import start_of

LITTLE_SAY = 0.1
"""A model is left out of an origin where it has under this share of its starting weight,"""
MUCH_OF_THE_RESERVE = 0.5
"""and has a note once such origins hold this share of the reserve."""

_REASONS = {
    "knowledge": "it reserves next to nothing for origins that have yet to pay",
    "record": "its earlier reserves ran off much worse than those of other models",
    "agreement": "its reserve or its range is far from those of the other models",
}


@dataclass(frozen=True)
class Weighting:
    weights: dict[str, float]
    """By fitted model, its average over the origins; empty if the segment has no reserve."""
    rule: str | None
    note: str | None
    """Why there is no reserve, or why the rule is not the one asked for."""
    model_notes: list[str | None] | None
    """Why each model was left out of the blend, if it was."""
    scores: Scores
    earlier: dict[int, Floats]
    """By steps back: the weights once that diagonal was known."""
    by_origin: dict[str, Floats]
    """The weights that make the blend: by fitted model, one for each origin."""
    start: Floats | None = None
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


def weighting_of(found: Candidates, learned: dict[int, Floats], origins: int) -> Weighting:
    """`learned` holds the rule's weights for the segment, by steps back."""
    in_segment, panel = learned.get(1, found.start), found.panel
    weights = np.repeat(in_segment[:, None], origins, axis=1)
    plain = Weighting({}, found.rule, found.note, found.model_notes, found.scores, learned, {})
    if found.rule is None:
        return plain
    if panel is None:
        return _with_weights(plain, found.names, in_segment, weights)

    overall, notes, credibility = in_segment, found.model_notes, {}
    if found.by_origin:
        weights, record, agreement = panel.credibility(in_segment)
        credibility = {"knowledge": panel.knowledge, "record": record, "agreement": agreement}
        reserve = (weights * panel.opinions.reserve).sum(axis=0)
        overall = overall_weights(weights, reserve)
        notes = _notes(weights < LITTLE_SAY * found.start[:, None], credibility, reserve)
        earlier = {steps: own * divide(overall, in_segment) for steps, own in learned.items()}
        learned = {steps: own / own.sum() for steps, own in earlier.items() if steps > 1}
    left_out = np.array([bool(note) for note in notes or [None] * len(overall)])
    return replace(
        _with_weights(plain, found.names, overall, weights),
        model_notes=notes,
        earlier=learned,
        start=None if found.rule == "fixed" else panel.start,
        credibility=credibility,
        findings=findings(panel, weights, left_out),
    )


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
        note = f"No model with a weight fits under the selections. {name}: {why}"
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
            f"goes to the others. {first}: {fit.declined[first]}"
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
