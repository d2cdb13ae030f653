"""What changed since the previous published valuation."""

from collections.abc import Mapping

import pyarrow as pa

from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ..book import Book
from ..runtime.runtime import Runtime
from .actuals import actual_expected
from .actuals_incurred import actual_expected_incurred
from .basis import basis_effects
from .changed_settings import changed_settings, reading_changes
from .pair import KEY, Pair, Previous, to_table
from .restatements import history_differences, restatements
from .version import version_change
from .walk import movements, walk

__all__ = ["Previous", "compare"]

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
    runtime = runtime or Runtime()
    pair = Pair(tables, previous, book.valuation, {s: t.grid for s, t in book.triangles.items()})
    differences = history_differences(pair)
    effects, caveat = basis_effects(pair, book, settings, runtime)
    version = version_change(pair, book, differences, runtime)
    effects = effects.join(version.effect.rename("version"), on=KEY)
    moved = movements(pair, differences, effects)

    changed = changed_settings(pair, book.triangles, settings)
    caveats = [reading_changes(pair, settings), caveat]
    remarks = {
        name: " ".join(filter(None, [version.note(name), changed.get(name), *caveats]))
        for name in book.triangles
    }
    steps = walk(pair, moved, remarks)
    totals = steps["origin"].isna()
    frames = {
        "actual_expected": actual_expected(pair, moved),
        "actual_expected_incurred": actual_expected_incurred(pair, differences),
        "walk": steps,
        "walk_detail": steps.assign(note=steps["segment"].map(changed).where(totals)),
        "restatements": restatements(pair, differences),
    }
    return {
        name: to_table(name, frame.assign(previous_valuation=previous.valuation))
        for name, frame in frames.items()
    }
