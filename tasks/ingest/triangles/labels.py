"""The origins, ages and valuation dates of a triangle's cells, from their labels."""

import re

import pandas as pd

from ....data_contracts.errors import Refused
from ....data_contracts.roles import MEASURES, VOLUMES
from ....data_contracts.settings import Settings
from ....models.core.grid import month_number, month_start
from ..dates import Period, first_month, parse_age, parse_period, read_periods
from ..findings import ask, counted, setting
from ..layouts.headers import Layout
from ..raw import RawTable, Stated
from ..stated import constant_date

MONTH_LABEL = 0
"""The `valuation_day` of a label that names a month, and no day in it."""
_EARLIER = r"(?i)\b(?:prior|earlier|before|previous|older|pre)\b|^<"


def read_labels(
    cells: pd.DataFrame, table: RawTable, layout: Layout, settings: Settings
) -> pd.DataFrame:
    """The rows of data: `origin` and `valuation` as month numbers, `development` as given."""
    if layout.segment:
        _fill_down(cells, "segment", table)
    if layout.kind == "triangle":
        _fill_down(cells, "origin_label", table)
        _settle_timing(cells, table, layout, settings)
    elif "valuation" in cells and _are_volumes_across(cells):
        layout.kind, named = "volumes", cells["origin_label"].nunique() > 1
        segment = cells["origin_label" if named else "segment"]
        cells = cells.assign(segment=segment, origin_label=cells["valuation"])
        cells = cells[cells["skipped"].isna()].drop(columns="valuation")
    elif "valuation" in cells and _is_transposed(cells):
        cells = cells.rename(columns={"valuation": "origin_label", "origin_label": "development"})
        aged = cells["development"].map(parse_age, "ignore").notna()
        cells = cells[~_footer(cells["development"], cells["row"], aged, table)]
        table.read_as.append("origins run across, and ages down")
    elif "valuation" in cells and _has_dates_down(cells):
        cells = cells.rename(columns={"valuation": "origin_label", "origin_label": "valuation"})
        dated = cells["valuation"].map(parse_period, "ignore").notna()
        cells = cells[~_footer(cells["valuation"], cells["row"], dated, table)]
        cells = cells[dated | cells["skipped"].isna()]
        table.read_as.append("origins run across, and valuations down")
    cells = cells[~_earlier_origins(cells, table)]
    timing = "valuation" if "valuation" in cells else "development"
    labels = set(cells["origin_label"].dropna())
    if timing == "valuation":
        labels |= set(cells["valuation"].dropna())
    periods = read_periods(labels, table, settings)
    origins = _numbered_origins(cells, table, settings) or periods

    dated = cells["origin_label"].isin(origins)
    idle = cells["skipped"].notna() & ~dated
    if layout.kind == "wide triangle" and "development" in cells:
        idle |= cells["skipped"].notna() & cells["development"].map(parse_age, "ignore").isna()
    for what, rows in cells[idle].groupby("skipped")["row"]:
        table.read_as.append(f"passed over {counted(rows.nunique(), f'{what} row')}")
    if layout.kind == "wide triangle":
        under = _footer(cells["origin_label"][~idle], cells["row"][~idle], dated[~idle], table)
        idle |= under.reindex(cells.index, fill_value=False)
    cells = cells[~idle].drop(columns="skipped").reset_index(drop=True)
    _read_origins(cells, origins)
    if timing in cells:
        _read_timing(cells, timing, periods)
    if "lag" in cells:
        _check_lags(cells.pop("lag"), cells, table, layout)
    return cells


def _settle_timing(
    cells: pd.DataFrame, table: RawTable, layout: Layout, settings: Settings
) -> None:
    """Keep one of development and valuation, going by what the column holds."""
    columns = layout.columns
    if "development" in columns and "valuation" in columns:
        dates = cells["valuation"].dropna().unique()
        if day := constant_date(dates, settings):
            table.stated = Stated(day, f"column '{table.headers[columns['valuation']]}'")
        if not day and len(dates) > 1 and not _holds_ages(cells["valuation"]):
            cells["lag"], columns["lag"] = cells.pop("development"), columns.pop("development")
        else:
            del cells["valuation"], columns["valuation"]
    given = "development" if "development" in columns else "valuation"
    held = "development" if _holds_ages(cells[given]) else "valuation"
    cells[held], columns[held] = cells.pop(given), columns.pop(given)


