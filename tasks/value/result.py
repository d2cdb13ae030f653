"""One segment's valuation with draws, reduced to what is published. It runs on a worker."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ...data_contracts.settings.figures import FigureSettings
from ...data_contracts.tables import Rows
from ...models.core.arrays import Bools, Floats
from ...models.core.grid import month_number
from ...models.numerics.distribution import with_total
from ..fit.adjustment import Adjustment
from ..fit.stage import Fits
from ..segments.held import Held, amount_to_date
from ..segments.segment import Segment
from ..weigh.weighting import Weightings
from .figures import SegmentFigures, segment_figures
from .messages import (
    gaps_in_patterns,
    origin_findings,
    overtaken_events,
    pick_findings,
    rolled_findings,
    segment_findings,
    selection_notes,
)
from .net import NetFigures, net_figures
from .picks import PartValue, PickedOrigin
from .reinsurance import net_ultimate
from .reserve import Sampling
from .rolling import overtaken_by
from .tail import TailAmounts, part_tail, whole_tail
from .valuation import Valuation, Weights, value, weights_in
from .workings import Workings, workings_of

_WITHOUT_RANGE = "The reserve is the picked one. It has no range, and adds none to the portfolio's."
_WITHOUT_PAID = (
    "Paid to date is unknown, so only ultimates and IBNR are given. The reserve, its range, cash "
    "flows and the models need paid amounts."
)


class ValueJob(NamedTuple):
    segment: Segment
    fits: Fits
    weights: Weights
    overall_weights: Mapping[str, Mapping[str, float]]
    """By part and model, over all origins."""
    sampling: Sampling
    figures: FigureSettings

    @classmethod
    def of(
        cls, segment: Segment, fits: Fits, weightings: Weightings, settings: Settings
    ) -> "ValueJob":
        """Any yield curve must have been loaded."""
        names = [part.name for part in segment.parts]
        return cls(
            segment,
            {name: replace(fits[name], unselected=None) for name in names},
            weights_in(segment, weightings),
            {name: weightings[name].weights for name in names},
            Sampling.of(settings),
            settings.figures,
        )


class PartResult(NamedTuple):
    ultimate: Floats
    """By origin, before loadings. NaN where there is none."""
    origins: list[PickedOrigin]
    """Empty if its blend is published as it is."""
    figures: SegmentFigures | None
    """For the only part of a segment they are the segment's, and so have its loadings."""
    tail: TailAmounts | None
    workings: Workings
    messages: list[Message]


class RolledFigures(NamedTuple):
    """The columns of `roll_forward`, by origin."""

    review_ultimate: Floats
    actual: Floats
    expected: Floats
    later_accidents: Floats
    ultimate: Floats
    fresh_ultimate: Floats
    blend_ultimate: Floats
    overruled: Bools
    overtaken: Bools


class SegmentResult(NamedTuple):
    ultimate: Floats
    """By origin, as published. NaN where there is none."""
    parts: dict[str, PartResult]
    figures: SegmentFigures | None = None
    """None if it has no reserve. Then neither has it any of what follows but `net_ultimate`."""
    loadings: Mapping[str, Floats] = {}
    net: NetFigures | None = None
    net_ultimate: Floats | None = None
    """Without paid amounts, this is all that can be said of reinsurance."""
    tail: TailAmounts | None = None
    claims: Rows | None = None
    """If it is split: each claim's remaining payments, over all its parts."""
    messages: Sequence[Message] = ()
    """Beside those of its parts."""
    ceded_case_reserve: Floats | None = None
    rolled: RolledFigures | None = None


def segment_result(job: ValueJob) -> SegmentResult:
    return result_of(value(job.segment, job.fits, job.weights, job.sampling), job)


def result_of(valuation: Valuation, job: ValueJob) -> SegmentResult:
    segment, values, claims, gross, ceded = valuation
    parts = {name: _part_result(one, job) for name, one in values.items()}
    messages = [*segment_findings(valuation), *origin_findings(valuation)]
    result = SegmentResult(valuation.ultimate, parts, messages=messages)
    if segment.held is not None:
        rolled = _rolled_figures(valuation, segment.held, job)
        result = result._replace(rolled=rolled, messages=[*messages, *rolled_findings(valuation)])
    if claims is None or gross is None:
        return result._replace(
            net_ultimate=net_ultimate(segment, [*values.values()], result.ultimate)
        )
    triangle = segment.triangle
    figures = segment_figures(triangle, gross, claims, valuation.blend() or gross, job.figures)
    if not segment.is_split:
        parts[segment.name] = parts[segment.name]._replace(figures=figures)
    return result._replace(
        figures=figures,
        loadings=valuation.loadings,
        net=net_figures(triangle, gross, ceded, job.figures) if ceded else None,
        tail=whole_tail(valuation, {name: own.tail for name, own in parts.items() if own.tail}),
        ceded_case_reserve=ceded.case_reserve if ceded else None,
        claims=_claims(segment, job.fits) if segment.is_split else None,
        messages=[*result.messages, *(ceded.messages if ceded else ())],
    )


