"""What moved the reserves, other than payments and claims experience.

Today's data is valued four times. The first is with the previous run's settings, picks and weights.
Then each of the three in turn becomes today's, so the last is what is published.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import ValidationError

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables.schema import PREFIX
from ...models.core.arrays import Floats
from ...models.numerics.arithmetic import divide, ratio
from ..runtime.runtime import Runtime
from ..runtime.version import versions
from ..segments.part import Part
from ..segments.segment import Segment
from ..value.picks import share_by
from ..value.valuation import Valuation, value, weights_in
from .changed_settings import changed_settings, reading_changes
from .pair import KEY, Pair, by_origin
from .recorded import Recorded, basis_of
from .revaluation import Revalued, Today, is_split_anew, old_weights, refitted, under_old_settings

STEPS = ("estimation", "picks", "weights")
_NOT_APPLIED = "The old settings cannot be applied now, so their change is within experience."
_CENT = 0.005
Amounts = dict[str | None, Floats]
"""By origin: for each part of a segment, and under None for the whole."""


class Causes(NamedTuple):
    effects: pd.DataFrame
    """By segment and origin: `new_exposure`, and for earlier accidents `version` and `STEPS`."""
    of_parts: pd.DataFrame
    """The same for the parts of split segments, on their own reserves."""
    changed: dict[str, str]
    """By segment: which settings changed, in words."""
    remarks: dict[str, str]
    """By segment: all that a reader of the walk should know."""


def causes_of(pair: Pair, today: Today, differences: pd.DataFrame, runtime: Runtime) -> Causes:
    """`differences` are those in the history."""
    recorded, new = Recorded(pair), basis_of(today.settings.model_dump(mode="json"))
    try:
        old = basis_of(pair.previous.manifest["settings"])
        segments = under_old_settings(today, pair.previous, old, today.segments)
        before = refitted(segments, today, old, recorded, runtime)
    except (Refused, ValidationError):
        old, before = new, {}
    words, versions = _version_effects(pair, today, old, differences, recorded, runtime)
    wholes, parts, changed, remarks = [], [], {}, {}
    reading = reading_changes(pair, today.settings)
    for name, segment in today.segments.items():
        effects = _effects(segment, before.get(name), today, old, recorded, pair.previous.valuation)
        effects["version"] = versions.get(name, {})
        origins = np.array(segment.data.grid.origins, "datetime64[ms]")
        for place in (None, *(part.name for part in segment.parts if segment.is_split)):
            own = {
                step: amounts.get(place, np.zeros(len(origins)))
                for step, amounts in effects.items()
            }
            rows = {
                "segment": np.full(len(origins), place or name, object),
                "origin": origins,
                **own,
            }
            (wholes if place is None else parts).append(rows)
        repicked = bool(np.abs(effects["picks"][None]).max() > _CENT)
        if sentence := changed_settings(segment, old, new, repicked=repicked):
            changed[name] = sentence
        said = (
            words and _version_note(words, versions.get(name)),
            sentence,
            reading,
            name not in before and _NOT_APPLIED,
        )
        remark = " ".join(text for text in said if text)
        remarks |= {part.name: remark for part in segment.parts}
    return Causes(_frame(wholes), _frame(parts), changed, remarks)


def _effects(
    segment: Segment,
    before: Revalued | None,
    today: Today,
    old: Settings,
    recorded: Recorded,
    since: date,
) -> dict[str, Amounts]:
    fits = {part.name: today.fits[part.name].in_memory() for part in segment.parts}
    now = weights_in(segment, today.weightings)
    # Parts that are cut differently have other data, so their new weights are due to the settings.
    anew = is_split_anew(segment.name, old, today.settings)
    weights = now if anew else old_weights(segment, fits, recorded, today)
    bare = replace(segment, treaties=())
    published, reweighted = value(bare, fits, now), value(bare, fits, weights)
    old_picks = reweighted
    if before is not None:
        then = {part.name: part.picks for part in before.segment.parts}
        if (
            before.segment.held
            or bare.held
            or any(then.get(p.name, ()) != p.picks for p in bare.parts)
        ):
            parts = tuple(replace(part, picks=then.get(part.name, ())) for part in bare.parts)
            old_picks = value(replace(bare, parts=parts, held=before.segment.held), fits, weights)
    valuations = [before.valuation() if before else old_picks, old_picks, reweighted, published]
    earlier = [_on_accidents_to(since, valuation) for valuation in valuations]
    found: dict[str, Amounts] = {step: {} for step in ("new_exposure", *STEPS)}
    for place, ultimate in _ultimates(published).items():
        later = earlier[-1][place]
        found["new_exposure"][place] = ultimate - later
        for step, own in zip(STEPS[::-1], earlier[-2::-1], strict=True):
            # A valuation that has no figure leaves its step to the one before.
            amount = np.where(np.isfinite(own.get(place, np.nan)), own.get(place, 0), later)
            found[step][place], later = np.nan_to_num(later - amount), amount
    if before is None:
        return found
    for part in before.segment.parts:
        lost = _stopped(part, before.fits[part.name].fitted, recorded)
        found["weights"][None] += part.sign * lost
        found["weights"][part.name] = found["weights"].get(part.name, 0) + lost
    return found


def _ultimates(valuation: Valuation) -> Amounts:
    return {None: valuation.ultimate, **{n: one.ultimate for n, one in valuation.parts.items()}}


def _on_accidents_to(day: date, valuation: Valuation) -> Amounts:
    """The ultimates of accidents up to an earlier date. Loadings are shared as the claims are."""
    shares = {name: share_by(day, one) for name, one in valuation.parts.items()}
    found: Amounts = {n: shares[n] * one.ultimate for n, one in valuation.parts.items()}
    earlier, claims = (
        np.sum([one.part.sign * own[one.part.name] for one in valuation.added], axis=0)
        for own in (found, _ultimates(valuation))
    )
    share = np.where(claims != 0, divide(earlier, claims), shares[valuation.segment.name])
    return found | {None: share * valuation.ultimate}


def _stopped(part: Part, fitted: Collection[str], recorded: Recorded) -> Floats:
    """A model that stopped fitting has no new reserve, so its loss is measured on the old ones."""
    weights = recorded.weights(part)
    if not weights.keys() - fitted or not weights.keys() & fitted:
        return np.zeros(part.data.grid.n_origins)
    reserves = recorded.reserves(part)

    def blend_of(models: Iterable[str]) -> Floats:
        amounts, total = np.sum([(weights[m] * reserves[m], weights[m]) for m in models], axis=0)
        return ratio(amounts, total, np.nan)

    lost = blend_of(m for m in weights if m in fitted) - blend_of(weights)
    return np.nan_to_num(lost) * recorded.share_of_blend(part)


def _version_effects(
    pair: Pair,
    today: Today,
    old: Settings,
    differences: pd.DataFrame,
    recorded: Recorded,
    runtime: Runtime,
) -> tuple[str | None, dict[str, Amounts]]:
    """How runoff changed, in words; and by segment, what this version makes of the previous run's
    data, settings and weights, less that run's reserve. Restated data cannot be had again."""
    then, this = pair.previous.manifest.get("versions", {}), versions()
    if all(then.get(name, this[name]) == this[name] for name in ("runoff", "code")):
        return None, {}
    words = f"from {then['runoff']} to {this['runoff']}"
    if then["runoff"] == this["runoff"]:
        words = "in its code or its numerical libraries"
    day = pair.previous.valuation
    altered = {*differences.loc[differences["change"] != 0, "segment"], *pair.regridded}
    same = set(differences["segment"]) - altered
    names = [n for n, one in today.segments.items() if n in same and day in one.data.month_ends]
    try:
        again = refitted(
            under_old_settings(today, pair.previous, old, names, old_data=True),
            today,
            old,
            recorded,
            runtime,
        )
    except Refused:
        return words, {}
    wholes, parts = (
        by_origin(pair.then(table)).set_index(KEY)["ultimate"].to_dict()
        for table in ("ultimates", f"{PREFIX}ultimates")
    )
    found: dict[str, Amounts] = {}
    for name, one in again.items():
        origins, effects = [*map(pd.Timestamp, one.segment.data.grid.origins)], {}
        n = pair.grids[name].n_origins
        for place, ultimate in _ultimates(one.valuation()).items():
            published = [(parts if place else wholes).get((place or name, o)) for o in origins]
            effects[place] = np.pad(ultimate - np.array(published, float), (0, n - len(origins)))
        if np.isfinite(effects[None][: len(origins)]).any():
            found[name] = {place: np.nan_to_num(own) for place, own in effects.items()}
    return words, found


def _version_note(words: str, effect: Amounts | None) -> str:
    if effect is None:
        return (
            f"runoff changed {words}. The effect cannot be measured, as the previous run's data "
            "cannot be had again, so it is within experience."
        )
    return (
        f"runoff changed {words}. What that does to the models, {effect[None].sum():+,.0f}, is "
        "within settings, and what it does to their weights is within weights."
    )


def _frame(chunks: Sequence[Mapping[str, np.ndarray]]) -> pd.DataFrame:
    names = chunks[0] if chunks else ()
    return pd.DataFrame({name: np.concatenate([own[name] for own in chunks]) for name in names})
