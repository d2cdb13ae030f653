"""The tabulate stage: from the stages' results to the published tables."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import pyarrow as pa

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import SCHEMAS, Rows, build_table
from ..book import Book
from ..figures.portfolio import Portfolio
from ..figures.segment import SegmentFigures
from ..fit.stage import SegmentFit
from ..judgement.stage import Segment
from ..parts.part import PREFIX, SplitBook, as_parts
from ..picks.booked import booked_for
from ..picks.stage import Picked
from ..weigh.stage import Weighting
from .rows import TableRows
from .rows.booked import booked_rows
from .rows.portfolio import portfolio_rows
from .rows.segment import Outcome
from .rows.ultimates_only import total_ultimates
from .rows.what_if import exchange_rows, what_if_rows
from .rows.whole import whole_rows, whole_ultimate

Tables = dict[str, pa.Table]


def tabulate(
    book: Book,
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    picks: Mapping[str, Picked],
    blends: Mapping[str, SegmentFigures],
    portfolio: Portfolio,
    settings: Settings,
) -> Tables:
    """Every published table. Those of changes and alerts are still empty."""
    chunks: dict[str, list[Rows]] = defaultdict(list)

    def add(rows: TableRows, **key: str) -> None:
        for table, own in rows:
            chunks[table].append({**key, **own})

    wholes = {name: segment.whole for name, segment in segments.items() if segment.whole}
    parts = [segment.part for segment in segments.values() if segment.part]
    net = bool(settings.reinsurance) or any(not part.sign for part in parts)
    ultimates = []
    for name, whole in wholes.items():
        blend = blends.get(name)
        figures = blend and (blend.parts or {name: blend})
        outcomes = [
            Outcome(segments[k], fits[k], weightings[k], picks[k], (figures or {}).get(k))
            for k in whole.parts or [name]
        ]
        add(whole_rows(whole, outcomes, blend, net=net), segment=name)
        if not blends and (ultimate := whole_ultimate(outcomes)) is not None:
            ultimates.append((whole, ultimate))
    add(portfolio_rows(portfolio))
    add(total_ultimates(ultimates))
    add(booked_rows(booked_for(book, settings), blends, portfolio))
    add(exchange_rows(wholes))
    add(what_if_rows(wholes, blends, portfolio, settings.what_if))

    tables = {table: build_table(table, chunks[table]) for table in SCHEMAS} | book.tables
    if isinstance(book, SplitBook):
        own = {table: build_table(table, chunks[PREFIX + table]) for table in SCHEMAS}
        tables |= as_parts(own | book.part_tables)
    return tables


def require_reserves(tables: Mapping[str, pa.Table]) -> None:
    """Refuses a run that has nothing to publish."""
    if set(tables["segments"]["status"].to_pylist()) != {"not_reserved"}:
        return
    names = (name for name in ("declined", PREFIX + "declined") if name in tables)
    declined = [row for name in names for row in tables[name].to_pylist()]
    reasons = Counter("{model}: {message}".format(**row) for row in declined)
    lines = [reason for reason, _ in reasons.most_common(6)]
    raise Refused("\n  ".join(["No segment could be reserved, as the models declined:", *lines]))
