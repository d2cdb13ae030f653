"""Rows of segments without paid amounts: they have ultimates and IBNR, but no reserve."""

from collections.abc import Iterable

import numpy as np

from ....data_contracts.tables import Rows
from ....models import Triangle
from ....models.core.arrays import Floats
from ....models.numerics.arithmetic import ratio
from ...figures.measures import incurred_to_date, to_date
from ...fit.distribution import with_total
from ...parts.whole import Whole
from . import TableRows

WITHOUT_PAID = (
    "Paid to date is unknown, so only ultimates and IBNR are given. The reserve, its range, cash "
    "flows and the models need paid amounts."
)


def ultimates_only_rows(triangle: Triangle, ultimate: Floats) -> TableRows:
    origins = [*triangle.grid.origins, None]
    known = to_date(triangle)._asdict()
    yield "ultimates", {"origin": origins, **known, **_columns(*_amounts(triangle, ultimate))}


def total_ultimates(ultimates: Iterable[tuple[Whole, Floats]]) -> TableRows:
    """The portfolio's row, for a book in which no segment has a reserve."""
    if totals := [w.exchange.rate * _amounts(w.triangle, own)[:, -1:] for w, own in ultimates]:
        yield "ultimates", _columns(*np.sum(totals, axis=0))


def _amounts(triangle: Triangle, ultimate: Floats) -> Floats:
    premium = to_date(triangle).earned_premium
    return np.array([with_total(ultimate), incurred_to_date(triangle), premium])


def _columns(ultimate: Floats, incurred: Floats, premium: Floats) -> Rows:
    return {
        "ultimate": ultimate,
        "ibnr": ultimate - incurred,
        "earned_premium": premium,
        "loss_ratio": ratio(ultimate, premium, np.nan),
    }