def _part_result(one: PartValue, job: ValueJob) -> PartResult:
    part, fit = one.part, job.fits[one.part.name]
    adjustment = Adjustment(part.triangle.completed(), part.tail)
    workings, figures, tail = workings_of(part, adjustment), None, None
    messages = [] if part.model else adjustment.notes()
    if one.picked is not None:
        tail, findings = part_tail(one, fit, adjustment)
        messages += findings
        tail = _tail_as_held(tail, one, job.segment.held)
        if job.segment.is_split:
            reserves = one.picked, one.picked, one.blend or one.picked
            figures = segment_figures(part.triangle, *reserves, job.figures)
    if part.model is None:
        messages += selection_notes(part, fit.fitted, job.overall_weights[part.name])
    messages += gaps_in_patterns(part, workings.bases)
    messages += [*pick_findings(part.triangle, one.origins), *overtaken_events(part)]
    origins = one.origins if one.is_picked else []
    return PartResult(one.ultimate, origins, figures, tail, workings, messages)


def _tail_as_held(tail: TailAmounts, one: PartValue, held: Held | None) -> TailAmounts:
    """A rolled origin keeps the tail that it had at the review, so far as its reserve allows."""
    rolled = np.array([origin.is_rolled for origin in one.origins])
    if held is None or one.picked is None or not rolled.any():
        return tail
    then = held.parts[one.part.name].tail if one.part.name in held.parts else 0
    amount = np.where(rolled, np.minimum(then, one.picked.by_origin), tail.amount[:-1])
    return tail._replace(amount=with_total(amount), basis=f"As at the review of {held.day}.")


def _rolled_figures(valuation: Valuation, held: Held, job: ValueJob) -> RolledFigures:
    segment, then, added = valuation.segment, held.whole, valuation.added
    afresh = replace(segment, held=None, treaties=())
    unpicked = replace(afresh, parts=tuple(replace(part, picks=()) for part in segment.parts))
    begun = segment.data.grid.origin_starts <= month_number(held.day)
    return RolledFigures(
        then.ultimate,
        begun * (amount_to_date(segment.data) - then.to_date),
        then.expected,
        np.sum([one.part.sign * one.rolled.later for one in added if one.rolled], axis=0),
        valuation.claims_ultimate,
        value(afresh, job.fits, job.weights).claims_ultimate,
        value(unpicked, job.fits, job.weights).claims_ultimate,
        np.any([[not origin.is_rolled for origin in one.origins] for one in added], axis=0),
        np.any([overtaken_by(one) > 0 for one in added], axis=0),
    )


def _claims(segment: Segment, fits: Fits) -> Rows | None:
    """Without the claim-level model on the main part, a claim's figure would be only some of it."""
    tables = [
        (part, table)
        for part in segment.parts
        for model in fits[part.name].fitted.values()
        if part.sign and (table := model.diagnostics.claims) is not None
    ]
    if (
        not tables
        or tables[0][0] is not segment.main
        or not (claims := segment.data.monthly_claims)
    ):
        return None
    amounts = ["mean", "sd", "p05", "p95"]
    rows = pd.concat(pd.DataFrame(dict(table)).assign(sign=part.sign) for part, table in tables)
    rows = rows.reindex(columns=["claim_id", "status", *amounts, "sign"])
    # A claim's parts move together, so their errors and percentiles add.
    rows[amounts] = rows[amounts].mul(rows["sign"], axis=0)
    groups = rows.groupby("claim_id")
    sums = groups[amounts].sum(skipna=False)
    index = pd.Index(claims.claim_id).get_indexer(sums.index)
    paid, case = (values[index] for values in claims.totals)
    case = case if claims.case_reserve is not None else np.full(len(index), np.nan)
    columns = {name: sums[name].to_numpy() for name in amounts}
    return {
        "claim_id": sums.index.tolist(),
        "origin": np.array(segment.data.grid.origins, "datetime64[D]")[claims.origin[index]],
        "status": groups["status"].first().fillna("open").tolist(),
        "paid": paid,
        "case_reserve": case,
        **columns,
        "sd": np.abs(columns["sd"]),
        "shortfall": columns["mean"] - case,
    }


def messages_of(segment: Segment, weightings: Weightings, result: SegmentResult) -> list[Message]:
    """Those of a split segment's parts say which part they are of."""
    found = []
    for part in segment.parts:
        for message in (*weightings[part.name].findings, *result.parts[part.name].messages):
            if segment.is_split:
                words = f"In the part {part.label!r}: {message.words}"
                message = replace(message, part=part.label, words=words)
            found.append(message)
    return [*found, *result.messages]


def segment_note(segment: Segment, weightings: Weightings, result: SegmentResult) -> str | None:
    """Why it has no reserve or no range, or is not weighted as was asked."""
    note = weightings[segment.name].note
    if segment.is_split:
        gaps = [p for p in segment.parts if np.isnan(result.parts[p.name].ultimate).any()]
        each = (f"Its part {p.label!r} has no reserve. {weightings[p.name].note}" for p in gaps)
        note = " ".join(each) or None
    return noted(result.figures, result.ultimate, note)


def noted(figures: SegmentFigures | None, ultimate: Floats, note: str | None) -> str | None:
    if figures is None:
        return _WITHOUT_PAID if np.isfinite(ultimate).all() else note
    return note if figures.has_range else f"{_WITHOUT_RANGE} {note or ''}".strip()
