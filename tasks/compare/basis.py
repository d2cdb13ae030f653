"""How much of the new reserve comes from changed settings, picks and weights."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import ValidationError

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models import Triangle
from ..fit.choice import chosen_models
from ..fit.segment import FitBasis
from ..fit.stage import FitJob, fit_basis
from ..judgement.stage import Segment, judge, settings_for
from ..parts.part import Part
from ..picks.placing import BLEND
from ..runtime.runtime import Runtime
from .pair import KEY, Pair, by_origin, split_segments
from .repricing import blended, old_settings, refitted, weighted_models, weights_of, with_picks

_NOT_APPLIED = "The old settings cannot be applied now, so their change is within experience."


def basis_effects(
    pair: Pair,
    triangles: Mapping[str, Triangle],
    parts: Mapping[str, Part],
    settings: Settings,
    runtime: Runtime,
) -> tuple[pd.DataFrame, str | None]:
    """`estimation`, `picks` and `weights` by segment and origin, and a caveat if there is one.

    Today's data is reserved four times. The first is at the old settings, picks and weights. Then
    each of the three in turn becomes today's, so the last is what is published.
    """
    now, old_weights, reserves = (
        judge(triangles, settings_for(triangles, settings), parts),
        weights_of(pair.then),
        pair.now("reserves"),
    )
    now_split, was_split = (split_segments(read) for read in (pair.now, pair.then))
    try:
        old = old_settings(pair, triangles)
        then, caveat = judge(triangles, old, parts), None
        whole = {name: now[name] for name in now.keys() - now_split}
        as_before = refitted(_touched(then, old, whole, settings, old_weights), reserves, runtime)
    except (Refused, ValidationError):
        then, as_before, caveat = now, reserves, _NOT_APPLIED

    published = by_origin(pair.now("ultimates")).set_index(KEY)["reserve"].dropna()
    blend = blended(reserves, weights_of(pair.now)).reindex(published.index)
    reweighted = blended(reserves, old_weights).reindex(published.index).fillna(blend)
    unchanged = blended(as_before, old_weights).reindex(published.index).fillna(reweighted)
    old_picks = {name: replace(segment, picks=then[name].picks) for name, segment in now.items()}
    steps = pd.DataFrame(
        {
            "old": with_picks(then, as_before, unchanged),
            "estimation": with_picks(old_picks, reserves, reweighted),
            "picks": with_picks(now, reserves, reweighted),
            "weights": with_picks(now, reserves, blend),
        }
    )
    # A segment that is newly split, or no longer so, has no models on one side of the change.
    segment = published.index.get_level_values("segment")
    for step in ("estimation", "picks", "weights"):
        steps[step] = steps[step].mask(segment.isin(now_split), published)
    steps.loc[segment.isin(was_split)] = np.nan
    effects = steps.bfill(axis=1).diff(axis=1).drop(columns="old").fillna(0)
    effects["weights"] += _stopped(pair, old_weights, as_before).reindex(effects.index).fillna(0)
    return effects.reset_index(), caveat


def _touched(
    then: Mapping[str, Segment],
    old: Settings,
    now: Mapping[str, Segment],
    settings: Settings,
    old_weights: pd.DataFrame,
) -> dict[str, FitJob]:
    """The fits that the change of settings touches. `now` lacks the segments that are split."""
    models, jobs = chosen_models(settings), {}
    for name, used in weighted_models(old, old_weights).items():
        if name in then:
            before = fit_basis(then[name], old)
            alike = name in now and _same_basis(before, fit_basis(now[name], settings))
            if touched := tuple(m for m in used if not (alike and models.get(m.name) == m)):
                jobs[name] = FitJob(before, touched)
    return jobs


def _same_basis(before: FitBasis, after: FitBasis) -> bool:
    def what_counts(basis: FitBasis) -> tuple[object, ...]:
        return basis.simulations, basis.seed, basis.tail, basis.triangle.selections

    return what_counts(before) == what_counts(after)


def _stopped(pair: Pair, old_weights: pd.DataFrame, as_before: pd.DataFrame) -> pd.Series:
    """A model that stopped fitting has no new reserve, so its loss is measured on the old ones."""
    old = pair.then("reserves")
    old = old[~old["segment"].isin(pair.regridded)]
    surviving = old_weights.merge(as_before[["segment", "model"]].drop_duplicates())
    lost = blended(old, surviving) - blended(old, old_weights)
    picks = pair.then("pick_weights")
    in_blend = picks["weight"].where(picks["source"] == BLEND, 0)
    share = picks.assign(share=in_blend).groupby(KEY)["share"].sum()
    return lost * share.reindex(lost.index).fillna(1)
