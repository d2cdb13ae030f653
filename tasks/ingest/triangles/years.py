"""Financial years, which the input's words or labels may show where no setting does."""

import re
from collections.abc import Callable

from ....data_contracts.roles import plain
from ....data_contracts.settings import Settings
from ..dates import is_financial, is_month_end, names_year, parse_period, year_starts
from ..engine import Connection
from ..findings import Choices, ask, setting
from ..layouts.headers import Layout
from ..layouts.loose import words
from ..raw import RawTable
from ..stated import stated_year

_ENDS = ("end", "start")


def financial_year(
    connection: Connection,
    tables: list[tuple[RawTable, Layout]],
    covers: list[RawTable],
    settings: Settings,
) -> Callable[[Settings], Settings]:
    """What completes the settings by which each table is read, so that all have one calendar."""
    month, named_by = settings.triangles.year_start, settings.input.year_labels
    for table, layout in tables:
        labels = _labels(connection, table, layout)
        stated = next(filter(None, map(stated_year, [table, *covers])), None)
        header = table.headers[layout.columns["origin"]]
        financial = next(filter(is_financial, labels), header if plain(header) == "fy" else None)
        if stated and any(map(names_year, labels)) and stated[0] > 1 and month in (None, stated[0]):
            named_by = named_by or stated[1] or _naming(table, labels, financial, month)
            month, why = stated[0], f"'{stated[2]}'"
        elif financial and month:
            named_by, why = named_by or "end", f"'{financial}'"
        else:
            said = header if re.search(r"\b(financial|fiscal) y", words(header)) else None
            if (label := financial or said) and not (stated or month):
                _check_calendar_year(table, label, labels, settings)
            continue
        table.read_as.append(f"years start in month {month}, and are named by their {named_by}")
        if month > 1 and named_by == "end" and not settings.input.year_labels:
            message = (
                f"going by {why}, years are named by their end, so 2024 starts on "
                f"2023-{month:02}-01. Results and settings name an origin by its start. If 2024 "
                f"starts in 2024, set {setting('input.year_labels', 'start')}"
            )
            table.warn("financial_years", message)
        break

    def completed(given: Settings) -> Settings:
        triangles = given.triangles.model_copy(update={"year_start": month})
        options = given.input.model_copy(update={"year_labels": named_by})
        return given.model_copy(update={"triangles": triangles, "input": options})

    return completed


def _naming(table: RawTable, labels: list[str], financial: str | None, month: int | None) -> str:
    """For years that are described only by their months, such as `July to June`."""
    if financial:
        return "end"
    if month or not any(period.months == 12 for period in map(parse_period, labels) if period):
        return "start"
    choices: Choices = {f"they are named by their {x}": {"input.year_labels": x} for x in _ENDS}
    raise ask(f"{table.name}: its years are not calendar years", choices)


def _labels(connection: Connection, table: RawTable, layout: Layout) -> list[str]:
    """Some of its origins and valuations."""
    roles = [role for role in ("origin", "valuation") if role in layout.columns]
    texts = ", ".join(table.text(layout.columns[role]) for role in roles)
    found = connection.execute(f"select distinct unnest([{texts}]) from {table.sample} order by 1")
    return [*layout.ages.values(), *(text for (text,) in found.fetchall() if text)]


def _check_calendar_year(
    table: RawTable, label: str, labels: list[str], settings: Settings
) -> None:
    """A financial year is the calendar year only if no date speaks against it."""
    days = [p.end for p in map(parse_period, labels) if p and not p.months]
    days += [table.stated.day] if table.stated else []
    days += [settings.as_of] if settings.as_of else []
    if months := sorted({day.month % 12 + 1 for day in days if is_month_end(day)} - {1}):
        choices: Choices = {
            f"{meaning}, and is named by its end": {**given, "input.year_labels": "end"}
            for meaning, given in year_starts(*months).items()
        }
        raise ask(f"{table.name}: '{label}' is a financial year", choices | year_starts(1))
    if any(map(names_year, labels)) and not any(parse_period(x) for x in labels if names_year(x)):
        return  # Labels such as 2023/24 are asked about when they are read.
    message = (
        f"'{label}' is taken as a calendar year; if it is not, give its first month, as in "
        f"{setting('triangles.year_start', 7)}"
    )
    table.warn("financial_years", message)
