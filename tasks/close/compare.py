"""The compare stage."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from ...data_contracts.tables import SCHEMAS, build_table
from ..runtime.pieces import Tables, as_parts, of_parts
from ..runtime.runtime import Runtime
from ..segments.segment import parts_in
from .actual_expected import actual_expected, actual_expected_incurred, outlook_of
from .causes import Causes, causes_of
from .exchange import in_reporting_currency
from .journal import balances, claims_moved, journal, movements_since
from .judgements import aged
from .pair import Pair, Previous, plain_text, to_table, year_start
from .restatements import history_differences, restatements
from .revaluation import Today
from .walk import movements, walk

_TABLES = ("actual_expected", "actual_expected_incurred", "walk", "walk_detail", "restatements")


@plain_text
def compare(
    today: Today,
    tables: Tables,
    previous: Previous | None,
    openings: Mapping[str, Previous] = {},
    runtime: Runtime | None = None,
) -> dict[str, pa.Table]:
    """The tables of the close. Nothing is compared with a run that is valued later than today."""
    valuation, settings = today.book.valuation, today.settings
    previous = previous if previous and previous.valuation <= valuation else None
    now, triangles = balances(tables), today.book.triangles
    years = {name: year_start(settings, triangle.grid) for name, triangle in triangles.items()}
    periods = {"month": previous, **openings} if previous else {}
    moved = [
        movements_since(now, tables, opening, years).assign(period=period)
        for period, opening in periods.items()
    ]
    claims = (
        [claims_moved(own, previous.valuation) for own in triangles.values()] if previous else []
    )
    found = {
        "journal": to_table(SCHEMAS["journal"], journal(now, previous)),
        "movements": to_table(SCHEMAS["movements"], pd.concat(moved or [pd.DataFrame()])),
        "claim_movements": build_table("claim_movements", filter(None, claims)),
        "judgements": build_table(
            "judgements", (a._asdict() for a in aged(settings, valuation, previous))
        ),
        **(today.review.tables if today.review else {}),
    }
    if previous is None:
        return found | {name: build_table(name, []) for name in _TABLES}
    return found | _walked(today, tables, previous, runtime or Runtime())


def _walked(
    today: Today, tables: Tables, previous: Previous, runtime: Runtime
) -> dict[str, pa.Table]:
    valuation = today.book.valuation
    pair = Pair(tables, previous, valuation, {n: t.grid for n, t in today.book.triangles.items()})
    differences = history_differences(pair)
    causes = causes_of(pair, today, differences, runtime)
    outlook, outlook_of_parts = outlook_of(pair, today.review)
    changes = _changes(pair, differences, causes, outlook)
    if len(causes.of_parts) and (earlier := of_parts(previous.tables)):
        split = {name: one for name, one in today.segments.items() if one.is_split}
        grids = {name: part.data.grid for name, part in parts_in(split).items()}
        parts = Pair(of_parts(tables), replace(previous, tables=earlier), valuation, grids)
        said = {
            p.name: causes.changed[n] for n in split.keys() & causes.changed for p in split[n].parts
        }
        own = causes._replace(effects=causes.of_parts, changed=said)
        changes |= as_parts(_changes(parts, history_differences(parts), own, outlook_of_parts))
    return changes


def _commonest(changed: Mapping[str, str], pair: Pair) -> str | None:
    """What the portfolio's row says of the changed settings."""
    if not changed:
        return None
    words, count = Counter(changed.values()).most_common(1)[0]
    return (
        words if count == len(pair.grids) else f"In {count} of {len(pair.grids)} segments. {words}"
    )


def _changes(
    pair: Pair, differences: pd.DataFrame, causes: Causes, outlook: pd.DataFrame
) -> dict[str, pa.Table]:
    moved = movements(pair, differences, causes.effects)
    frames = in_reporting_currency(
        pair,
        {
            "actual_expected": actual_expected(pair, moved),
            "actual_expected_incurred": actual_expected_incurred(pair, differences, outlook),
            "walk": walk(pair, moved, causes.remarks),
            "restatements": restatements(pair, differences),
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
