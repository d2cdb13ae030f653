"""The tabulate stage: from the stages' results to the published tables."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from ....data_contracts.errors import Refused
from ....data_contracts.settings import Settings
from ....data_contracts.tables import SCHEMAS, Rows, build_table
from ....data_contracts.tables.schema import PREFIX
from ...book import Book
from ...fit.cost import load_seconds
from ...fit.stage import Fits, runtime_for
from ...runtime.pieces import Tables, as_parts, from_pieces, of_parts, piece
from ...runtime.runtime import Runtime
from ...runtime.shelf import merged, only
from ...segments.picks import booked_for
from ...segments.segment import Segment, Segments
from ...segments.split import split
from ...value.booked import margins
from ...value.effects import Effects
from ...value.portfolio import Portfolio
from ...value.result import SegmentResult
from ...weigh.weighting import Weightings
from . import TableRows
from .portfolio import booked_rows, portfolio_rows
from .segment import segment_rows

_SECONDS_A_PART = 0.01


class RowsJob(NamedTuple):
    segment: Segment
    fits: Fits
    weightings: Weightings
    effects: Effects
    results: Mapping[str, SegmentResult]
    """Its own alone, so that it is loaded on the worker."""
    net: bool
    """Whether the run has any reinsurance."""


def tabulate(
    book: Book,
    segments: Segments,
    fits: Fits,
    weightings: Weightings,
    picks: Mapping[str, Effects],
    blends: Mapping[str, SegmentResult],
    portfolio: Portfolio,
    settings: Settings,
    runtime: Runtime | None = None,
) -> Tables:
    """Every published table. Those of the close are still empty."""
    book, jobs = split(book, settings), {}
    net = bool(settings.reinsurance) or any(one.is_reinsured for one in segments.values())
    for name, segment in segments.items():
        own_fits = {part.name: replace(fits[part.name], unselected=None) for part in segment.parts}
        weighed = {part.name: weightings[part.name] for part in segment.parts}
        jobs[name] = RowsJob(segment, own_fits, weighed, picks[name], only(blends, [name]), net)
    by_segment = runtime_for(fits, runtime).results("tabulate", _segment_pieces, jobs, _seconds)
    booked = margins(booked_for(book, settings), blends, portfolio.figures)
    overall = chain(portfolio_rows(portfolio), booked_rows(booked))
    pieces = chain(by_segment.values(), [_pieces_of(overall)])
    tables = from_pieces(one for own in pieces for one in own.items())
    parts = as_parts(merged(of_parts(tables), book.part_tables))
    return merged(only(tables, SCHEMAS), book.tables, parts)


def _seconds(job: RowsJob) -> float:
    return len(job.segment.parts) * (_SECONDS_A_PART + load_seconds(job.segment.data))


def _segment_pieces(job: RowsJob) -> dict[str, bytes]:
    """It runs on a worker."""
    segment, fits, weightings, effects, results, net = job
    rows = segment_rows(segment, fits, weightings, effects, results[segment.name], net=net)
    return _pieces_of(rows, segment=segment.name)


def require_reserves(tables: Tables) -> None:
    """Refuses a run that has nothing to publish."""
    if set(tables["segments"]["status"].to_pylist()) != {"not_reserved"}:
        return
    names = (name for name in ("declined", PREFIX + "declined") if name in tables)
    declined = [row for name in names for row in tables[name].to_pylist()]
    reasons = Counter("{model}: {message}".format(**row) for row in declined)
    lines = [reason for reason, _ in reasons.most_common(6)]
    raise Refused("\n  ".join(["No segment could be reserved, as the models declined:", *lines]))


def _pieces_of(rows: TableRows, **key: str) -> dict[str, bytes]:
    """By table, a packed Arrow batch. `key` gives columns that the rows have in common."""
    chunks: dict[str, list[Rows]] = defaultdict(list)
    for table, own in rows:
        chunks[table].append({**key, **own})
    tables = {name: build_table(name.removeprefix(PREFIX), own) for name, own in chunks.items()}
    return {name: piece(table) for name, table in tables.items() if len(table)}
