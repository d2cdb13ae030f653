"""All the rows of one segment. If it is split, those of its parts go to tables of their own."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from ....data_contracts.messages import Message
from ....data_contracts.tables.schema import PREFIX
from ....models import Grid, Triangle
from ....models.core.arrays import Floats
from ....models.numerics.distribution import with_total
from ...fit.stage import Fits, PartFit
from ...segments.part import Part
from ...segments.segment import Segment
from ...value.effects import Effect, Effects
from ...value.figures import SegmentFigures
from ...value.measures import to_date
from ...value.result import PartResult, SegmentResult, messages_of, noted, segment_note
from ...value.tail import TailAmounts
from ...weigh.weighting import Weighting, Weightings
from . import TableRows
from .figures import published_rows, ultimates_only_rows, unreserved_rows
from .fits import fit_rows
from .judgement import pick_rows, selection_rows
from .methods import method_rows
from .net import net_rows, net_ultimate_rows
from .patterns import factor_rows
from .weights import weight_rows


def segment_rows(
    segment: Segment,
    fits: Fits,
    weightings: Weightings,
    effects: Effects,
    result: SegmentResult,
    *,
    net: bool,
) -> TableRows:
    """`net` is whether the run has any reinsurance."""
    for part in segment.parts:
        rows = _part_rows(part, fits[part.name], weightings[part.name], result.parts[part.name])
        if not segment.is_split:
            yield from rows
            continue
        about = {"part": part.label, "name": part.name, "kind": part.kind, "sign": part.sign}
        yield "segment_parts", about
        own = result.parts[part.name]
        rows = chain(
            rows,
            _judged_rows(part.data.grid, effects.parts.get(part.name, []), own.tail),
            _message_rows([*weightings[part.name].findings, *own.messages]),
        )
        yield from ((PREFIX + table, {"segment": part.name, **own}) for table, own in rows)
    if segment.is_split:
        note = segment_note(segment, weightings, result)
        yield from _published_rows(segment.data, result.figures, result.ultimate, "parts", note)
        yield from [("claims", result.claims)] if result.claims else ()
    yield from _judged_rows(segment.data.grid, effects.whole, result.tail)
    yield from _message_rows(m for m in messages_of(segment, weightings, result) if _is_shown(m))
    yield from _made_of_rows(segment, result)
    if segment.held and result.rolled:
        own = {
            k: np.append(v, v.any()) if v.dtype == bool else with_total(v)
            for k, v in result.rolled._asdict().items()
        }
        about = {"origin": [*segment.data.grid.origins, None], "review_valuation": segment.held.day}
        yield "roll_forward", about | own
    if segment.exchange.reporting:
        yield "exchange_rates", segment.exchange._asdict()
    if net and result.figures:
        yield from net_rows(result.figures, result.net, result.ceded_case_reserve)
    elif net and result.net_ultimate is not None and np.isfinite(result.ultimate).all():
        yield from net_ultimate_rows(segment.data.grid, result.ultimate, result.net_ultimate)


def _is_shown(message: Message) -> bool:
    """A part's notes stay in the tables of parts."""
    return message.part is None or message.severity != "note"


def _part_rows(part: Part, fit: PartFit, weighting: Weighting, result: PartResult) -> TableRows:
    triangle, note = part.triangle, noted(result.figures, result.ultimate, weighting.note)
    yield from fit_rows(triangle.grid, fit)
    yield from weight_rows(triangle.grid, weighting)
    yield from factor_rows(part, result.workings.factors)
    if part.model is None:
        yield from selection_rows(part, fit.fitted, blended=bool(weighting.weights))
    yield from method_rows(part, result.workings)
    yield from pick_rows(triangle, result)
    yield from _published_rows(triangle, result.figures, result.ultimate, weighting.rule, note)


def _published_rows(
    triangle: Triangle,
    figures: SegmentFigures | None,
    ultimate: Floats,
    rule: str | None,
    note: str | None,
) -> TableRows:
    grid = triangle.grid
    if figures is not None:
        status, rows = "reserved", published_rows(figures)
    elif np.isfinite(ultimate).all():
        status, rows = "ultimates_only", ultimates_only_rows(triangle, ultimate)
    else:
        status, rows = "not_reserved", unreserved_rows(triangle)
    calendar = {"origin_months": grid.origin_months, "step_months": grid.step_months}
    about = {"valuation": grid.valuation, "status": status, "weighting": rule, "note": note}
    yield "segments", about | calendar | {"model_risk_cv": figures and figures.model_risk}
    yield from rows


def _judged_rows(grid: Grid, effects: Iterable[Effect], tail: TailAmounts | None) -> TableRows:
    for effect in effects:
        yield "effects", effect._asdict()
    if tail is not None:
        basis = [*[None] * grid.n_origins, tail.basis]
        yield "tail", {"origin": [*grid.origins, None], **tail._asdict(), "basis": basis}


def _message_rows(messages: Iterable[Message]) -> TableRows:
    for one in messages:
        row = {"kind": one.kind, "message": one.words}
        if one.severity == "note":
            yield "notes", row | {"model": one.model}
        else:
            yield "attention", row | {"origin": one.origin, "amount": one.amount, "part": one.part}


def _made_of_rows(segment: Segment, result: SegmentResult) -> TableRows:
    """A segment that is not split has these rows only if it has loadings."""
    origins = [*segment.data.grid.origins, None]
    for part in segment.parts if segment.is_split or result.loadings else ():
        own, known = result.parts[part.name], to_date(part.data)
        if not part.sign or np.isnan(ultimate := with_total(own.ultimate)).any():
            continue
        amounts = {"paid": known.paid, "case_reserve": known.case_reserve, "ultimate": ultimate}
        amounts["reserve"] = ultimate - known.paid
        rows: dict[str, Any] = {name: part.sign * values + 0.0 for name, values in amounts.items()}
        if segment.is_split:
            rows["name"] = part.name
            rows["sd"] = own.figures.reserve.sd if own.figures and own.figures.has_range else None
        yield "parts", {"part": part.label, "origin": origins, **rows}
    for name, loading in result.loadings.items():
        added = dict.fromkeys(("reserve", "ultimate"), with_total(loading))
        yield "parts", {"part": name, "origin": origins, "paid": 0.0, "case_reserve": 0.0, **added}
