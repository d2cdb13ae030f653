"""Rows of the booked reserves, against the published ones."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....data_contracts.settings.picks import Booked
from ....models.blending.skill import percentile_of
from ...figures.measures import Figures
from ...figures.portfolio import Portfolio
from ...figures.segment import SegmentFigures
from ...judgement.places import origins_in
from . import TableRows


def booked_rows(
    booked: Sequence[Booked], blends: Mapping[str, SegmentFigures], portfolio: Portfolio
) -> TableRows:
    """`booked` are those of this valuation date, each with its segment if there is only one."""
    for entry in booked:
        blend = None if entry.segment is None else blends.get(entry.segment)
        own = blend.figures if blend else None
        figures = portfolio.figures if entry.segment is None else own
        named: set[int] = set()
        for period, amount in entry.reserves.items():
            if blend is not None:
                named.update(origins := origins_in(blend.grid, period))
                indicated = blend.reserve.mean[list(origins)].sum()
                where = {"segment": entry.segment, "origin": blend.grid.origins[origins[0]]}
                yield "booked", {**where, **_against(amount, indicated)}
        total = entry.reserve
        if total is None and blend is not None and len(named) == blend.grid.n_origins:
            total = sum(entry.reserves.values())
        if total is not None:
            yield "booked", {"segment": entry.segment, **_total(total, figures)}


def _against(booked: float, indicated: float) -> dict[str, float]:
    return {"booked": booked, "indicated": indicated, "margin": booked - indicated}


def _total(booked: float, figures: Figures | None) -> dict[str, float]:
    if figures is None:
        return {"booked": booked}
    rows = _against(booked, figures.liability.reserve[-1])
    if figures.liability.sd[-1] > 0:
        rows["percentile"] = float(percentile_of(figures.draws.reserve, np.array(booked)))
    return rows
