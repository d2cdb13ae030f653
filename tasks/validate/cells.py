"""Validate triangles, and tables of premium or exposure."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from math import gcd
from typing import cast

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...data_contracts.limits import FIRST_YEAR, LAST_YEAR
from ...data_contracts.messages import Message
from ...data_contracts.roles import MEASURES, VOLUMES
from ...data_contracts.settings import Settings
from ...data_contracts.settings.input import MONTHS
from ...models.core.grid import PERIODS, month_end, month_number
from ..ingest import Ingested
from ..ingest.findings import Choices, ask, counted, place, setting
from .increments import check_form
from .latest_diagonal import date_latest_diagonal
from .ledger import STRAY_YEARS
from .timing import ages_in_months, commonest, origin_length, regular_phase
from .valuations import place_valuations
from .verdict import Record, Verdict

_LAST_MONTH = LAST_YEAR * 12 + 11


@dataclass(frozen=True)
class Cells:
    rows: pd.DataFrame
    """Up to the valuation date. `origin` and `valuation` are month numbers; some rows are `bad`."""
    origin_months: int
    valuation: date
    step_months: int = 0
    incremental: dict[str, bool] = field(default_factory=dict)

    @property
    def currencies(self) -> dict[str, str]:
        """By segment, if there is a column for it."""
        if "currency" not in self.rows:
            return {}
        given = self.accepted.dropna(subset="currency")
        return dict(zip(given["segment"], given["currency"], strict=True))

    @property
    def accepted(self) -> pd.DataFrame:
        return self.rows[~self.rows["bad"]]


def check_cells(ingested: Ingested, settings: Settings, verdict: Verdict) -> Cells:
    cells = _joined(ingested, [n for n, s in enumerate(verdict.sources) if s.kind != "volumes"])
    sources = {n: verdict.sources[n] for n in cells["source"].unique()}
    name = ", ".join(source.name for source in list(sources.values())[:3])
    if cells.empty:
        raise Refused(f"{verdict.sources[0].name} has no amounts")
    incremental = {k: v for source in sources.values() for k, v in source.incremental.items()}
    cutoff = month_number(settings.as_of) if settings.as_of else _LAST_MONTH
    role = "paid" if "paid" in incremental else "incurred"
    whole = _to_date(cells, role, incremental[role])
    cells, length = _place_origins(cells, name, settings, cutoff, verdict)
    place_valuations(cells, length, settings, verdict)

    cells["age"] = cells["valuation"] - cells["origin"] + 1 if "valuation" in cells else np.nan
    readings = [f"origins are {PERIODS[length]}s"]
    for number, rows in cells.groupby("source"):
        if "development" in rows and rows["development"].notna().any():
            ages, form, in_lags = ages_in_months(rows, sources[number], length, settings)
            cells.loc[rows.index, "age"] = ages
            cells.loc[rows.index, "timed_by"] = "lags" if in_lags else "months"
            readings.append(f"development is in {form}")
    verdict.notes.append(Message("note", "calendar", "; ".join(dict.fromkeys(readings))))
    cells["valuation"] = cells["origin"] + cells["age"] - 1
    # In a table by calendar period, zeros may fill the time before an origin starts.
    cells = cells[~((cells["age"] < 1) & _is_nil(cells))]
    cells = _without_future_errors(cells)
    date_latest_diagonal(cells, length, role, incremental[role], settings, verdict)
    later = cells["valuation"][cells["valuation"].between(cutoff + 1, _LAST_MONTH)]
    cutoff = _before_padding(cells, cutoff, verdict)
    cells = _up_to(cells, cells["valuation"].fillna(cells["origin"]), cutoff)
    if cells.empty:
        raise Refused(f"{name} has no cell on or before as_of {settings.as_of}")
    cells["valuation_year"] = cells["valuation"] // 12
    step = _place_diagonals(
        cells, length, settings, incremental.get("paid", incremental.get("incurred", False))
    )

    _judge(cells, [role for role in MEASURES if role in cells], incremental, verdict)
    verdict.enforce()
    good = cells[~cells["bad"]]
    _refuse_strays(good, verdict)
    check_form(good, incremental, settings, verdict)
    valuation = _valuation(good, name, settings, verdict)
    if len(later) and (left_out := whole - _to_date(cells, role, incremental[role])):
        verdict.notes.append(_cut_off(later, left_out, role, length, settings))
    return Cells(
        cells[~(cells["valuation"] > month_number(valuation))], length, valuation, step, incremental
    )


def _to_date(cells: pd.DataFrame, role: str, changes: bool) -> float:
    """The total on the latest diagonal. Zeros may pad the future."""
    given = cells[cells[role].fillna(0) != 0]
    if not changes:
        order = given.columns.intersection(["development", "valuation"]).tolist()
        given = given.sort_values(order).drop_duplicates(["segment", "origin"], keep="last")
    return float(given[role].sum())


def _cut_off(
    later: pd.Series, amount: float, role: str, length: int, settings: Settings
) -> Message:
    """Going back a long way is meant. Losing only the newest diagonal may not be."""
    last = month_end(int(later.max()))
    message = (
        f"as_of {settings.as_of} leaves out {counted(later.nunique(), 'later diagonal')}, up to "
        f"{last}, with {amount:,.2f} of {role}"
    )
    if later.nunique() > 1:
        return Message("note", "cut_off", message, amount=amount)
    if length == 12 and settings.triangles.year_start and not settings.input.year_labels:
        message += f". If years are named by their end, set {setting('input.year_labels', 'end')}"
    return Message("warning", "cut_off", message, amount=amount)


def check_volumes(
    ingested: Ingested, settings: Settings, valuation: date, verdict: Verdict
) -> list[Cells]:
    """Volumes given apart from the losses. Tables that give the same ones are joined."""
    alike = defaultdict(list)
    for number, source in enumerate(verdict.sources):
        if source.kind == "volumes":
            alike[tuple(role for role in VOLUMES if role in source.headers)].append(number)
    checked = []
    for roles, numbers in alike.items():
        cells, name = _joined(ingested, numbers), verdict.sources[numbers[0]].name
        cells, length = _place_origins(cells, name, settings, month_number(valuation), verdict)
        _judge(cells, list(roles), {}, verdict)
        if cells.empty:
            message = f"there is no {' or '.join(roles)} for any origin up to {valuation}"
            verdict.notes.append(Message("warning", "no_volumes", message, file=name))
        checked.append(Cells(cells, length, valuation))
    return checked


def _joined(ingested: Ingested, numbers: list[int]) -> pd.DataFrame:
    frames = [cast(pd.DataFrame, ingested.parts[n].rows).assign(source=n) for n in numbers]
    cells = pd.concat(frames, ignore_index=True)
    told = cells.columns.intersection([*MEASURES, *VOLUMES, "unreadable", "fields"])
    return cells[cells[told].notna().any(axis=1)]


def _up_to(cells: pd.DataFrame, months: pd.Series, cutoff: int) -> pd.DataFrame:
    """Rows not after the cutoff. One with no believable date stays, to be refused."""
    return cells[~months.between(cutoff + 1, _LAST_MONTH)].reset_index(drop=True)


def _place_origins(
    cells: pd.DataFrame, name: str, settings: Settings, cutoff: int, verdict: Verdict
) -> tuple[pd.DataFrame, int]:
    ends = cells["origin_months"] < 0
    cells = _up_to(cells, cells["origin"].mask(ends, cells["origin"] - 11), cutoff)
    believable = (cells["origin"] // 12).between(FIRST_YEAR, LAST_YEAR)
    length = origin_length(cells[believable], name, settings)
    by_month = cells["origin_months"] == 1
    closing = (cells["origin"][by_month] % 3 == 2).all() and not settings.triangles.year_start
    if length > 1 and by_month.any() and closing:
        cells.loc[by_month, "origin_months"] = -1
        message = (
            f"origin {cells['origin_label'][by_month].iloc[0]} is taken as the {PERIODS[length]} "
            "that ends in that month; if it starts then, set triangles.year_start"
        )
        verdict.notes.append(Message("warning", "origin_labels", message, file=name))
    cells["origin_year"] = cells["origin"] // 12
    cells["origin"] -= (cells["origin_months"] < 0) * (length - 1)
    anchor = commonest(cells.loc[believable, "origin"].unique() % length) if believable.any() else 0
    other_length = (cells["origin_months"] > 1) & (cells["origin_months"] != length)
    cells["origin_offset"] = (cells["origin"] - anchor) % length + other_length
    return _up_to(cells, cells["origin"], cutoff), length


def _is_nil(cells: pd.DataFrame) -> pd.Series:
    """Rows that can be read, and have no amount but zero."""
    amounts = cells[cells.columns.intersection(list(MEASURES))].fillna(0)
    faults = cells[cells.columns.intersection(["unreadable", "fields"])]
    return ~amounts.any(axis=1) & faults.isna().all(axis=1)


def _without_future_errors(cells: pd.DataFrame) -> pd.DataFrame:
    """Spreadsheets fill the cells that are still to come, or before an origin starts, with #N/A."""
    known = cells[cells.columns.intersection(list(MEASURES))].notna().any(axis=1)
    outside = (cells["valuation"] > cells["valuation"][known].max()) | (cells["age"] < 1)
    return cells[
        ~(outside & cells["unreadable"].astype("string").str.contains("'#N/A'|'XXX'", na=False))
    ]


