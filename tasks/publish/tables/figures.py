"""Rows of the published figures."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ....data_contracts.tables import Rows
from ....data_contracts.tables.figures import FORECAST_LEVELS
from ....models import Grid, Triangle
from ....models.core.arrays import Floats
from ....models.numerics.arithmetic import ratio
from ....models.risk.elapsed import Outlook
from ...value.figures import SegmentFigures
from ...value.measures import Figures, to_date, ultimate_amounts
from . import TableRows
from .fits import cell_columns, percentile_columns, reserve_rows

_OF_LIABILITY = (
    "reserve",
    "present_value",
    "sd",
    "ibnr",
    "ultimate",
    "loss_ratio",
    "disagreement",
    "model_risk",
)
_TABLES_OF_RANGE = {
    "simulations",
    "portfolio_simulations",
    "percentiles",
    "risk_adjustment",
    "one_year",
}
_OF_RANGE = re.compile(r"(next_)?(sd|p\d+)|disagreement|model_risk")


def published_rows(blend: SegmentFigures) -> TableRows:
    rows = _published_rows(blend)
    return rows if blend.has_range else without_range(rows)


def _published_rows(blend: SegmentFigures) -> TableRows:
    grid, (projected, mean, bands), totals = (
        blend.grid,
        blend.projections,
        blend.figures.draws.reserve,
    )
    if own := blend.unpicked:
        yield "reserves", reserve_rows(grid, "blend", own.reserve, own.next_period)
        yield "simulations", {**numbered(own.totals), "picked": totals}
    else:
        yield "simulations", numbered(totals)
    name = "pick" if own or not blend.has_range else "blend"
    yield "reserves", reserve_rows(grid, name, blend.reserve, blend.next_period)
    yield from figure_rows(blend.figures, [*grid.origins, None])
    cells = cell_columns(projected, *projected.cells)
    yield "projections", {**cells, "mean": mean, **percentile_columns(bands)}
    yield "expected_payments", _expected_payments(grid, blend.expected_payments)


def without_range(tables: TableRows) -> TableRows:
    """An unknown range is null, not nil."""
    for table, rows in tables:
        if table not in _TABLES_OF_RANGE:
            yield table, {name: v for name, v in rows.items() if not _OF_RANGE.fullmatch(name)}


def unreserved_rows(triangle: Triangle) -> TableRows:
    """What is known of a segment that has no reserve."""
    yield "ultimates", {"origin": [*triangle.grid.origins, None], **to_date(triangle)._asdict()}


def figure_rows(figures: Figures, origins: Sequence[date | None]) -> TableRows:
    liability, (levels, reserve, tvar) = figures.liability, figures.percentiles
    amounts = {name: getattr(liability, name) for name in _OF_LIABILITY}
    yield "ultimates", {"origin": origins, **liability.to_date._asdict(), **amounts}
    by_level = {
        "origin": [origin for origin in origins for _ in levels],
        "level": np.tile(levels, len(origins)),
        "reserve": reserve.ravel(),
        "tvar": tvar.ravel(),
    }
    yield "percentiles", by_level
    yield "cash_flows", figures.cash_flows._asdict()
    yield "risk_adjustment", figures.risk_adjustment._asdict()
    yield "one_year", {"origin": origins, **figures.one_year._asdict()}


def numbered(draws: Floats) -> Rows:
    return {"draw": np.arange(len(draws), dtype=np.int32), "reserve": draws}


def _expected_payments(grid: Grid, months: list[Outlook]) -> Rows:
    n, rows = grid.n_origins, len(months[0].mean)
    quantiles = np.hstack([outlook.quantiles for outlook in months])
    return {
        "origin": [*grid.origins, *[None] * (rows - n)] * len(months),
        "whole_origins": np.tile(np.arange(rows) > n, len(months)),
        "months": np.repeat([outlook.months for outlook in months], rows),
        "mean": np.concatenate([outlook.mean for outlook in months]),
        "sd": np.concatenate([outlook.sd for outlook in months]),
        **dict(zip(FORECAST_LEVELS, quantiles, strict=True)),
    }


def ultimates_only_rows(triangle: Triangle, ultimate: Floats) -> TableRows:
    """Of a segment without paid amounts, which has ultimates and IBNR but no reserve."""
    known, columns = (
        to_date(triangle)._asdict(),
        ultimate_columns(ultimate_amounts(triangle, ultimate)),
    )
    yield "ultimates", {"origin": [*triangle.grid.origins, None], **known, **columns}


def ultimate_columns(amounts: Floats) -> Rows:
    ultimate, incurred, premium = amounts
    return {
        "ultimate": ultimate,
        "ibnr": ultimate - incurred,
        "earned_premium": premium,
        "loss_ratio": ratio(ultimate, premium, np.nan),
    }
