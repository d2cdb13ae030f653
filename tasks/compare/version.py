"""How much of the change in the reserve comes from a new version of runoff."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
from pydantic import ValidationError

from ...data_contracts.errors import Refused
from ...models import Triangle
from ..fit.stage import FitJob, fit_basis
from ..judgement.stage import judge
from ..parts.part import Part
from ..runtime.runtime import Runtime
from ..version import versions
from .pair import KEY, Pair, by_origin
from .repricing import blended, old_settings, refitted, weighted_models, weights_of, with_picks


class VersionChange(NamedTuple):
    words: str | None
    """Such as `from 0.1.0 to 0.2.0`; None if the version is the same."""
    effect: pd.Series
    """By segment and origin, for the segments where it can be measured."""

    def note(self, segment: str) -> str | None:
        if self.words is None:
            return None
        if segment not in self.effect.index:
            return (
                f"runoff changed {self.words}. The effect cannot be measured, as the previous "
                "run's data cannot be had again, so it is within experience."
            )
        return (
            f"runoff changed {self.words}. What that does to the models, "
            f"{self.effect[segment].sum():+,.0f}, is within settings, and what it does to their "
            "weights is within weights."
        )


def version_change(
    pair: Pair,
    now: Mapping[str, Triangle],
    parts: Mapping[str, Part],
    differences: pd.DataFrame,
    runtime: Runtime,
) -> VersionChange:
    """This version's reserve on the previous run's data, settings and weights, less that run's.

    It needs that data again, so it is not measured where history has been restated.
    """
    published = by_origin(pair.then("ultimates")).set_index(KEY)["reserve"].dropna()
    then, this = pair.previous.manifest.get("versions", {}), versions()
    if all(then.get(name, this[name]) == this[name] for name in ("runoff", "code")):
        return VersionChange(None, published[:0])
    words = f"from {then['runoff']} to {this['runoff']}"
    if then["runoff"] == this["runoff"]:
        words = "in its code or its numerical libraries"

    day = pair.previous.valuation
    altered = {*differences.loc[differences["change"] != 0, "segment"], *pair.regridded}
    same = set(differences["segment"]) - altered
    triangles = {s: t.at(day) for s, t in now.items() if s in same and day in t.month_ends}
    published = published[published.index.get_level_values("segment").isin(list(triangles))]
    weights = weights_of(pair.then)
    try:
        old = old_settings(pair, triangles)
        segments, models = judge(triangles, old, parts), weighted_models(old, weights)
        jobs = {s: FitJob(fit_basis(segments[s], old), models[s]) for s in segments if s in models}
        reserves = refitted(jobs, pair.then("reserves"), runtime)
    except (Refused, ValidationError):
        return VersionChange(words, published[:0])
    again = with_picks(segments, reserves, blended(reserves, weights).reindex(published.index))
    return VersionChange(words, (again - published).dropna())
