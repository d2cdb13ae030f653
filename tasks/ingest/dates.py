"""Dates and period labels, in the ways that people and systems write them."""

import calendar
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.vocabulary import english
from .findings import Choices, ask, setting
from .raw import RawTable

TIME = r"[T :]+\d{1,2}:\d{2}.*$"
EARLY_CLOSE, LATE_CLOSE = 7, 22
"""Books closed by the first of these days are the last month's, and from the second, this one's."""
_ENGLISH = "january february march april may june july august september october november december"
MONTH_NAMES = {
    name[:length]: number
    for number, name in enumerate(_ENGLISH.split(), 1)
    for length in (3, 4, len(name))
}
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_EITHER_WAY = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d{2})")
_TWO_NUMBERS = re.compile(r"(?:[afpu]y ?)?([12]\d{3}) ?[-/] ?(\d\d|\d{4})", re.ASCII)
_EXCEL_EPOCH = date(1899, 12, 30)
_TO_1904 = date(1904, 1, 1) - _EXCEL_EPOCH


class Period(NamedTuple):
    """A year, quarter or month; or, if `months` is 0, a day."""

    start: date
    months: int = 0

    @property
    def end(self) -> date:
        if not self.months:
            return self.start
        year, month = divmod(self.start.year * 12 + self.start.month + self.months - 2, 12)
        return date(year, month + 1, calendar.monthrange(year, month + 1)[1])


def is_month_end(day: date) -> bool:
    return (day + timedelta(days=1)).day == 1


def is_financial(label: str) -> bool:
    return bool(re.match(r"(?i)\s*fye?[ _'-]?\d+\s*(q\d)?$", label))


def names_year(label: str) -> bool:
    """As `2024`, `FY24` and `2023/24` do."""
    period = parse_period(label)
    return period.months == 12 if period else bool(_TWO_NUMBERS.fullmatch(_tidy(label)))


def first_month(settings: Settings, labels: Iterable[str] = ()) -> int:
    """The month in which the year labelled Y starts, counting January of Y as 1; so -5 for July
    of the year before."""
    month = settings.triangles.year_start or 1
    named_by = settings.input.year_labels or ("end" if any(map(is_financial, labels)) else "start")
    return month - 12 if named_by == "end" and month > 1 else month


def read_periods(texts: Iterable[str], table: RawTable, settings: Settings) -> dict[str, Period]:
    """Those of a table's labels that can be read, all in one order of day and month."""
    texts = sorted(set(texts))
    order = _date_order(texts, table, settings.input.date_order)
    year_start = first_month(settings, texts)
    periods = {text: parse_period(text, order == "day_first", year_start) for text in texts}
    periods |= _fiscal_years(texts, table, settings.triangles.year_start)
    serials = {x: day for x, day in periods.items() if day and re.fullmatch(r"\d{5}(\..*)?", x)}
    if serials:
        system = ", counted from 1904 as this workbook does" if table.from_1904 else ""
        table.read_as.append(f"five-digit dates are Excel serial numbers{system}")
    if table.from_1904:
        periods |= {text: Period(day.start + _TO_1904) for text, day in serials.items()}
    return {text: period for text, period in periods.items() if period}


@lru_cache(maxsize=4096)
def parse_period(text: str, day_first: bool = True, year_start: int = 1) -> Period | None:
    try:
        return _parse(_tidy(text), day_first, year_start)
    except (ValueError, KeyError):
        return None


def parse_age(text: str) -> int | None:
    """An age or lag, as in `12`, `12.0`, `12 months` or `Dev 1`."""
    text = unicodedata.normalize("NFKC", english(text)).strip().lower()
    if re.fullmatch(r"(at )?(the )?end of (the )?\w+ year", text):
        return 0
    if later := re.fullmatch(r"(\w+) years? later", text):
        return _NUMBERS.index(later[1]) if later[1] in _NUMBERS else parse_age(later[1])
    number = r"-?\d{1,3}(?:[.,]0+)?|\d(?:\.\d+)?e\+?0*[0-2]"
    unit = r"(?:dev(?:elopment)?[ _.]*)?(?:year|yr|month|period|qtr|quarter)?"
    before = rf"[xdm]|n ?\+|dy|dq|lag|age|{unit}"
    match = re.fullmatch(rf"(?:{before})[ _]?({number}) ?(?:m|mos?|mths|months?|&? ?\+)?\.?", text)
    age = float(match[1].replace(",", ".")) if match else 0.5
    return int(age) if age.is_integer() else None


def _tidy(text: str) -> str:
    text = re.sub(TIME, "", unicodedata.normalize("NFKC", text).strip())
    if not text.replace("-", "").isdigit():
        text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", english(text).lower())
    return re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", text)


def _fiscal_years(texts: list[str], table: RawTable, year_start: int | None) -> dict[str, Period]:
    """Labels such as 2007-08 or 2020/2021, unless the table's other labels show them as months."""
    pairs = [m for text in texts if (m := _TWO_NUMBERS.fullmatch(_tidy(text)))]
    years = {m[0]: int(m[1]) for m in pairs if (int(m[1]) + 1) % 10 ** len(m[2]) == int(m[2])}
    months = [m for m in pairs if m[0] not in years and int(m[2]) <= 12]
    if months or not years or (len(years) == 1 and parse_period(min(years))):
        return {}
    if not year_start:
        raise ask(f"{table.name}: {min(years)} is a fiscal year", year_starts(7, 4, 10))
    starts = {text: years[_tidy(text)] for text in texts if _tidy(text) in years}
    return {text: Period(date(year, year_start, 1), 12) for text, year in starts.items()}


