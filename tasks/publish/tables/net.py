"""Rows of the reserve gross, ceded and net of reinsurance."""

import numpy as np

from ....models import Grid
from ....models.core.arrays import Floats
from ....models.numerics.distribution import with_total
from ...value.figures import SegmentFigures
from ...value.measures import Valued
from ...value.net import NET_BASES, BasisFigures, NetFigures
from . import TableRows
from .fits import percentile_columns


def net_rows(blend: SegmentFigures, net: NetFigures | None, ceded_case: Floats | None) -> TableRows:
    """A segment that has no reinsurance cedes nothing."""
    bases = net or _unreinsured(blend)
    rows: dict[str, object] = {"origin": [*blend.grid.origins, None]}
    case = blend.figures.liability.to_date.case_reserve
    ceded = 0 * case if ceded_case is None else with_total(ceded_case)
    rows |= {
        "gross_case_reserve": case,
        "ceded_case_reserve": ceded,
        "net_case_reserve": case - ceded,
    }
    flows: dict[str, object] = {}
    for basis, (paid, reserve, value, _) in bases.items():
        figures = {
            "paid": paid,
            "ultimate": paid + reserve.mean,
            "present_value": value.present_value,
        }
        cash = value.cash_flows
        flows |= {"period_end": cash.period_end, basis: cash.mean}
        if blend.has_range:
            bands = percentile_columns(reserve.percentiles)
            figures |= {"sd": reserve.sd, "p05": bands["p05"], "p95": bands["p95"]}
            flows |= {f"{basis}_p05": cash.p05, f"{basis}_p95": cash.p95}
            yield "net_risk_adjustment", {"basis": basis, **value.risk_adjustment._asdict()}
        rows |= {basis: reserve.mean} | {f"{basis}_{name}": v for name, v in figures.items()}
    yield (
        "net",
        rows if net else rows | {"ceded": 0.0, "ceded_paid": 0.0, "ceded_ultimate": 0.0},
    )
    yield "net_cash_flows", flows if net else flows | {"ceded": 0.0}
    if net and blend.has_range:
        draws = {basis: bases[basis].totals for basis in NET_BASES}
        yield "net_simulations", {"draw": np.arange(len(draws["net"]), dtype=np.int32), **draws}


def _unreinsured(blend: SegmentFigures) -> dict[str, BasisFigures]:
    figures = blend.figures
    present_value, draws = figures.liability.present_value, figures.draws
    value = Valued(figures.cash_flows, present_value, draws.present_value, figures.risk_adjustment)
    gross = BasisFigures(figures.liability.to_date.paid, blend.reserve, value, draws.reserve)
    return {"gross": gross, "net": gross}


def net_ultimate_rows(grid: Grid, gross: Floats, net: Floats) -> TableRows:
    """Of a segment without paid amounts."""
    ultimates = dict(zip(NET_BASES, map(with_total, (gross, gross - net, net)), strict=True))
    rows = {f"{basis}_ultimate": values for basis, values in ultimates.items()}
    yield "net", {"origin": [*grid.origins, None], **rows}