def _check_lags(lags: pd.Series, cells: pd.DataFrame, table: RawTable, layout: Layout) -> None:
    """Given beside the valuation dates, each lag must stand for one age, give or take a year."""
    table.also_used.add(column := layout.columns.pop("lag"))
    ages = cells["valuation"] - cells["origin"]
    odd = (ages - ages.groupby(lags).transform("median")).abs() >= 12
    if odd.any():
        lag, date = table.headers[column], table.headers[layout.columns["valuation"]]
        raise ask(
            f"{table.name}, row {cells['row'][odd].iloc[0]}: '{lag}' and '{date}' disagree",
            {
                f"'{lag}' is right": {"input.columns": {"development": lag, "valuation": ""}},
                f"'{date}' is right": {"input.columns": {"development": "", "valuation": date}},
            },
        )


def _holds_ages(labels: pd.Series) -> bool:
    counts = labels.value_counts()
    ages = sum(n for label, n in counts.items() if parse_age(str(label)) is not None)
    return 2 * ages >= counts.sum()


def _are_volumes_across(cells: pd.DataFrame) -> bool:
    """Whether premium or exposure has origins across, and any segments down."""
    labels = cells["origin_label"].dropna().unique()
    return (
        bool({*cells} & {*VOLUMES})
        and not {*cells} & {*MEASURES, "reported", "amount"}
        and not any(map(parse_period, labels))
    )


def _is_transposed(cells: pd.DataFrame) -> bool:
    """Under periods, rows are ages if the first period has the most, and else numbered origins."""
    sizes = cells.groupby("valuation", sort=False).size()
    return _holds_ages(cells["origin_label"]) and len(sizes) > 1 and sizes.iloc[0] > sizes.iloc[-1]


def _has_dates_down(cells: pd.DataFrame) -> bool:
    """With periods both down and across, origins are the ones that come first in each cell."""
    given = cells[cells.columns.intersection([*MEASURES, "reported", "amount"])].any(axis=1)
    pairs = cells.loc[given, ["origin_label", "valuation"]].dropna().drop_duplicates()
    periods = [(parse_period(down), parse_period(across)) for down, across in pairs.to_numpy()]
    known = [(down, across) for down, across in periods if down and across]
    later = sum(down.start > across.end for down, across in known)
    return later > 0 and not any(across.start > down.end for down, across in known)


def _numbered_origins(
    cells: pd.DataFrame, table: RawTable, settings: Settings
) -> dict[str, Period]:
    """The periods of origins that are numbered 1, 2, 3; nothing if they are dated."""
    labels = cells["origin_label"][cells["skipped"].isna()].dropna()
    numbers = {
        x: n for x in labels.unique() if not parse_period(x) and (n := _number(x)) is not None
    }
    if 2 * labels.isin(numbers).sum() <= len(labels):
        return {}
    given, least = settings.input.first_origin, min(numbers.values())
    if given is None:
        raise Refused(
            f"{table.name}: the origins are numbered from {least}, not dated. Give the period of "
            f"the first, such as 2020, 2020Q1 or 2020-01: set {setting('input.first_origin', 2020)}"
        )
    first = parse_period(str(given), True, first_month(settings, [str(given)]))
    if first is None or not first.months:
        raise Refused(
            f"input.first_origin is {given}, not a period such as 2020, 2020Q1 or 2020-01"
        )
    table.read_as.append(f"origin {least} is {given}")
    table.first_number, start = least, month_number(first.start)
    return {
        label: Period(month_start(start + (number - least) * first.months), first.months)
        for label, number in numbers.items()
    }


def _number(label: str) -> int | None:
    """As in `3` or `Year 3`, or counting back to the newest as in `N-2`."""
    if back := re.fullmatch(r"(?i)N(?: ?- ?(\d\d?))?", label):
        return -int(back[1] or 0)
    found = re.fullmatch(r"(?i)[a-z ]{0,16}(\d{1,3})(?:\.0+)?", label)
    return int(found[1]) if found else None


