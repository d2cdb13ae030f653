"""Rows of the reserve gross, ceded and net of reinsurance."""

from collections.abc import Mapping

import numpy as np

from ....models.core.arrays import Floats
from ....models.parts.treaties import kept_share
from ...figures.cash_flows import Valued
from ...figures.net import BASES, BasisFigures
from ...figures.segment import SegmentFigures
from ...fit.distribution import with_total
from ...parts.whole import Whole
from . import TableRows
from .fits import percentile_columns


def net_rows(blend: SegmentFigures) -> TableRows:
    """A segment that has no reinsurance cedes nothing."""
    bases = blend.net.bases if blend.net else _unreinsured(blend)
    rows: dict[str, object] = {"origin": [*blend.grid.origins, None]}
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
        rows if blend.net else rows | {"ceded": 0.0, "ceded_paid": 0.0, "ceded_ultimate": 0.0},
    )
    yield "net_cash_flows", flows if blend.net else flows | {"ceded": 0.0}
    if blend.net and blend.has_range:
        draws = {basis: bases[basis].totals for basis in BASES}
        yield "net_simulations", {"draw": np.arange(len(draws["net"]), dtype=np.int32), **draws}
    for note in blend.net.notes if blend.net else ():
        yield "attention", {"kind": "rough_cession", "message": note}


def _unreinsured(blend: SegmentFigures) -> dict[str, BasisFigures]:
    figures = blend.figures
    present_value, draws = figures.liability.present_value, figures.draws
    value = Valued(figures.cash_flows, present_value, draws.present_value, figures.risk_adjustment)
    gross = BasisFigures(figures.liability.to_date.paid, blend.reserve, value, draws.reserve)
    return {"gross": gross, "net": gross}


def net_ultimate_rows(whole: Whole, gross: Floats, given: Mapping[str, Floats]) -> TableRows:
    """Without paid. `given` holds the ultimates of the input's own net or ceded amounts."""
    net = gross * kept_share(whole.treaties, len(gross)) - given.get("ceded", 0)
    net = given.get("net", net)
    ultimates = dict(zip(BASES, map(with_total, (gross, gross - net, net)), strict=True))
    rows = {f"{basis}_ultimate": values for basis, values in ultimates.items()}
    yield "net", {"origin": [*whole.triangle.grid.origins, None], **rows}
