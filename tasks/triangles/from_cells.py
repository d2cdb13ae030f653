"""Triangles from cells: cumulate, fill in absent origins, regroup."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.roles import MEASURES
from ...data_contracts.settings import Settings
from ...data_contracts.settings.input import MONTHS
from ...models.core.arrays import Floats, Ints
from ...models.core.grid import PERIODS, Grid, month_end, month_number, month_start
from ...models.core.history import History
from ..ingest.findings import counted
from ..validate.cells import Cells
from ..validate.timing import regular_phase
from .development import Built, check_cells, check_segments, make_grid, step_months
from .migration import truncate
from .review import summary

_ROUNDING, _SLIGHT = 1.5, 0.002
"""Three rounded amounts can be so far from adding up; and a share that is no more than a slip."""


def from_cells(cells: Cells, wholes: dict[str, str], settings: Settings) -> Built:
    """`wholes` names the segment of which each is a component, if any: those share a grid."""
    cells, disagreements = _without_ibnr(cells)
    measures = [role for role in MEASURES if role in cells.rows]
    rows = cells.accepted.dropna(subset=measures, how="all")
    rows = rows.astype({"origin": int, "valuation": int}).sort_values(["origin", "valuation"])
    groups = {str(name): at for name, at in sorted(rows.groupby("segment").indices.items())}
    check_segments(len(groups), settings)
    built = Built({}, _totals(cells, measures), disagreements)
    grain, anchor = _grain(cells, int(rows["origin"].min()), settings, built.findings)
    step = step_months(
        settings, grain, cells.step_months if grain == cells.origin_months else grain
    )

    origin, valued = rows["origin"].to_numpy(), rows["valuation"].to_numpy()
    start = origin - (origin - anchor) % grain
    grids, ages = {}, valued - start + 1
    together = rows.groupby(rows["segment"].map(wholes)).indices
    for name in groups:
        at = together[wholes[name]]
        # Ages start where the input's do. An absent increment is nil, though, not unknown.
        youngest = ages.min() if any(cells.incremental.values()) else ages[at].min()
        starts, span = (int(start[at[0]]), int(start[at[-1]])), (int(youngest), int(ages[at].max()))
        grids[name] = make_grid(name, starts, span, cells.valuation, grain, step)
    check_cells(sum(grid.n_origins * grid.months // cells.step_months for grid in grids.values()))

    columns = {role: rows[role].to_numpy(float) for role in measures}
    absent, months = {}, _diagonals(cells, int(start.min()), valued)
    for name, at in groups.items():
        values = {role: v[at] for role, v in columns.items() if not np.isnan(v[at]).all()}
        if not values.keys() & {"paid", "incurred"}:
            raise Refused(f"segment '{name}' has no paid or incurred amounts")
        built.segments[name] = _develop(cells, grids[name], months, origin[at], valued[at], values)
        expected = np.arange(origin[at[0]], origin[at[-1]], cells.origin_months)
        if len(gaps := np.setdiff1d(expected, origin[at])):
            absent[name] = f"origin {month_start(int(gaps[0]))} has no rows, so is taken as zero"
    built.findings += summary("warning", "absent_origin", absent)
    late = _late_start(cells, origin, valued)
    begins = {name: settings.triangles.start_of(name) or late for name in groups}
    built.findings += truncate(built.segments, {n: d for n, d in begins.items() if d}, settings)
    if late and not settings.triangles.history_starts:
        message = f"there are no increments before {late}; if they were nil, add zeros"
        built.findings.append(Message("warning", "late_history", message))
    if "bulk_reserve" in measures and rows["bulk_reserve"].notna().any():
        message = "bulk reserves are taken out of incurred, which is then paid plus case reserves"
        built.findings.append(Message("note", "bulk_reserves", message))
    if any(cells.incremental.values()):
        message = "amounts are incremental, so a blank or absent cell is taken as no change"
        built.findings.append(Message("note", "incremental", message))
    return built


def _without_ibnr(cells: Cells) -> tuple[Cells, list[Message]]:
    """Where paid, case reserves and incurred disagree, incurred may hold IBNR, so is not used."""
    roles = [r for r in ("paid", "case_reserve", "incurred", "bulk_reserve") if r in cells.rows]
    if not {"paid", "case_reserve", "incurred"} <= {*roles}:
        return cells, []
    given = cells.accepted.groupby(["segment", "origin", "valuation"])[roles].first()
    for role in (role for role in roles if cells.incremental[role]):
        given[role] = given[role].fillna(0).groupby(["segment", "origin"]).cumsum()
    gaps = given["incurred"] - given["paid"] - given["case_reserve"]
    if "bulk_reserve" in roles:
        gaps -= given["bulk_reserve"].fillna(0)
    odd = gaps.abs() > np.maximum(_ROUNDING, _SLIGHT * given["incurred"].abs())
    messages, dropped = {}, []
    for name, own in gaps[odd].groupby("segment"):
        _, origin, valued, gap = own.reset_index().to_numpy()[own.abs().argmax()]
        messages[str(name)] = (
            f"incurred is not paid plus case reserves in {counted(len(own), 'cell')}: it is "
            f"{abs(gap):,.2f} {'more' if gap > 0 else 'less'} for origin "
            f"{month_start(int(origin))} at {month_end(int(valued))}"
        )
        if own.abs().sum() > _SLIGHT * given["incurred"][gaps.notna()][name].abs().sum():
            dropped.append(name)
            messages[str(name)] += (
                ". It may include IBNR, so paid plus case reserves is used in its place; to use it "
                "all the same, give --column case_reserve="
            )
    rows = cells.rows.copy()
    rows.loc[rows["segment"].isin(dropped), roles[2:]] = np.nan
    return replace(cells, rows=rows), summary("warning", "incurred_disagrees", messages)


def _grain(
    cells: Cells, first: int, settings: Settings, findings: list[Message]
) -> tuple[int, int]:
    """Months in an origin period, and a month on which one starts."""
    given, year_start = cells.origin_months, settings.triangles.year_start
    grain = MONTHS.get(settings.triangles.grain or "", given)
    if grain % given:
        raise Refused(
            f"the grain is a {settings.triangles.grain}, but the triangle's origins are "
            f"{PERIODS[given]}s, which cannot be split"
        )
    if year_start and (first - year_start + 1) % given:
        raise Refused(
            f"triangles.year_start is {year_start}, which would split the {PERIODS[given]} that "
            f"starts on {month_start(first)}"
        )
    anchor = year_start - 1 if year_start else first % 12 if first % given else 0
    if grain != given:
        message = (
            f"{PERIODS[given]}s are regrouped into {PERIODS[grain]}s, with the year starting in "
            f"month {anchor + 1}; set triangles.year_start to choose"
        )
        findings.append(Message("note", "regrouped", message))
    return grain, anchor


def _late_start(cells: Cells, origin: Ints, valued: Ints) -> date | None:
    """The first diagonal of an incremental triangle, if the first origin had earlier ones."""
    late = valued.min() - origin.min() >= (valued - origin).min() + cells.step_months
    return month_end(int(valued.min())) if late and any(cells.incremental.values()) else None


def _diagonals(cells: Cells, first: int, valued: Ints) -> Ints:
    """The months of the regular diagonals, known or not, and of any others in the input."""
    months, step = np.arange(first, month_number(cells.valuation) + 1), cells.step_months
    return months[(months % step == regular_phase(valued, step)) | np.isin(months, valued)]


def _develop(
    cells: Cells, grid: Grid, months: Ints, origin: Ints, valued: Ints, values: dict[str, Floats]
) -> History:
    first = month_number(grid.first_origin)
    months = months[months >= first]
    parts = grid.origin_months // cells.origin_months
    starts = first + cells.origin_months * np.arange(grid.n_origins * parts)
    row, column = np.searchsorted(starts, origin), np.searchsorted(months, valued)
    ages = months - starts[:, None] + 1
    nothing = (ages < 1) | ~np.isin(starts, origin)[:, None]
    # Past the last age of a trapezoid, amounts stand still.
    last = (ages <= (valued - origin).max() + 1).sum(axis=1, keepdims=True) - 1
    held = np.minimum(np.arange(len(months)), last.clip(min=0))

    amounts = {}
    for role, given in values.items():
        known = ~np.isnan(given)
        table = np.full(ages.shape, np.nan)
        table[row[known], column[known]] = given[known]
        if cells.incremental[role]:
            table = np.nancumsum(table, axis=1)
        table = np.take_along_axis(table, held, axis=1)
        table[nothing] = 0.0
        amounts[role] = table.reshape(grid.n_origins, parts, -1).sum(axis=1)
    if (bulk := amounts.pop("bulk_reserve", None)) is not None and "incurred" in amounts:
        amounts["incurred"] = amounts["incurred"] - np.nan_to_num(bulk)
    if (case := amounts.pop("case_reserve", None)) is not None:
        if "paid" in amounts:
            amounts.setdefault("incurred", amounts["paid"] + case)
        else:
            amounts["paid"] = amounts["incurred"] - case
    amounts.setdefault("paid", np.full((grid.n_origins, len(months)), np.nan))
    return History(grid, months, amounts)


def _totals(cells: Cells, measures: list[str]) -> dict[tuple[str, str], dict[str, float]]:
    def total(rows: pd.DataFrame, role: str) -> pd.Series:
        rows = rows.dropna(subset=role).sort_values(["valuation", "origin", role])
        if not cells.incremental[role]:
            rows = rows.drop_duplicates(["segment", "origin"], keep="last")
        return rows.groupby("segment")[role].sum()

    def of_cases(rows: pd.DataFrame, role: str) -> pd.Series:
        """Incurred is less the bulk reserves of each origin's latest cell."""
        if role != "incurred" or "bulk_reserve" not in rows:
            return total(rows, role)
        key = ["segment", "origin", "valuation"]
        latest = rows.dropna(subset=role).groupby(key[:2], as_index=False)[["valuation"]].max()
        bulk = total(rows.merge(latest, on=key), "bulk_reserve")
        return total(rows, role).sub(bulk, fill_value=0)

    totals = {}
    for role in (role for role in ("paid", "incurred") if role in measures):
        accepted = of_cases(cells.accepted, role).to_dict()
        for segment, amount in of_cases(cells.rows, role).items():
            left_out = amount - accepted.get(segment, 0.0)
            totals[str(segment), role] = {"input": amount, "quarantined": left_out}
    return totals