def _before_padding(cells: pd.DataFrame, cutoff: int, verdict: Verdict) -> int:
    """The last diagonal that is not just zeros typed into the future half of a square."""
    amounts = cells[cells.columns.intersection(list(MEASURES))]
    newest = cells[cells["origin"] == cells["origin"].max()]
    last = max(cells.loc[amounts.any(axis=1), "valuation"].max(), newest["valuation"].min())
    square = cells["origin"].nunique() > 1 and newest["age"].max() == cells["age"].max()
    if not (square and last < min(cells["valuation"].max(), cutoff)):
        return cutoff
    if (amounts[cells["valuation"] > last] == 0).to_numpy().any():
        message = f"every cell after {month_end(int(last))} is zero, so is taken as not yet known"
        verdict.notes.append(Message("warning", "zeros_in_future", message))
    return int(last)


def _place_diagonals(cells: pd.DataFrame, length: int, settings: Settings, sparse: bool) -> int:
    """Months between the regular diagonals. Unless a step is chosen, stray cells are marked.

    A whole diagonal between the regular ones, as for the current month, is not stray.
    """
    dated = cells[cells["valuation_year"].between(FIRST_YEAR, LAST_YEAR)]
    dated = dated[(dated["origin_offset"] == 0) & (dated["age"] > 0)].sort_values("age")
    if dated.empty:
        return length
    months = np.unique(dated["valuation"]).astype(int)
    finest = gcd(length, *np.diff(months))
    # The step is the gap that covers most of the time. Among increments, a nil may have no row.
    within = np.zeros(len(dated)) if sparse else [dated["segment"], dated["origin"]]
    gaps = dated.assign(gap=dated.groupby(within)["valuation"].diff())[["valuation", "gap"]]
    gaps = gaps.drop_duplicates()["gap"]
    gaps = gaps[(gaps > 0) & ((length % gaps == 0) | (gaps % length == 0))].clip(upper=length)
    step = (
        int(max(gaps.unique(), key=lambda gap: (gaps[gaps == gap].sum(), gap)))
        if len(gaps)
        else finest
    )
    regular = months % step == regular_phase(months, step)
    if sparse and (not regular[:2].all() or (np.diff(months[regular]) > step).any()):
        step, regular[:] = finest, True
    if chosen := MONTHS.get(settings.triangles.step or ""):
        if chosen < finest and not sparse:
            raise Refused(
                f"triangles.step is a {settings.triangles.step}, but diagonals are {finest} months "
                "apart"
            )
        return step if chosen % step == 0 else gcd(finest, chosen)
    if not sparse:
        origins = dated.groupby("valuation")["origin"].nunique()
        whole = (origins > 1) & (2 * origins > origins.where(regular).ffill().fillna(0))
        cells["diagonal_offset"] = cells["valuation"].isin(months[~regular & ~whole]).astype(int)
    return step


