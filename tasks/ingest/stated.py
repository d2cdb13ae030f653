"""What a table says of the date of its latest diagonal, and of its financial year."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

from ...data_contracts.settings import Settings
from ...data_contracts.vocabulary import english
from .dates import MONTH_NAMES, is_month_end, names_year, parse_period
from .raw import RawTable, Stated

_MONTH = f"(?:{'|'.join(sorted(MONTH_NAMES, key=len, reverse=True))})(?![a-z])"
_DAY = r"\d\d?(?:st|nd|rd|th|er)?"
_DATE = re.compile(
    rf"(?<![a-z\d])(?:\d{{4}}[-/. ]\d\d[-/. ]\d\d|\d{{8}}|\d\d?[-/.]\d\d?[-/.](?:\d\d){{1,2}}|"
    rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*\d{{4}}|\d\d?[-/ ]*{_MONTH}[-/ ]*\d\d(?! \d)|"
    rf"{_MONTH}[. ]*{_DAY},? \d{{4}}|{_MONTH}[-/. ]*\d{{4}}|{_MONTH} ?[-']\d\d|"
    r"\d{4}[- ]?q[1-4]|(?:q[1-4]|[1-4]q)[- ]?\d{4}|\d{4}-0\d|\d\d[/.]\d{4})(?!\d)"
)
_VALUED = re.compile(r"\b(as ?(at|of)|e?valu(ed|ation)|data (at|to|through)|position at|cut.?off)")
_OTHER = r"\b(prior|previous|last|next|rates?|printed|run(?!.?off)|prepared|created|updated)\b"
_START = r"\b(from|since|start|begin|commenc)"
_YEAR = re.compile(
    rf"\b(?:(?:years?|fy|12 months|twelve months)[- ](end|(?<=months )to|start|begin|commenc)\w*"
    rf"|f?y/?e)\W+(?:on |in )?(?:{_DAY}\W*)?({_MONTH})"
)
_SPAN = re.compile(rf"\b({_MONTH}) ?(?:to|-|\u2013) ?(?:{_DAY} )?({_MONTH})")


def _said(text: str) -> str:
    return " ".join(english(text).lower().replace("_", " ").split())


def remarks(rows: Iterable[Sequence[str]]) -> list[str]:
    """The lines of a sheet that speak of a valuation date or of a financial year."""
    lines = (" ".join(filter(None, row)) for row in rows)
    worded = (line for line in lines if re.search(r"[^\W\d]{2}", line))
    return [line for line in worded if _VALUED.search(_said(line)) or _YEAR.search(_said(line))]


def constant_date(cells: Iterable[str], settings: Settings) -> date | None:
    """That of a column which holds one date throughout, and perhaps a word such as `Total`."""
    labels = list({cell for cell in cells if re.search(r"\d", cell)})
    if len(labels) == 1 and not parse_period(labels[0]):
        labels = _DATE.findall(_said(labels[0]))
    return None if any(map(names_year, labels)) else _last_day(labels, settings)


def _last_day(labels: list[str], settings: Settings) -> date | None:
    """If there is just one."""
    if len(labels) != 1:
        return None
    orders = {"day_first": [True], "month_first": [False], None: [True, False]}
    periods = (parse_period(labels[0], order) for order in orders[settings.input.date_order])
    days = {period.end for period in periods if period}
    return min(days, key=lambda day: (not is_month_end(day), day), default=None)


def _dates(line: str, sure: bool) -> list[str]:
    """Those after words such as `as at`; or unless `sure`, any that could be the valuation's."""
    said = _said(line)
    if keyword := _VALUED.search(said):
        other = re.search(f"{_OTHER}\\W*$", said[: keyword.start()])
        return [] if other else _DATE.findall(said, keyword.end())
    said = said.rpartition(" to ")[2]
    return [] if sure or re.search(f"{_OTHER}|{_START}", said) else _DATE.findall(said)


def stated_date(table: RawTable, covers: list[RawTable], settings: Settings) -> Stated | None:
    """From its titles, its sheet, or the unread sheets of its workbook; or else from its name."""
    names = [table.sheet or "", table.file.rpartition("/")[2].rpartition(".")[0]]
    on_covers = [line for cover in covers if cover.file == table.file for line in cover.remarks]
    places = [table.titles, table.remarks, names, on_covers]
    for sure, lines in [*((True, own) for own in places), (False, table.titles), (False, names)]:
        found = {day: line for line in lines if (day := _last_day(_dates(line, sure), settings))}
        if len(found) == 1:
            ((day, line),) = found.items()
            return Stated(day, f"'{line.strip()[:80]}'", sure)
    return None


def stated_year(table: RawTable) -> tuple[int, str | None, str] | None:
    """From such as `years ended 30 June`: the first month, `end` or `start`, and the words."""
    for line in (*table.headers, *table.titles, *table.remarks):
        if found := _YEAR.search(_said(line)):
            month, ends = MONTH_NAMES[found[2]], found[1] in ("end", "to", None)
            return (month % 12 + 1, "end", found[0]) if ends else (month, "start", found[0])
        if (span := _SPAN.search(_said(line))) and MONTH_NAMES[span[1]] == MONTH_NAMES[span[2]] + 1:
            return MONTH_NAMES[span[1]], None, span[0]
    return None
