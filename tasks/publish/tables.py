"""The tabulate stage: from the stages' results to the published tables."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

import pyarrow as pa

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import SCHEMAS
from ..book import Book
from ..figures.portfolio import Portfolio
from ..figures.segment import SegmentFigures
from ..fit.cost import load_seconds
from ..fit.stage import SegmentFit, runtime_for
from ..judgement.stage import Segment
from ..parts.part import PREFIX, SplitBook, as_parts
from ..parts.whole import Whole
from ..picks.booked import booked_for
from ..picks.stage import Picked
from ..runtime.runtime import Runtime
from ..runtime.shelf import Shelf, Shelved, Stored, loaded, unloaded
from ..weigh.stage import Weighting
from .pieces import Pieces, pieces_of
from .rows.booked import booked_rows
from .rows.portfolio import portfolio_rows
from .rows.segment import Outcome
from .rows.ultimates_only import total_ultimates
from .rows.what_if import exchange_rows, what_if_rows
from .rows.whole import whole_rows, whole_ultimate

Tables = Mapping[str, pa.Table]
_SECONDS_A_PART = 0.02


class RowsJob(NamedTuple):
    name: str
    whole: Whole
    outcomes: list[Outcome]
    """Of its parts, or else of itself; as yet without their figures."""
    blend: SegmentFigures | Stored[SegmentFigures] | None
    net: bool
    """Whether the run has any reinsurance."""


def tabulate(
    book: Book,
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    picks: Mapping[str, Picked],
    blends: Mapping[str, SegmentFigures],
    portfolio: Portfolio,
    settings: Settings,
    runtime: Runtime | None = None,
) -> Shelved[pa.Table]:
    """Every published table. Those of changes and alerts are still empty."""
    wholes = {name: segment.whole for name, segment in segments.items() if segment.whole}
    parts = [segment.part for segment in segments.values() if segment.part]
    net = bool(settings.reinsurance) or any(not part.sign for part in parts)
    jobs = {}
    for name, whole in wholes.items():
        names = whole.parts or [name]
        outcomes = [Outcome(segments[k], fits[k], weightings[k], picks[k], None) for k in names]
        jobs[name] = RowsJob(name, whole, outcomes, unloaded(blends).get(name), net)
    by_segment = runtime_for(fits, runtime).results("tabulate", _segment_pieces, jobs, _seconds)

    ultimates = [(job.whole, whole_ultimate(job.outcomes)) for job in jobs.values() if not blends]
    overall = chain(
        portfolio_rows(portfolio),
        total_ultimates((whole, own) for whole, own in ultimates if own is not None),
        booked_rows(booked_for(book, settings), blends, portfolio),
        exchange_rows(wholes),
        what_if_rows(wholes, blends, portfolio, settings.what_if),
    )
    shelf, pieces = Shelf(), defaultdict(list)
    for own in chain(by_segment.values(), [pieces_of(overall)]):
        for table, piece in own.items():
            pieces[table].append(shelf.put(piece))

    tables = {name: Pieces(name, pieces[name]) for name in SCHEMAS} | book.tables
    if isinstance(book, SplitBook):
        of_parts = {name: Pieces(name, pieces[PREFIX + name]) for name in SCHEMAS}
        tables |= as_parts(of_parts | book.part_tables)
    return Shelved(tables)


def _seconds(job: RowsJob) -> float:
    return sum(_SECONDS_A_PART + load_seconds(one.segment.triangle) for one in job.outcomes)


def _segment_pieces(job: RowsJob) -> dict[str, bytes]:
    """It runs on a worker."""
    blend = None if job.blend is None else loaded(job.blend)
    figures = (blend.parts or {job.name: blend}) if blend else {}
    outcomes = [o._replace(blend=figures.get(o.segment.triangle.segment)) for o in job.outcomes]
    return pieces_of(whole_rows(job.whole, outcomes, blend, net=job.net), segment=job.name)


def require_reserves(tables: Tables) -> None:
    """Refuses a run that has nothing to publish."""
    if set(tables["segments"]["status"].to_pylist()) != {"not_reserved"}:
        return
    names = (name for name in ("declined", PREFIX + "declined") if name in tables)
    declined = [row for name in names for row in tables[name].to_pylist()]
    reasons = Counter("{model}: {message}".format(**row) for row in declined)
    lines = [reason for reason, _ in reasons.most_common(6)]
    raise Refused("\n  ".join(["No segment could be reserved, as the models declined:", *lines]))