def _judge(
    cells: pd.DataFrame, amounts: list[str], incremental: dict[str, bool], verdict: Verdict
) -> None:
    """Add the column `bad`."""
    key = [name for name in ("segment", "origin", "age") if name in cells]
    cells["repeats"] = None
    for role in amounts:
        given = cells.dropna(subset=[*key, role])
        if (again := given.duplicated(key)).any():
            original = given.groupby(key)[["source", "row"]].transform("first")[again]
            cells.loc[original.index, "repeats"] = [
                place(verdict.sources[source].name, row) for source, row in original.to_numpy()
            ]
    for name in ("currency", "sign"):
        if name in cells and cells[name].notna().any():
            # Segments may differ in currency only if a column says so.
            group = cells["segment"] if "currency" in cells else np.zeros(len(cells))
            usual = cells[name].groupby(group).transform(lambda given: given.mode().get(0))
            cells[f"main_{name}"] = usual
    verdict.rows += len(cells)
    # A negative change is ordinary, so only amounts to date are held to be positive.
    changes = [role for role in amounts if incremental.get(role)]
    shown = cells.rename(columns={role: f"{role}_change" for role in changes})
    cells["bad"] = verdict.judge("triangle", shown, _with_cell_name)


def _with_cell_name(row: Record) -> Record:
    segment = "" if row["segment"] == "all" else f"segment '{row['segment']}', "
    age = f", age {row['age']:.0f}" if "age" in row else ""
    return {**row, "cell": f"{segment}origin {row['origin_label']}{age}"}


