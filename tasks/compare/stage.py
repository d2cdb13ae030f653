"""The compare stage."""

from collections import Counter
from collections.abc import Mapping

import pyarrow as pa

from ...data_contracts.settings import Settings
from ...data_contracts.tables import SCHEMAS, build_table
from ...models import Triangle
from ..book import Book
from ..parts.part import as_parts, of_parts, parts_of
from ..runtime.runtime import Runtime
from .actuals import actual_expected
from .actuals_incurred import actual_expected_incurred
from .causes import Causes, causes_of
from .exchange import in_reporting_currency
from .pair import Pair, Previous, to_table
from .restatements import restatements
from .walk import movements, walk
from .wholes import with_loadings, with_parts

_TABLES = ("actual_expected", "actual_expected_incurred", "walk", "walk_detail", "restatements")


def compare(
    tables: Mapping[str, pa.Table],
    previous: Previous | None,
    book: Book,
    settings: Settings,
    runtime: Runtime | None = None,
) -> dict[str, pa.Table]:
    """The tables of changes. They are empty unless `previous` is valued no later than `book`."""
    if previous is None or previous.valuation > book.valuation:
        return {name: build_table(name, []) for name in _TABLES}
    runtime, split = runtime or Runtime(), parts_of(book)

    def paired(
        now: Mapping[str, pa.Table], then: Previous, triangles: Mapping[str, Triangle]
    ) -> Pair:
        return Pair(now, then, book.valuation, {name: t.grid for name, t in triangles.items()})

    pair = paired(tables, previous, book.triangles)
    causes, part_changes = causes_of(pair, book.triangles, {}, settings, runtime), {}
    if split and (earlier_parts := of_parts(previous.tables)):
        parts = {part.name: part for own in split.values() for part in own}
        triangles = {name: part.triangle for name, part in parts.items()}
        part_pair = paired(of_parts(tables), Previous(previous.manifest, earlier_parts), triangles)
        own = causes_of(part_pair, triangles, parts, settings, runtime)
        causes, part_changes = with_parts(causes, own, pair, split), _changes(part_pair, own)
    return _changes(pair, with_loadings(causes, pair, settings)) | as_parts(part_changes)


def _commonest(changed: Mapping[str, str], pair: Pair) -> str | None:
    """What the portfolio's row says of the changed settings."""
    if not changed:
        return None
    words, count = Counter(changed.values()).most_common(1)[0]
    return (
        words if count == len(pair.grids) else f"In {count} of {len(pair.grids)} segments. {words}"
    )


def _changes(pair: Pair, causes: Causes) -> dict[str, pa.Table]:
    moved = movements(pair, causes.differences, causes.effects)
    frames = in_reporting_currency(
        pair,
        {
            "actual_expected": actual_expected(pair, moved),
            "actual_expected_incurred": actual_expected_incurred(pair, causes.differences),
            "walk": walk(pair, moved, causes.remarks),
            "restatements": restatements(pair, causes.differences),
        },
    )
    steps = frames["walk"]
    words = steps["segment"].map(causes.changed).where(steps["origin"].isna())
    overall = words.astype(object).mask(steps["segment"].isna(), _commonest(causes.changed, pair))
    frames["walk_detail"] = steps.assign(note=overall)
    day = pair.previous.valuation
    return {
        name: to_table(SCHEMAS[name], frames[name].assign(previous_valuation=day))
        for name in _TABLES
    }
