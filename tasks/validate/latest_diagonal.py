"""The date of a triangle's latest diagonal, which lags and calendar years leave open."""

import re
from collections.abc import Mapping
from datetime import date
from math import gcd

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ...models.core.grid import month_end, month_number
from ..ingest.dates import LATE_CLOSE
from ..ingest.findings import Choices, as_options, ask
from ..ingest.raw import Stated
from .verdict import Verdict

_SETTING = "input.earlier_diagonals"
_READINGS = {
    "same_month": "every diagonal is at that time of its period, as with ages 6, 18, 30",
    "period_ends": "the earlier diagonals are at period ends, and only the latest is short",
}
_EXTRACT_MONTHS = 3
"""A day that is no month end, and comes this soon after the latest diagonal, dates the extract."""


def date_latest_diagonal(
    cells: pd.DataFrame, length: int, role: str, changes: bool, settings: Settings, verdict: Verdict
) -> None:
    """Move each `valuation` and `age` to suit a date that the settings or the input state.

    `role` is a measure that the cells have, and `changes` says that it is incremental.
    """
    dated = cells.dropna(subset=["valuation", role])
    dated = dated[(dated[role] != 0) | (dated["age"] == dated["age"].min())]
    if dated.empty:
        return
    last, options = int(dated["valuation"].max()), settings.input
    step = gcd(length, *np.diff(np.unique(dated["valuation"])).astype(int))
    numbers = cells.loc[cells["valuation"] == last, "source"].unique()
    name, kinds = verdict.sources[numbers[0]].name, {*dated["timed_by"]}
    # Ages in months say when each cell is valued, unless the user says that they are nominal.
    movable = "dates" not in kinds and ("months" not in kinds or bool(options.earlier_diagonals))

    stated = _stated(numbers, last, step, settings, verdict)
    as_of = settings.as_of and month_number(settings.as_of)
    if not stated and movable and as_of and last - step < as_of < last:
        stated = Stated(month_end(as_of), "as_of")
    if not stated or (month := _month(stated.day)) == last:
        return
    if not movable and as_of and as_of <= month and (dated["valuation"] == as_of).any():
        return  # The diagonals in doubt are cut off.
    near = abs(month - last) < step and "dates" not in kinds
    cause = (
        f"{name}: {stated.where} puts the latest diagonal at {stated.day}, but its origins and "
        f"ages put it at {month_end(last)}"
    )
    choices: Choices = {_READINGS[r]: {_SETTING: r} for r in _READINGS if near}
    choices |= _financial_year(dated, month - last)
    if options.valued_at and not near:
        raise Refused(f"{cause}; correct it, or take it out")
    if not (
        near and (options.valued_at or options.earlier_diagonals or (movable and month < last))
    ):
        choices[f"it is valued at {month_end(last)}"] = {"input.valued_at": month_end(last)}
        raise ask(cause, choices)

    reading = options.earlier_diagonals
    if reading is None:
        reading = "same_month" if kinds == {"lags"} or month > last else "period_ends"
        size, elapsed = _latest_size(dated, role, changes, last, step), 1 - (last - month) / step
        if month < last and size and (size < (1 + elapsed) / 2) != (reading == "period_ends"):
            evidence = f"Its development is {size:.0%} of that on the diagonal before"
            raise ask(f"{cause}. {evidence}", choices)
    moved = (cells["valuation"] >= last) | (reading == "same_month")
    cells.loc[moved, ["valuation", "age"]] += month - last
    message = (
        f"the latest diagonal is taken as at {month_end(month)}, going by {stated.where}, and "
        f"{_READINGS[reading]}"
    )
    if not options.earlier_diagonals:
        del choices[_READINGS[reading]]
        message += "".join(f". If {x}: {as_options(given)}" for x, given in choices.items())
    severity = "note" if options.earlier_diagonals else "warning"
    verdict.notes.append(Message(severity, "stated_valuation", message, file=name))


def _month(day: date) -> int:
    """Books that are closed before the last days of a month are those of the month before."""
    return month_number(day) - (day.day < LATE_CLOSE)


def _stated(
    numbers: np.ndarray, last: int, step: int, settings: Settings, verdict: Verdict
) -> Stated | None:
    """The setting's date, or else the one that the tables with the latest diagonal agree on."""
    found: dict[int, tuple[str, Stated]] = {}
    for source in (verdict.sources[number] for number in numbers):
        if (stated := source.stated) is None:
            continue
        month, day = _month(stated.day), stated.day
        of_extract = day != month_end(month) and 0 < month - last <= _EXTRACT_MONTHS
        if (stated.sure and not of_extract) or last - step < month < last:
            found.setdefault(month, (source.name, stated))
    if given := settings.input.valued_at:
        for name, stated in (found[month] for month in found if month != _month(given)):
            message = f"{stated.where} gives {stated.day}, but input.valued_at is {given}"
            verdict.notes.append(Message("warning", "stated_valuation", message, file=name))
        return Stated(given, "input.valued_at")
    if len(found) > 1:
        said = " but ".join(f"{name} is dated {one.day}" for name, one in found.values())
        days = map(month_end, found)
        raise ask(said, {f"all are valued at {day}": {"input.valued_at": day} for day in days})
    return next((stated for _, stated in found.values()), None)


def _financial_year(cells: pd.DataFrame, shift: int) -> Mapping[str, Mapping[str, object]]:
    """The choice under which origins that are named by a year start so many months later."""
    newest = cells.iloc[cells["origin"].argmax()]
    named = re.findall(r"\d{4}", str(newest["origin_label"]))
    year, month = divmod(int(newest["origin"]) + shift, 12)
    if newest["origin_months"] != 12 or not named or not 0 <= int(named[0]) - year <= (month > 0):
        return {}
    labels = "end" if year < int(named[0]) else "start"
    meaning = f"origin {newest['origin_label']} is the year from {date(year, month + 1, 1)}"
    return {meaning: {"triangles.year_start": month + 1, "input.year_labels": labels}}


def _latest_size(cells: pd.DataFrame, role: str, changes: bool, last: int, step: int) -> float:
    """Development on the latest diagonal over that on the one before, at the same ages; or 0."""
    cells = cells.sort_values("age")
    if not changes:
        first = cells[role].where(cells["age"] == cells["age"].min())
        cells[role] = cells.groupby(["segment", "origin"])[role].diff().fillna(first)
    now, before = (
        cells[cells["valuation"] == month].groupby("age")[role].sum()
        for month in (last, last - step)
    )
    now, before = now.align(before, join="inner")
    return max(now.sum() / before.sum(), 0) if before.sum() > 0 else 0