def _refuse_strays(cells: pd.DataFrame, verdict: Verdict) -> None:
    for column, role in (("origin", "origin"), ("valuation", "development")):
        months = np.unique(cells[column])
        for gap in np.flatnonzero(np.diff(months) > 12 * STRAY_YEARS):
            early = cells[column] <= months[gap]
            row = _with_cell_name(cells[early if early.mean() <= 0.5 else ~early].iloc[0].to_dict())
            source = verdict.sources[row["source"]]
            raise Refused(
                f"{place(source.name, row['row'], source.header(role))}: {row['cell']} is more "
                f"than {STRAY_YEARS} years from the other cells; correct it, or add those between"
            )


def _valuation(cells: pd.DataFrame, name: str, settings: Settings, verdict: Verdict) -> date:
    given = [role for role in ("paid", "incurred") if role in cells and cells[role].notna().any()]
    if not given:
        raise Refused(f"{name} has no paid or incurred amounts")
    known = cells.dropna(subset=given[0])
    latest = month_end(int(known["valuation"].max()))
    if settings.as_of is None:
        message = f"valued at {latest}, the latest diagonal; set as_of to choose"
        verdict.notes.append(Message("note", "valuation", message))
    elif latest != settings.as_of:
        choices: Choices = {f"it is to be valued at {latest}": {"as_of": latest}}
        if not settings.input.valued_at and (known["timed_by"] != "dates").all():
            choices["its latest diagonal is at as_of"] = {"input.valued_at": settings.as_of}
        cause = f"{name} has no diagonal at as_of {settings.as_of}; the last before it is {latest}"
        raise ask(cause, choices)
    return latest
