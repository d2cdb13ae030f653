"""What changed since the previous published valuation."""

from collections.abc import Mapping

import pyarrow as pa

from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ..book import Book
from ..runtime.runtime import Runtime
from .actuals import actual_expected
from .basis import basis_effects
from .pair import Pair, Previous, to_table
from .restatements import history_differences, restatements
from .walk import movements, walk

__all__ = ["Previous", "compare"]


def compare(
    tables: Mapping[str, pa.Table],
    previous: Previous | None,
    book: Book,
    settings: Settings,
    runtime: Runtime | None = None,
) -> dict[str, pa.Table]:
    """The tables of changes. They are empty unless `previous` is valued no later than `book`."""
    if previous is None or previous.valuation > book.valuation:
        return {name: build_table(name, []) for name in ("actual_expected", "walk", "restatements")}
    pair = Pair(tables, previous, book.valuation)
    differences = history_differences(pair)
    effects, caveat = basis_effects(pair, book, settings, runtime or Runtime())
    moved = movements(pair, differences, effects)
    frames = {
        "actual_expected": actual_expected(pair, moved),
        "walk": walk(pair, moved, caveat),
        "restatements": restatements(pair, differences),
    }
    return {
        name: to_table(name, frame.assign(previous_valuation=previous.valuation))
        for name, frame in frames.items()
    }