def _fill_down(cells: pd.DataFrame, column: str, table: RawTable) -> None:
    """Pivot tables and merged cells give a label only on the first row of its group."""
    data = cells[column][cells["skipped"].isna()]
    by_row = data.groupby(cells["row"]).first()
    if 2 * by_row.isna().sum() >= len(by_row) > 0 and pd.notna(by_row.iloc[0]):
        cells.loc[data.index, column] = data.ffill()
        what = column.removesuffix("_label")
        table.note("filled_down", f"a row with no {what} takes that of the row above")


def _earlier_origins(cells: pd.DataFrame, table: RawTable) -> pd.Series:
    """A row that lumps all earlier origins together has no age, so cannot be developed."""
    lumped = cells["origin_label"].fillna("").str.contains(_EARLIER)
    if lumped.any():
        message = (
            f"the row '{cells['origin_label'][lumped].iloc[0]}' is passed over, as it is not one "
            "origin; the reserve leaves out whatever is unpaid on it"
        )
        table.warn("earlier_origins", message)
    return lumped


def _footer(labels: pd.Series, row: pd.Series, dated: pd.Series, table: RawTable) -> pd.Series:
    """Rows of averages or factors under a wide triangle. A mistyped origin is not one of them."""
    labels = labels.fillna("")
    worded = labels.str.contains(r"[^\W\d]{3}") & ~labels.str.contains(
        r"(?:19|20)\d\d\W*\w{0,9}\W*$"
    )
    footer = (row > row[dated].max()) & (worded | (labels == ""))
    if footer.any():
        rows, named = row[footer], [x for x in labels[footer].unique() if x]
        such_as = f", such as '{named[0]}'" if named else ""
        message = (
            f"{counted(rows.nunique(), 'row')} under the triangle with no origin or age{such_as}: "
            f"passed over, from row {rows.min()}"
        )
        (table.note if named else table.warn)("rows_not_read", message)
    return footer


def _unreadable(cells: pd.DataFrame, role: str, labels: pd.Series, cause: str) -> None:
    bad = labels.notna() & cells[role].isna()
    if bad.any():
        cells["unreadable"] = cells["unreadable"].astype(object)
        cells.loc[bad, "unreadable"] = f"{role}:'" + labels[bad].str[:60] + f"' {cause}"


def _read_origins(cells: pd.DataFrame, periods: dict[str, Period]) -> None:
    """`origin_months` is the length that the label implies: 0 for a start date, -1 for an end."""
    months, lengths = {}, {}
    for label, period in periods.items():
        ends = not period.months and period.start == Period(period.start.replace(day=1), 1).end
        if period.start.day == 1 or ends:
            months[label] = month_number(period.start)
            lengths[label] = -1 if ends else period.months
    labels = cells["origin_label"]
    cells["origin"] = labels.map(months).astype(float)
    cells["origin_months"] = labels.map(lengths).astype(float)
    cause = "is not a year, quarter, month, or the first or last day of one"
    _unreadable(cells, "origin", labels, cause)


def _read_timing(cells: pd.DataFrame, timing: str, periods: dict[str, Period]) -> None:
    """A valuation is left in the month of its label; `valuation_day` says where in it."""
    labels = cells[timing]
    if timing == "development":
        values = {label: parse_age(label) for label in labels.dropna().unique()}
        cause = "is not a whole number of months or lags"
    else:
        values = {label: month_number(period.end) for label, period in periods.items()}
        days = {x: MONTH_LABEL if p.months == 1 else p.end.day for x, p in periods.items()}
        cells["valuation_day"], cells["valuation_label"] = labels.map(days).astype(float), labels
        longer = [label for label, period in periods.items() if period.months > 1]
        cells["timed_by"] = labels.isin(longer).map({True: "periods", False: "dates"})
        cause = "is not a date or a period"
    cells[timing] = labels.map(values).astype(float)
    _unreadable(cells, timing, labels, cause)