def year_starts(*months: int) -> Choices:
    return {f"it starts in {calendar.month_name[n]}": {"triangles.year_start": n} for n in months}


def _date_order(texts: list[str], table: RawTable, given: str | None) -> str | None:
    matches = [match for text in texts if (match := _EITHER_WAY.fullmatch(_tidy(text)))]
    if not matches:
        return given
    day_first = [m[0] for m in matches if int(m[1]) > 12 >= int(m[3])]
    month_first = [m[0] for m in matches if int(m[3]) > 12 >= int(m[1])]
    differing = [m[0] for m in matches if int(m[1]) != int(m[3])]
    fix = f'set {setting("input.date_order", "day_first")}, or "month_first"'
    if not given and day_first and month_first:
        raise Refused(
            f"{table.name}: the date {day_first[0]} is day first but {month_first[0]} is month "
            f"first; correct the one that is wrong, or {fix}"
        )
    if not (given or day_first or month_first) and differing:
        raise ask(
            f"{table.name}: the date {differing[0]} is ambiguous, and no other date settles it",
            {f"the {x} is first": {"input.date_order": f"{x}_first"} for x in ("day", "month")},
        )
    order = given or ("month_first" if month_first else "day_first")
    short = "; two-digit years are 1969 to 2068" if any(len(m[4]) == 2 for m in matches) else ""
    table.read_as.append(f"dates are {order.replace('_', ' ')}{short}")
    return order


def _year(digits: str) -> int:
    return int(digits) if len(digits) > 2 else 1969 + (int(digits) - 69) % 100


def _parse(text: str, day_first: bool, year_start: int) -> Period | None:
    def match(pattern: str) -> re.Match[str] | None:
        return re.fullmatch(pattern, text, re.ASCII)

    def part(year: str, number: str, months: int) -> Period:
        years, month = divmod(year_start - 1 + (int(number) - 1) * months, 12)
        return Period(date(_year(year) + years, month + 1, 1), months)

    compact = r"(\d{4})(\d\d)(\d\d)(?:\.0+|t?\d{6})?"
    if m := match(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)") or match(compact):
        return Period(date(int(m[1]), int(m[2]), int(m[3])))
    if m := _EITHER_WAY.fullmatch(text):
        day, month = (m[1], m[3]) if day_first else (m[3], m[1])
        return Period(date(_year(m[4]), int(month), int(day)))
    if m := match(r"fye?[ _'-]?(\d\d)"):
        return part(m[1], "1", 12)
    text = re.sub(r"^(?:fye|[acfpur]y|uwy?|yoa)[ _-]?(?=\d)|(?<=\d) ?\*+$", "", text)
    if m := match(r"(\d{4})(?:\.0+)?"):
        return part(m[1], "1", 12)
    if m := match(r"([12])[,.' ](\d{3})"):  # A year, formatted as an amount.
        return part(m[1] + m[2], "1", 12)
    if m := match(r"(\d{4}|\d\d)[-/_. ]*(?:(?:q|qtr|t) ?([1-4])|(?:h|hy|s) ?([12]))"):
        return part(m[1], m[2] or m[3], 3 if m[2] else 6)
    if m := match(r"(?:(?:q|qtr|t) ?([1-4])|([1-4])q)[-/_.' ]*(\d{4}|\d\d)"):
        return part(m[3], m[1] or m[2], 3)
    if m := match(r"(?:(?:h|hy|s)([12])|([12])h)[-/_.' ]*(\d{4}|\d\d)"):
        return part(m[3], m[1] or m[2], 6)
    if m := match(r"(\d{4})[-/m](\d\d?)") or match(r"(\d{4})(\d\d)(?:\.0+)?"):
        return Period(date(int(m[1]), int(m[2]), 1), 1)
    if m := match(r"(\d\d?)[-/.](\d{4})"):
        return Period(date(int(m[2]), int(m[1]), 1), 1)
    if m := match(r"(\d{5})(?:\.\d+(?:e0)?)?"):
        return Period(_EXCEL_EPOCH + timedelta(int(m[1])))
    if m := match(r"(\d\d?)[-/. ]*([a-z]+)[-/., ]*(\d{4}|\d\d)"):
        return Period(date(_year(m[3]), MONTH_NAMES[m[2]], int(m[1])))
    if m := match(r"([a-z]+)[-/. ]*(\d\d?)[-/, ]+(\d{4})"):
        return Period(date(int(m[3]), MONTH_NAMES[m[1]], int(m[2])))
    if m := match(r"(\d{4})[-/. ]*([a-z]+)"):
        return Period(date(int(m[1]), MONTH_NAMES[m[2]], 1), 1)
    if m := match(r"([a-z]+)[-/. ]*(\d{4}|\d\d)"):
        return Period(date(_year(m[2]), MONTH_NAMES[m[1]], 1), 1)
    return None
