"""Premium, exposure and prior ultimates, for whole origin periods."""

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.roles import VOLUMES
from ...data_contracts.segments import WHOLE_BOOK
from ...data_contracts.settings import Settings
from ...models.core.arrays import Floats
from ...models.core.grid import PERIODS, Grid, month_number, month_start
from ..validate.cells import Cells
from .review import summary

_SHRINKAGE = 0.25
"""The most by which a fall in volume is taken to go on."""


def volumes_by_segment(
    tables: list[Cells],
    grids: dict[str, Grid],
    wholes: dict[str, str],
    settings: Settings,
    findings: list[Message],
) -> dict[str, dict[str, Floats]]:
    volumes: dict[str, dict[str, Floats]] = {name: {} for name in grids}
    for role in VOLUMES:
        giving = [t for t in tables if role in t.rows and t.accepted[role].notna().any()]
        if len(giving) > 1:
            raise Refused(
                f"{role} is given both in the triangle and in another table, or in two tables "
                "with different columns; leave one out, or rename its column"
            )
        for table in giving:
            rows = _latest(table, role, grids, wholes, findings)
            rows = _whole_periods(rows, table, role, settings, findings)
            origins, amounts = rows["origin"].to_numpy(int), rows[role].to_numpy(float)
            late = {}
            for name, at in rows.groupby("segment").indices.items():
                grid = grids[str(name)]
                values = _on_grid(origins[at], amounts[at], table.origin_months, grid, role)
                if not np.isnan(values).all():
                    volumes[str(name)][role] = values
                start = int(origins[at[0]])
                if 0 < start - month_number(grid.first_origin) < grid.origin_months:
                    late[str(name)] = (
                        f"{role} starts on {month_start(start)}, and is taken as nil before"
                    )
            findings += summary("warning", f"late_{role}", late)
            findings += _gaps(role, volumes, grids)
            first = next(iter(grids.values()))
            if first.origin_months > table.origin_months and first.months % first.origin_months:
                message = f"{role} to date of the newest origin is scaled up to its whole period"
                findings.append(Message("note", "newest_volume", message))
    return volumes


def _latest(
    table: Cells, role: str, grids: dict[str, Grid], wholes: dict[str, str], findings: list[Message]
) -> pd.DataFrame:
    """One row for each origin of each known segment: the last value given."""
    rows = table.accepted.dropna(subset=role)
    names = set(rows["segment"])
    if names == {WHOLE_BOOK} and len({wholes[name] for name in grids}) == 1:
        rows = rows.assign(segment=wholes[next(iter(grids))])
    rows = _for_components(rows, {name: wholes[name] for name in grids if wholes[name] != name})
    names = set(rows["segment"])
    if not names & grids.keys():
        raise Refused(
            f"{role} is given for segment '{min(names)}', but the losses are of segment "
            f"'{min(grids)}'; give both tables the same segment column, or set input.segments"
        )
    unused = dict.fromkeys(sorted(names - grids.keys()), f"has {role} but no losses")
    findings += summary("warning", f"unused_{role}", unused)
    rows = rows[rows["segment"].isin(grids)]
    if "age" in rows:
        varying = rows.groupby(["segment", "origin"])[role].nunique()
        message = f"{role} changes with development, so its latest value is used"
        segments = varying[varying > 1].index.unique("segment")
        findings += summary("note", f"restated_{role}", dict.fromkeys(segments, message))
        rows = rows.sort_values("age").drop_duplicates(["segment", "origin"], keep="last")
    return rows.sort_values(["segment", "origin"], ignore_index=True)


def _for_components(rows: pd.DataFrame, wholes: dict[str, str]) -> pd.DataFrame:
    """A component with no volume of its own takes its segment's, or else another component's."""
    if not wholes:
        return rows
    given, taken = dict(iter(rows.groupby("segment"))), []
    for name, whole in wholes.items():
        others = (other for other in wholes if wholes[other] == whole)
        if source := next((x for x in (name, whole, *others) if x in given), None):
            taken.append(given[source].assign(segment=name))
    return pd.concat([rows[~rows["segment"].isin({*wholes, *wholes.values()})], *taken])


def _whole_periods(
    rows: pd.DataFrame, table: Cells, role: str, settings: Settings, findings: list[Message]
) -> pd.DataFrame:
    """Scale up the amount of an unfinished period, if it is only what has been earned."""
    length = table.origin_months
    elapsed = month_number(table.valuation) + 1 - rows["origin"]
    newest = elapsed < length
    if not newest.any():
        return rows
    months = int(elapsed[newest].iloc[0])
    basis = settings.triangles.newest_volume
    if basis is None:
        by_age = rows.groupby(["segment", elapsed])[role].sum().unstack()
        by_age = by_age.reindex(columns=months + length * np.arange(3))
        now, before, earlier = by_age.dropna(subset=by_age.columns[:2]).sum(skipna=False)
        # A book that is shrinking must not pass for one whose premium is earned to date.
        likely = before * (np.clip(before / earlier, 1 - _SHRINKAGE, 1) if earlier > 0 else 1)
        earned = likely > 0 and now < likely * np.sqrt(months / length)
        basis = "to_date" if earned else "whole_period"
        reading = "earned to date, and scaled up" if earned else "for the whole period"
        evidence = f", being {now / before:.0%} of the one before" if before > 0 else ""
        message = (
            f"the newest origin has run {months} of {length} months; its {role} is taken as "
            f'{reading}{evidence}. Set triangles.newest_volume to "whole_period" or "to_date"'
        )
        # One setting decides for premium and exposure, so only the first asks for it.
        asked = any(one.kind == "newest_volume" and one.severity == "warning" for one in findings)
        # Nor does it ask if this reading is close to what is likely, and the other far from it.
        ratios = np.array([1, length / months])[:: -1 if earned else 1] * now / (likely or np.nan)
        plain = 0.8 < ratios[0] < 1.25 and not 0.5 < ratios[1] < 2
        findings.append(Message("note" if asked or plain else "warning", "newest_volume", message))
    if basis == "whole_period":
        return rows
    return rows.assign(**{role: rows[role].mask(newest, rows[role] * length / months)})


def _on_grid(origins: np.ndarray, amounts: Floats, length: int, grid: Grid, role: str) -> Floats:
    first = month_number(grid.first_origin)
    if grid.origin_months % length or (origins[0] - first) % length:
        raise Refused(
            f"{role} is given by {PERIODS[length]} from {month_start(int(origins[0]))}, which does "
            f"not fit origin {PERIODS[grid.origin_months]}s from {grid.first_origin}; give it by "
            "origin period, or change the grain or triangles.year_start"
        )
    parts = grid.origin_months // length
    starts = first + length * np.arange(grid.n_origins * parts)
    values = np.full(len(starts), np.nan)
    inside = (origins >= first) & (origins <= starts[-1])
    values[(origins[inside] - first) // length] = amounts[inside]
    begun = starts <= month_number(grid.valuation)
    # A book may start part way through its first origin period.
    early = starts < origins[0] if origins[0] < first + grid.origin_months else False
    values[~begun | early] = 0.0
    return values.reshape(-1, parts).sum(axis=1) / begun.reshape(-1, parts).mean(axis=1)


def _gaps(
    role: str, volumes: dict[str, dict[str, Floats]], grids: dict[str, Grid]
) -> list[Message]:
    gaps = {}
    for name, grid in grids.items():
        unknown = np.flatnonzero(np.isnan(volumes[name].get(role, np.nan)))
        if len(unknown):
            gaps[name] = f"{role} is unknown for origin {grid.label(unknown[0])}"
    return summary("warning", f"unknown_{role}", gaps)
