"""What each selection and pick does to the reserve: the figure with it, less the figure without."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models import Declined, Selections
from ...models.core.arrays import Floats
from ..fit.choice import chosen_models
from ..fit.stage import FitJob, SegmentFit, fit_basis, fit_jobs
from ..judgement.stage import Segment, judge, settings_for
from ..runtime.runtime import Runtime
from ..weigh.stage import Weighting
from .choosing import Estimates, choose, estimates_of, ultimates
from .placing import BLEND, PlacedPick

_FEW_DRAWS = 100
"""Only the best estimates of these fits are used."""
_UNKNOWN = np.nan, np.nan


class Effect(NamedTuple):
    kind: str
    number: int
    detail: str
    reason: str
    author: str | None
    effect: float
    effect_on_blend: float | None = None


def reserves_of(
    fit: SegmentFit, weighting: Weighting, changes: Mapping[str, Floats] | None = None
) -> dict[str, Floats | Declined]:
    """By origin, for each model and the blend, with any `changes` added to the models'."""
    means = {
        name: model.reserve.mean[:-1] + (changes or {}).get(name, 0)
        for name, model in fit.fitted.items()
    }
    if weighting.weights:
        means[BLEND] = np.sum([w * means[name] for name, w in weighting.by_origin.items()], axis=0)
    return {**fit.declined, **means}


def pick_effects(segment: Segment, estimates: Estimates) -> Iterator[Effect]:
    def total(picks: tuple[PlacedPick, ...]) -> float:
        return float(ultimates(choose(segment.triangle, picks, estimates)).sum())

    published = total(segment.picks)
    for placed in sorted(segment.picks, key=lambda placed: placed.number):
        others = tuple(other for other in segment.picks if other is not placed)
        made = placed.detail, placed.pick.reason, placed.pick.author
        yield Effect("pick", placed.number, *made, published - total(others))


def selection_effects(
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    settings: Settings,
    runtime: Runtime,
) -> Iterator[tuple[str, Effect]]:
    """The models are fitted again without each selection. The weights do not depend on it."""
    models = chosen_models(settings)
    cases = {
        name: {k: _without(segment, k, settings) for k in dict.fromkeys(numbers)}
        for name, segment in segments.items()
        if (numbers := [choice.number for choice in segment.choices])
    }
    jobs = [
        FitJob(
            fit_basis(without, settings)._replace(simulations=_FEW_DRAWS, diagonals=0),
            tuple(without.model or models[model] for model in fits[name].fitted),
        )
        for name, by_number in cases.items()
        for without in by_number.values()
        if without
    ]
    refits = iter(fit_jobs(jobs, runtime, "price"))
    for name, by_number in cases.items():
        segment, weighting = segments[name], weightings[name]
        fit = replace(fits[name], fitted=dict(fits[name].fitted))
        totals = _totals(segment, reserves_of(fit, weighting))
        for number, without in by_number.items():
            otherwise = _UNKNOWN
            if without:
                otherwise = _totals_without(without, fit, next(refits), weighting)
            own = [choice for choice in segment.choices if choice.number == number]
            detail = "; ".join(f"{choice.kind}: {choice.detail}" for choice in own)
            effects = totals[0] - otherwise[0], totals[1] - otherwise[1]
            yield name, Effect("selection", number, detail, own[0].reason, None, *effects)


def _totals_without(
    without: Segment, fit: SegmentFit, refit: SegmentFit, weighting: Weighting
) -> tuple[float, float]:
    """A model that declines without the selection is unmoved."""
    if fit.fitted and not refit.fitted:
        return _UNKNOWN
    changes = {
        name: again.forecast.reserve - fit.fitted[name].forecast.reserve
        for name, again in refit.fitted.items()
    }
    return _totals(without, reserves_of(fit, weighting, changes))


def _without(segment: Segment, number: int, settings: Settings) -> Segment | None:
    """None if the segment's other selections cannot stand without this one."""
    kept = sorted({choice.number for choice in segment.choices} - {number})
    others = {"selections": tuple(settings.selections[k - 1] for k in kept)}
    bare = replace(segment.triangle, selections=Selections())
    own = settings_for([bare.segment], settings.model_copy(update=others))
    try:
        (found,) = judge({bare.segment: bare}, own).values()
    except Refused:
        return None
    tail = segment.tail if segment.model else found.tail
    return replace(segment, triangle=found.triangle, choices=found.choices, tail=tail)


def _totals(segment: Segment, reserves: Mapping[str, Floats | Declined]) -> tuple[float, float]:
    """The published ultimate and the blend's."""
    estimates = estimates_of(segment, reserves)
    blend = estimates.get(BLEND)
    published = ultimates(choose(segment.triangle, segment.picks, estimates)).sum()
    return published, blend.sum() if isinstance(blend, np.ndarray) else np.nan
