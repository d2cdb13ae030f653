"""What the previous run was made with, as its manifest and tables record it."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.settings import Settings
from ...data_contracts.tables.schema import PREFIX
from ...models.core.arrays import Floats
from ..segments.part import Part
from ..segments.picks import BLEND
from ..segments.split import SPLITTING
from .pair import Pair

BASIS = (
    *("options", "selections", "picks", "tail", "simulations", "seed"),
    *("unallocated_expenses", "currency", "roll_forward", *SPLITTING),
)
"""With future inflation, the settings that move a gross reserve on given data, at given weights."""


def basis_of(settings: Mapping[str, Any]) -> Settings:
    """From settings as a manifest has them. A release that lacked one had its default."""
    basis = {name: settings[name] for name in BASIS if name in settings}
    inflation = settings.get("figures", {}).get("inflation", 0)
    return Settings.model_validate(basis | {"figures": {"inflation": inflation}})


class Recorded:
    """Arrays run over today's origins, and are zero for one that the previous run lacked."""

    def __init__(self, pair: Pair) -> None:
        self._pair, self._rows = pair, cache(self._read)

    def weights(self, part: Part) -> dict[str, Floats]:
        """By model, those above zero. Release 0.1.0 gave each origin its segment's."""
        found = self._by(part, "origin_weights", "model", "weight")
        if not found and (rows := self._rows("weights").get(part.name)) is not None:
            every = np.ones(part.data.grid.n_origins)
            found = {m: w * every for m, w in zip(rows["model"], rows["weight"], strict=True)}
        return {model: weights for model, weights in found.items() if weights.any()}

    def reserves(self, part: Part) -> dict[str, Floats]:
        return self._by(part, "reserves", "model", "mean")

    def share_of_blend(self, part: Part) -> Floats:
        """Of each published ultimate."""
        sources = self._by(part, "pick_weights", "source", "weight")
        return sources.get(BLEND, 0 * next(iter(sources.values()))) if sources else np.ones(1)

    def _by(self, part: Part, table: str, key: str, column: str) -> dict[str, Floats]:
        if (rows := self._rows(table).get(part.name)) is None:
            return {}
        origins = np.array(part.data.grid.origins, rows["origin"].dtype)
        keys, row = np.unique(rows[key], return_inverse=True)
        place, known = np.nonzero(origins[:, None] == rows["origin"])
        found = np.zeros((len(keys), len(origins)))
        found[row[known], place] = rows[column][known]
        return dict(zip(keys.tolist(), found, strict=True))

    def _read(self, table: str) -> dict[Any, dict[str, np.ndarray]]:
        """By the name of a part, its columns."""
        frame = pd.concat([self._pair.then(table), self._pair.then(PREFIX + table)])
        wanted = frame.columns.intersection(["model", "source", "origin", "weight", "mean"])
        columns = {name: frame[name].to_numpy() for name in wanted}
        places = frame.groupby("segment").indices
        return {name: {k: v[rows] for k, v in columns.items()} for name, rows in places.items()}
