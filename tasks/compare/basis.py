"""How much of the new reserve comes from changed settings and weights."""

import pandas as pd
from pydantic import ValidationError

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...models import MODELS
from ..book import Book
from ..fit.choice import chosen_models
from ..fit.stage import FitJob, fit_basis, fit_jobs
from ..judgement.stage import apply_judgement
from ..runtime.runtime import Runtime
from .pair import KEY, Pair, by_origin, to_frame

_BASIS = ("options", "selections", "tail", "simulations", "seed")
"""The settings that move a model's reserve on given triangles."""
_HARMLESS = ("database", "memory_mb")


def basis_effects(
    pair: Pair, book: Book, settings: Settings, runtime: Runtime
) -> tuple[pd.DataFrame, str | None]:
    """`settings` and `weights` by segment and origin, and a caveat if there is one.

    Today's data is reserved three times: at the old settings and weights, at the new settings and
    old weights, and as published.
    """
    old_weights = pair.then("weights").query("weight > 0")
    reserves = pair.now("reserves")
    caveat = _reading_changes(pair, settings)
    try:
        as_before = _at_old_settings(pair, book, settings, old_weights, runtime)
    except (Refused, ValidationError):
        as_before = reserves
        caveat = "The old settings cannot be applied now, so their change is within experience."

    published = _weighted(reserves, pair.now("weights"))
    reweighted = _weighted(reserves, old_weights).reindex(published.index).fillna(published)
    unchanged = _weighted(as_before, old_weights).reindex(published.index).fillna(reweighted)
    effects = {"settings": reweighted - unchanged, "weights": published - reweighted}

    # A model that stopped fitting has no new reserve, so its loss is measured on the old ones.
    old = pair.then("reserves")
    old = old[~old["segment"].isin(pair.regridded)]
    surviving = old_weights.merge(as_before[["segment", "model"]].drop_duplicates())
    lost = _weighted(old, surviving) - _weighted(old, old_weights)
    effects["weights"] += lost.reindex(published.index).fillna(0)
    return pd.DataFrame(effects).reset_index(), caveat


def _weighted(reserves: pd.DataFrame, weights: pd.DataFrame) -> pd.Series:
    """The mean by segment and origin, over the models that have both a reserve and a weight."""
    rows = by_origin(reserves).merge(weights[["segment", "model", "weight"]])
    rows["amount"] = rows["mean"] * rows["weight"]
    sums = rows.groupby(KEY)[["amount", "weight"]].sum()
    return sums["amount"] / sums["weight"]


def _at_old_settings(
    pair: Pair, book: Book, settings: Settings, old_weights: pd.DataFrame, runtime: Runtime
) -> pd.DataFrame:
    """The `reserves` table, with the fits that a change of settings touches made again."""
    reserves = pair.now("reserves")
    old = _old_settings(pair, book)
    then, now = (apply_judgement(book, s) for s in (old, settings))
    wanted = tuple(name for name in MODELS if name in set(old_weights["model"]))
    old_models = chosen_models(old.model_copy(update={"models": wanted})) if wanted else {}
    models = chosen_models(settings)
    jobs = {}
    for segment, weights in old_weights[old_weights["segment"].isin(list(then))].groupby("segment"):
        segment = str(segment)
        before, after = fit_basis(then[segment], old), fit_basis(now[segment], settings)
        alike = (before.simulations, before.seed, before.tail, before.triangle.selections) == (
            (after.simulations, after.seed, after.tail, after.triangle.selections)
        )
        used = (model for name, model in old_models.items() if name in set(weights["model"]))
        if touched := tuple(m for m in used if not (alike and models.get(m.name) == m)):
            jobs[segment] = FitJob(before, touched)
    if not jobs:
        return reserves

    rows = [
        {"segment": segment, "model": name, "origin": model.forecast.grid.origins}
        | {"mean": model.reserve.mean[:-1]}
        for segment, fit in zip(jobs, fit_jobs([*jobs.values()], runtime, "refit"), strict=True)
        for name, model in fit.fitted.items()
    ]
    refitted = to_frame({"reserves": build_table("reserves", rows)}, "reserves")
    replaced = {(segment, model.name) for segment, job in jobs.items() for model in job.models}
    stale = pd.MultiIndex.from_frame(reserves[["segment", "model"]]).isin(replaced)
    return pd.concat([reserves[~stale], refitted])


def _old_settings(pair: Pair, book: Book) -> Settings:
    """Those that move a model's reserve, without what they say of segments that have gone."""
    recorded = pair.previous.manifest["settings"]
    basis = {name: recorded[name] for name in _BASIS if name in recorded}
    old = Settings.model_validate(basis | {"blend": {"diagonals": 0}})
    selections = tuple(s for s in old.selections if s.segment in (None, *book.triangles))
    tails = {name: tail for name, tail in old.tail.segments.items() if name in book.triangles}
    tail = old.tail.model_copy(update={"segments": tails})
    return old.model_copy(update={"selections": selections, "tail": tail})


def _reading_changes(pair: Pair, settings: Settings) -> str | None:
    """A change in how the input becomes triangles cannot be told from a change in the data."""
    recorded, current = pair.previous.manifest["settings"], settings.model_dump(mode="json")
    changed = [
        f"{table}.{name}"
        for table in ("input", "triangles")
        for name, value in recorded.get(table, {}).items()
        if name not in _HARMLESS and current[table].get(name, value) != value
    ]
    return f"Any effect of changing {', '.join(changed)} is within experience." if changed else None
