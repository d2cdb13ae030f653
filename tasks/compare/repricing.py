"""Reserves under other settings, weights or picks than those that a run published."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pandas as pd

from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...models import MODELS, Model
from ..fit.choice import chosen_models
from ..fit.stage import FitJob, fit_jobs
from ..judgement.stage import Segment, settings_for
from ..picks.choosing import choose, estimates_of, ultimates
from ..picks.placing import BLEND
from ..runtime.runtime import Runtime
from .pair import KEY, Pair, by_origin, to_frame

BASIS = ("options", "selections", "picks", "tail", "simulations", "seed")
"""The settings that move a reserve on given triangles, at given weights."""


def old_settings(pair: Pair, segments: Collection[str]) -> Settings:
    """The previous run's `BASIS`, without what it says of segments that have gone."""
    recorded = pair.previous.manifest["settings"]
    basis = {name: recorded[name] for name in BASIS if name in recorded}
    return settings_for(segments, Settings.model_validate(basis | {"blend": {"diagonals": 0}}))


def weights_of(read: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """A run's weights above zero, by origin. Release 0.1.0 gave each its segment's."""
    weights = read("origin_weights")
    if weights.empty:
        weights = read("weights").merge(by_origin(read("ultimates"))[KEY])
    return weights.query("weight > 0")[[*KEY, "model", "weight"]]


def weighted_models(settings: Settings, weights: pd.DataFrame) -> dict[str, tuple[Model, ...]]:
    """By segment, the models that have a weight, with the options that `settings` gives them."""
    weighted = set(weights["model"].unique())
    names = tuple(name for name in MODELS if name in weighted)
    models = chosen_models(settings.model_copy(update={"models": names})) if names else {}
    used = weights.groupby("segment")["model"].agg(set)
    return {str(s): tuple(m for n, m in models.items() if n in own) for s, own in used.items()}


def refitted(jobs: Mapping[str, FitJob], reserves: pd.DataFrame, runtime: Runtime) -> pd.DataFrame:
    """A `reserves` table, with the means of these segments' models made again."""
    if not jobs:
        return reserves
    rows = [
        {"segment": segment, "model": name, "origin": model.forecast.grid.origins}
        | {"mean": model.reserve.mean[:-1]}
        for segment, fit in zip(jobs, fit_jobs([*jobs.values()], runtime, "refit"), strict=True)
        for name, model in fit.fitted.items()
    ]
    replaced = {(segment, model.name) for segment, job in jobs.items() for model in job.models}
    stale = pd.MultiIndex.from_frame(reserves[["segment", "model"]]).isin(replaced)
    again = to_frame({"reserves": build_table("reserves", rows)}, "reserves")
    return pd.concat([reserves[~stale], again])


def blended(reserves: pd.DataFrame, weights: pd.DataFrame) -> pd.Series:
    """The mean by segment and origin, over the models that have both a reserve and a weight."""
    rows = by_origin(reserves).merge(weights)
    rows["amount"] = rows["mean"] * rows["weight"]
    sums = rows.groupby(KEY)[["amount", "weight"]].sum()
    return sums["amount"] / sums["weight"]


def with_picks(
    segments: Mapping[str, Segment], reserves: pd.DataFrame, blend: pd.Series
) -> pd.Series:
    """The reserves of `blend`, by segment and origin, with each segment's picks in their place."""
    picked = {name: segment for name, segment in segments.items() if segment.picks}
    result = blend.copy()
    rows = by_origin(reserves[reserves["segment"].isin(list(picked))])
    means = dict(iter(rows.groupby("segment")))
    for name, segment in picked.items():
        triangle = segment.triangle
        origins = pd.DatetimeIndex(triangle.grid.origins).astype(rows["origin"].dtype)
        index = pd.MultiIndex.from_product([[name], origins], names=KEY)
        known = {
            str(model): own.set_index("origin")["mean"].reindex(origins).to_numpy()
            for model, own in means.get(name, rows[:0]).groupby("model")
        }
        known[BLEND] = blend.reindex(index).to_numpy()
        chosen = choose(triangle, segment.picks, estimates_of(segment, known))
        places = result.index.get_indexer(index)
        amounts = ultimates(chosen) - triangle.latest_paid
        result.iloc[places[places >= 0]] = amounts[np.flatnonzero(places >= 0)]
    return result
