"""How much of the new reserve comes from changed settings and weights."""

import pandas as pd
from pydantic import ValidationError

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...models import MODELS
from ..book import Book
from ..fit.judgement import apply_selections
from ..fit.segment import fit_segment
from .pair import KEY, Pair, by_origin, to_frame

_BASIS = ("models", "options", "selections", "tail", "simulations", "seed")
"""The settings that move a model's reserve on given triangles."""


def basis_effects(pair: Pair, book: Book, settings: Settings) -> tuple[pd.DataFrame, str | None]:
    """`settings` and `weights` by segment and origin, and a caveat if there is one.

    Today's data is reserved three times: at the old settings and weights, at the new settings and
    old weights, and as published.
    """
    old_weights = pair.then("weights").query("weight > 0")
    reserves = pair.now("reserves")
    caveat = None
    try:
        as_before = _at_old_settings(pair, book, settings, old_weights)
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
    pair: Pair, book: Book, settings: Settings, old_weights: pd.DataFrame
) -> pd.DataFrame:
    """The `reserves` table, with the segments that a change of settings touches fitted again."""
    reserves = pair.now("reserves")
    recorded = pair.previous.manifest["settings"]
    old = Settings.model_validate({name: recorded[name] for name in _BASIS if name in recorded})
    dumps = [s.model_dump(mode="json", include=set(_BASIS)) for s in (old, settings)]
    changed = {name for name in _BASIS if dumps[0][name] != dumps[1][name]}
    if not changed:
        return reserves

    triangles = apply_selections(book.triangles, old)
    if changed == {"selections"}:
        current = apply_selections(book.triangles, settings)
        triangles = {s: t for s, t in triangles.items() if t.selections != current[s].selections}
    unscored = old.blend.model_copy(update={"diagonals": 0})
    rows = []
    for segment, weights in old_weights.groupby("segment"):
        names = tuple(name for name in weights["model"] if name in MODELS)
        if names and (triangle := triangles.get(str(segment))) is not None:
            fits = fit_segment(
                triangle, old.model_copy(update={"models": names, "blend": unscored})
            )
            rows += [row for fit in fits.values() for row in fit.tables.get("reserves", [])]
    refitted = to_frame({"reserves": build_table("reserves", rows)}, "reserves")
    return pd.concat([reserves[~reserves["segment"].isin(list(triangles))], refitted])
