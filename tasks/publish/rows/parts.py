"""Rows of what a segment is made of."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ....data_contracts.tables import Rows
from ....models import Triangle
from ....models.core.arrays import Floats
from ....models.parts.scenarios import claim_totals
from ...figures.measures import to_date
from ...figures.segment import SegmentFigures
from ...fit.distribution import with_total
from ...parts.part import Part
from . import TableRows
from .segment import Outcome

FEW_CLAIMS, DOMINANT = 0.01, 0.25
"""A threshold is suggested if this share of the claims holds more than that share of the cost."""
_FEWEST_CLAIMS = 500


def part_rows(part: Part, ultimate: Floats, blend: SegmentFigures | None) -> TableRows:
    if not part.sign:
        return
    known, ultimate = to_date(part.triangle), with_total(ultimate)
    amounts = {"paid": known.paid, "case_reserve": known.case_reserve, "ultimate": ultimate}
    amounts["reserve"] = ultimate - known.paid
    rows = {name: part.sign * values + 0.0 for name, values in amounts.items()}
    about = {"part": part.label, "name": part.name, "origin": [*part.triangle.grid.origins, None]}
    yield "parts", {**about, **rows, "sd": blend.reserve.sd if blend and blend.has_range else None}


def loading_rows(triangle: Triangle, blend: SegmentFigures) -> TableRows:
    """A segment that is not split has one part beside its loadings."""
    origins = [*triangle.grid.origins, None]
    loadings = {name: with_total(amounts) for name, amounts in blend.loadings.items()}
    if loadings and not blend.parts:
        ultimate = blend.figures.liability.ultimate - np.sum([*loadings.values()], axis=0)
        for table, rows in part_rows(Part("claims", "claims", triangle), ultimate[:-1], None):
            yield table, {**rows, "name": None}
    for name, amounts in loadings.items():
        nil = {"paid": 0.0, "case_reserve": 0.0}
        yield (
            "parts",
            {"part": name, "origin": origins, **nil, "reserve": amounts, "ultimate": amounts},
        )


def lifted_rows(part: Part, rows: Iterable[tuple[str, Rows]], *, main: bool) -> TableRows:
    """What a reader of the whole segment should see of one part's rows."""
    for table, own in rows:
        if table == "attention":
            yield table, {**own, "message": _within(part, own["message"])}
        elif table == "tail" and main:
            yield table, own


def _within(part: Part, message: str | list[str]) -> str | list[str]:
    if isinstance(message, str):
        return f"In the part {part.label!r}: {message}"
    return [f"In the part {part.label!r}: {one}" for one in message]


def claim_rows(triangle: Triangle, parts: Iterable[tuple[Part, Rows]]) -> TableRows:
    """Each claim's remaining payments, summed over the parts that reserve it."""
    frames = [pd.DataFrame(dict(rows)).assign(sign=part.sign) for part, rows in parts if part.sign]
    claims = triangle.history and triangle.history.claims
    if not frames or not claims:
        return
    rows = pd.concat(frames).reindex(
        columns=["claim_id", "status", "mean", "sd", "p05", "p95", "sign"]
    )
    # A claim's parts move together, so their errors and percentiles add.
    rows[["mean", "sd", "p05", "p95"]] = rows[["mean", "sd", "p05", "p95"]].mul(
        rows["sign"], axis=0
    )
    groups = rows.groupby("claim_id")
    sums = groups[["mean", "sd", "p05", "p95"]].sum(skipna=False)
    index = pd.Index(claims.claim_id).get_indexer(sums.index)
    paid, case = (values[index] for values in claim_totals(claims))
    case = case if claims.case_reserve is not None else np.full(len(index), np.nan)
    columns = {str(name): sums[name].to_numpy() for name in sums} | {
        "sd": sums["sd"].abs().to_numpy()
    }
    about = {
        "claim_id": sums.index.tolist(),
        "origin": np.array(triangle.grid.origins, "datetime64[D]")[claims.origin[index]],
        "status": groups["status"].first().fillna("open").tolist(),
    }
    yield (
        "claims",
        {
            **about,
            "paid": paid,
            "case_reserve": case,
            **columns,
            "shortfall": columns["mean"] - case,
        },
    )


def typed_main_rows(main: Outcome, blend: SegmentFigures) -> TableRows:
    """A pick that names a split segment is for its main part, which a typed figure makes plain."""
    others = blend.figures.liability.ultimate[:-1] - np.asarray(main.ultimate)
    typed = main.picked.typed(len(others)) & (np.abs(others) > 0.005)
    if typed.any() and (part := main.segment.part):
        message = (
            f"A typed ultimate is for the part {part.label!r}. The segment's other parts and "
            f"loadings add {others[typed].sum():,.0f} to those origins."
        )
        yield (
            "attention",
            {"kind": "pick_of_a_part", "amount": others[typed].sum(), "message": message},
        )


def threshold_rows(triangle: Triangle) -> TableRows:
    """Suggests splitting a ledger that a few claims dominate."""
    if triangle.claims is None or len(triangle.claims.claim_id) < _FEWEST_CLAIMS:
        return
    cost = np.sort(np.add(*claim_totals(triangle.claims)).clip(min=0))
    few = int(FEW_CLAIMS * len(cost))
    if cost[-few] > 0 and (share := cost[-few:].sum() / cost.sum()) > DOMINANT:
        message = (
            f"The largest {few} claims are {FEW_CLAIMS:.0%} of the number and {share:.0%} of the "
            f"cost. To reserve them apart, set threshold = {float(f'{cost[-few]:.1g}'):.0f} under "
            "[[large_claims]]."
        )
        yield "notes", {"message": message}
