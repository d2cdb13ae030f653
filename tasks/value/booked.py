"""The booked reserves, against the published ones."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.picks import Booked
from ...models.blending.skill import percentile_of
from ..segments.selections.places import origins_in
from .measures import Figures
from .result import SegmentResult


class Margin(NamedTuple):
    segment: str | None
    origin: date | None
    booked: float
    indicated: float = np.nan
    percentile: float = np.nan
    """For a total, the chance that the booked reserve is enough."""


def margins(
    booked: Sequence[Booked], blends: Mapping[str, SegmentResult], portfolio: Figures | None
) -> Iterator[Margin]:
    """`booked` are those of this valuation date, each with its segment if there is only one."""
    for entry in booked:
        own = None if entry.segment is None else blends[entry.segment].figures
        figures = portfolio if entry.segment is None else own and own.figures
        named: set[int] = set()
        for period, amount in entry.reserves.items():
            if own is not None:
                named.update(origins := origins_in(own.grid, period))
                indicated = float(own.reserve.mean[list(origins)].sum())
                yield Margin(entry.segment, own.grid.origins[origins[0]], amount, indicated)
        total = entry.reserve
        if total is None and own is not None and len(named) == own.grid.n_origins:
            total = sum(entry.reserves.values())
        if total is not None:
            yield Margin(entry.segment, None, total, *(_against(total, figures) if figures else ()))


def _against(booked: float, figures: Figures) -> tuple[float, float]:
    chance = float(percentile_of(figures.draws.reserve, np.array(booked)))
    return figures.liability.reserve[-1], chance if figures.liability.sd[-1] > 0 else np.nan
