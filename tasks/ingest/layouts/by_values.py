"""Roles that a column's values settle, where its header does not."""

import re
from collections.abc import Callable
from datetime import date

from ....data_contracts.errors import Refused
from ....data_contracts.roles import LEDGER, TRIANGLE
from ....data_contracts.settings import Settings
from ....data_contracts.settings.input import InputSettings
from ..dates import Period, is_month_end, parse_age, parse_period
from ..engine import Connection
from ..raw import RawTable, Stated
from ..stated import constant_date, stated_date
from ..unused import holds_numbers
from .headers import Layout, MissingColumns, age_headers, candidates, named_columns, read_layout
from .loose import OTHER_DATES, words
from .measures import measure_in

_MOSTLY = 0.9
_ROWS = 2000


def _values(connection: Connection, table: RawTable, *columns: int) -> list[tuple[str, ...]]:
    texts = ", ".join(map(table.text, columns))
    rows = connection.execute(f"select {texts} from {table.relation} limit {_ROWS}").fetchall()
    return [row for row in rows if None not in row]


def _mostly(rows: list[tuple[str, ...]], test: Callable[..., object]) -> bool:
    return sum(bool(test(*row)) for row in rows) > _MOSTLY * len(rows)


def _period(text: str) -> Period | None:
    """Five digits are more often an amount than a date."""
    found = parse_period(text) or parse_period(text, False)
    return found if found and 1950 < found.start.year < 2100 and len(text) != 5 else None


def _is_age(text: str) -> bool:
    return parse_age(text) is not None


def _is_whole_period(text: str) -> bool:
    found = _period(text)
    return found is not None and (found.start.day == 1 or is_month_end(found.end))


def _free(table: RawTable, options: InputSettings) -> list[int]:
    """Columns to which no setting gives a role."""
    named = [named_columns(table.names, given) or [] for given in options.columns.values()]
    return [i for i, name in enumerate(table.names) if name and not any(i in at for at in named)]


def settle_timing(connection: Connection, table: RawTable, settings: Settings) -> None:
    """`Development Year` may hold ages, and `As At` may hold one date for the whole triangle."""
    if candidates(table.names, LEDGER, settings.input).keys() & {"claim_id", "transaction_date"}:
        return
    dated = [
        i
        for i in _free(table, settings.input)
        if "valuation" in candidates([table.names[i]], TRIANGLE, InputSettings())
    ]
    found, wide = candidates(table.names, TRIANGLE, settings.input), age_headers(table.names)
    timed = "development" in found or len({*dated, *found.get("valuation", [])}) > 1
    for i, name in enumerate(table.names if wide else ()):
        if re.fullmatch(r"(?i)(\d{4} ?ytd|ytd ?\d{4})", name):
            table.aliases[i] = str(_year_to_date(table, name, settings))
    for i in dated if timed or wide else ():
        values = _values(connection, table, i)
        if day := constant_date((text for (text,) in values), settings):
            table.stated = Stated(day, f"column '{table.headers[i]}'")
            table.aliases[i], table.derived_from = "", table.derived_from | {i}
        elif "development" not in found and not wide and _mostly(values, _is_age):
            table.aliases[i] = "development"


def _year_to_date(table: RawTable, header: str, settings: Settings) -> date:
    stated = stated_date(table, [], settings)
    for day in (settings.input.valued_at, stated and stated.day, settings.as_of):
        if day and str(day.year) in header:
            return day
    raise Refused(
        f"{table.name}: the column '{header}' does not say when it was valued; head it with its "
        "date, or give that with --as-of"
    )


def names_measures(connection: Connection, table: RawTable, column: int) -> bool:
    """Whether its values are such as `paid_loss` and `earned_premium`."""
    query = f"select distinct {table.text(column)} from {table.relation} limit 50"
    labels = [text for (text,) in connection.execute(query).fetchall() if text]
    measures = [measure for measure in map(measure_in, labels) if measure is not None]
    return len({*measures}) > 1 and 2 * len(measures) >= len(labels)


def layout_by_values(connection: Connection, table: RawTable, options: InputSettings) -> Layout:
    """As `read_layout`, but a missing role goes to the one spare column that could play it."""
    try:
        layout = read_layout(table, options)
    except MissingColumns as missing:
        if not all(_fill(connection, table, options, r, missing.ledger) for r in missing.roles):
            raise
        layout = read_layout(table, options)
    if layout.kind == "claims":  # If claims come more than once, its rows are transactions.
        claims = _values(connection, table, layout.columns["claim_id"])
        if len({*claims}) < _MOSTLY * len(claims):
            _fill(connection, table, options, "transaction_date", ledger=True)
            layout = read_layout(table, options)
    return layout


def fill_accident_date(connection: Connection, table: RawTable, options: InputSettings) -> None:
    """For a ledger that has no table of claims to take it from."""
    if not candidates(table.names, LEDGER, options).keys() & {"accident_date", "policy_date"}:
        _fill(connection, table, options, "accident_date", ledger=True)


def _fill(
    connection: Connection, table: RawTable, options: InputSettings, role: str, ledger: bool
) -> bool:
    found = candidates(table.names, LEDGER if ledger else TRIANGLE, options)
    taken = {i for columns in found.values() for i in columns}
    spare = {i: _values(connection, table, i) for i in _free(table, options) if i not in taken}
    spare = {i: values for i, values in spare.items() if len({*values}) > 1}
    dates = [i for i in spare if _mostly(spare[i], _period if ledger else _is_whole_period)]
    dates = [i for i in dates if not OTHER_DATES.search(words(table.headers[i]))]
    ages = [i for i in spare if _mostly(spare[i], _is_age) and len({*spare[i]}) < len(spare[i])]

    def in_order(earlier: int, later: int) -> bool:
        def test(*texts: str) -> bool:
            one, other = map(_period, texts)
            return bool(one and other and one.start <= other.end)

        return _mostly(_values(connection, table, earlier, later), test)

    if role in ("origin", "accident_date"):
        later = [*dates, *found.get("transaction_date" if ledger else "valuation", [])]
        fits = [i for i in dates if all(in_order(i, other) for other in later)]
    elif role in ("development", "transaction_date"):
        origins = found.get("accident_date" if ledger else "origin", [])
        fits = [i for i in dates if all(in_order(origin, i) for origin in origins)]
        fits += [] if ledger else ages
    else:  # What the amounts are is then judged from their header and titles, or asked.
        fits = [i for i in spare if i not in dates and holds_numbers(connection, table, i)]
        role, fits = (
            "amount",
            [i for i in fits if not re.search(r"(?i)\b(id|no)\b", table.names[i])],
        )
    if len(fits) != 1 or role in options.columns:
        return False
    table.aliases[fits[0]], header = role, table.headers[fits[0]]
    message = (
        f"it is taken as {role}, as no other column could be by its values; confirm with "
        f'--column "{role}={header}"'
    )
    table.warn("role_by_values", message, header)
    return True
