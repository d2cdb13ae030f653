"""Timestamps that carry a time zone, and so fall on different days in different places."""

from ...data_contracts.settings.input import InputSettings
from .engine import Connection, first, literal
from .findings import counted, setting
from .layouts.headers import Layout
from .raw import RawTable

_DATED = ("accident_date", "transaction_date", "report_date", "origin", "valuation", "development")
_ZONE = r" ?(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)$"
_ZONED = literal(rf"^\d{{4}}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?{_ZONE}")


def localise(
    connection: Connection, table: RawTable, layout: Layout, options: InputSettings
) -> None:
    """Move zoned dates to `input.time_zone`, or else warn if the choice of zone matters."""
    for column in sorted({layout.columns[role] for role in _DATED if role in layout.columns}):
        text = f"trim(c{column}::varchar)"
        zoned = f"regexp_matches({text}, {_ZONED})"
        if column in table.in_utc:
            _warn(connection, table, column, f"c{column}::timestamp")
        elif column in table.types:
            continue
        elif first(connection, f"select 1 from {table.sample} where {zoned} limit 1"):
            clock = f"try_cast(regexp_replace({text}, {literal(_ZONE)}, '') as timestamp)"
            if not options.time_zone:
                _warn(connection, table, column, f"case when {zoned} then {clock} end")
                continue
            zone = f"regexp_extract({text}, {literal(_ZONE)}, 1)"
            offset = f"if({zone} similar to '[A-Z]+', 'Z', {zone})"
            instant = f"try_cast({clock}::varchar || {offset} as timestamptz)"
            moved = f"timezone({literal(options.time_zone)}, {instant})::varchar"
            local = f"case when {zoned} then {moved} end"
            table.relation = (
                f"(select * replace (coalesce({local}, c{column}::varchar) as c{column}) "
                f"from {table.relation})"
            )
            table.read_as.append(f"'{table.headers[column]}' is moved to {options.time_zone}")


def _warn(connection: Connection, table: RawTable, column: int, clock: str) -> None:
    """Midnight is plainly a date. Another time is at risk if some zone has it in another month."""
    count, example = first(
        connection,
        f"""select count(*), max(clock)::varchar
            from (select {clock} as clock from {table.relation})
            where clock::time <> time '00:00'
                and month(clock - interval 12 hour) <> month(clock + interval 14 hour)""",
    )
    if count:
        message = (
            f"the timestamps have a time zone, and count on the day shown there. In another zone "
            f"{counted(count, 'row')}, such as {example}, could be in a different month, and so a "
            f"different period; give the zone of your books, as in "
            f"{setting('input.time_zone', 'Europe/Zurich')}"
        )
        table.warn("time_zone", message, table.headers[column])
