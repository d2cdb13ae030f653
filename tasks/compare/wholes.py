"""The causes of change in a segment that is split or loaded, from those in its parts."""

from collections.abc import Callable, Mapping

import pandas as pd

from ...data_contracts.settings import Settings
from ..parts.part import Part
from .causes import Causes
from .changed_settings import loadings_changed
from .pair import KEY, Pair, by_origin, split_segments

_EFFECTS = ["version", "estimation", "picks", "weights"]


def with_parts(
    whole: Causes, parts: Causes, pair: Pair, split: Mapping[str, tuple[Part, ...]]
) -> Causes:
    """For a segment that was split last time too, the signed sum of its parts' effects."""
    before = split_segments(pair.then)
    places = pd.DataFrame(
        [(part.name, name, part.sign) for name in split.keys() & before for part in split[name]],
        columns=["segment", "whole", "sign"],
    )
    rows = parts.effects.astype({"segment": object}).merge(places.astype({"segment": object}))
    signed = rows[_EFFECTS].mul(rows["sign"], axis=0).groupby([rows["whole"], rows["origin"]]).sum()
    effects = whole.effects.set_index(KEY)
    effects.update(signed.rename_axis(KEY).astype(float))
    remarks = whole.remarks | {name: parts.remarks[name] for name in places["whole"]}
    return whole._replace(effects=effects.reset_index(), remarks=remarks)


def with_loadings(causes: Causes, pair: Pair, settings: Settings) -> Causes:
    """A changed loading is measured against the old one's share of today's other reserves."""
    if not loadings_changed(pair, settings):
        return causes
    effects = causes.effects.set_index(KEY)
    (loading, rest), (old_loading, old_rest) = (
        (own.reindex(effects.index) for own in _loadings(read)) for read in (pair.now, pair.then)
    )
    share = (old_loading / old_rest).where(old_rest.abs() > 0, 0)
    effects["estimation"] += (loading - share * rest).fillna(0)
    return causes._replace(effects=effects.reset_index())


def _loadings(read: Callable[[str], pd.DataFrame]) -> tuple[pd.Series, pd.Series]:
    """The loadings by segment and origin, and the reserve without them."""
    reserve = by_origin(read("ultimates")).set_index(KEY)["reserve"]
    rows = by_origin(read("parts"))
    rows = rows[rows["name"].isna() & (rows["part"] != "claims")]
    loading = rows.groupby(KEY)["reserve"].sum().reindex(reserve.index, fill_value=0)
    return loading, reserve - loading
