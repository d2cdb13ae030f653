"""Two runs' published tables, lined up by segment and origin."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data_contracts.segments import SEPARATOR
from ...data_contracts.settings import Settings
from ...data_contracts.tables import SCHEMAS, build_table
from ...data_contracts.tables.schema import PREFIX
from ...models.core.grid import Grid, month_number

KEY = ["segment", "origin"]
_TEXT = {pa.string(): pd.StringDtype("python", na_value=np.nan)}
"""pandas cannot merge two empty frames on text that Arrow holds."""
plain_text = pd.option_context("mode.string_storage", "python")
"""A decorator. The close works on many small frames, whose labels are a fifth slower in Arrow."""


@dataclass(frozen=True)
class Previous:
    """The published run that a new one is compared with."""

    manifest: dict[str, Any]
    tables: Mapping[str, pa.Table]

    @property
    def valuation(self) -> date:
        return date.fromisoformat(str(self.manifest["valuation"]))


def to_frame(tables: Mapping[str, pa.Table], name: str) -> pd.DataFrame:
    """A published table; an empty one if the run has none of that name."""
    table = tables[name] if name in tables else SCHEMAS[name.removeprefix(PREFIX)].empty_table()
    return table.to_pandas(date_as_object=False, types_mapper=_TEXT.get)


def to_table(schema: pa.Schema, frame: pd.DataFrame) -> pa.Table:
    if frame.empty:
        return schema.empty_table()
    columns = [pa.array(frame[field.name], from_pandas=True).cast(field.type) for field in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def by_origin(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of totals."""
    return frame.dropna(subset=KEY)


def by_segment(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of segments' totals, indexed by segment."""
    return frame[frame["segment"].notna() & frame["origin"].isna()].set_index("segment")


def month_numbers(days: pd.Series) -> pd.Series:
    return days.dt.year * 12 + days.dt.month - 1


@dataclass(frozen=True)
class Pair:
    tables: Mapping[str, pa.Table]
    previous: Previous
    valuation: date
    grids: Mapping[str, Grid]
    """This run's, by segment."""

    @property
    def months(self) -> int:
        return month_number(self.valuation) - month_number(self.previous.valuation)

    def now(self, name: str) -> pd.DataFrame:
        return to_frame(self.tables, name)

    def then(self, name: str) -> pd.DataFrame:
        return to_frame(self.previous.tables, name)

    @cached_property
    def origin_months(self) -> pd.Series:
        return self.now("segments").set_index("segment")["origin_months"]

    @cached_property
    def regridded(self) -> list[str]:
        """Segments whose origin periods changed in length or in starting month."""
        calendars = []
        for read in (self.then, self.now):
            length = read("segments").set_index("segment")["origin_months"]
            first = month_numbers(read("ultimates").groupby("segment")["origin"].min())
            calendars.append(pd.DataFrame({"length": length, "phase": first % length}))
        then, now = calendars[0].align(calendars[1], join="inner")
        return now.index[(then != now).any(axis=1)].tolist()

    def exposed(self, frame: pd.DataFrame, valuation: date) -> pd.Series:
        """Share of each row's origin period, as this run cuts them, that had passed by a date."""
        age = month_number(valuation) + 1 - month_numbers(frame["origin"])
        share = pd.Series(np.nan, frame.index)
        for grid, rows in age.groupby(frame["segment"].map(self.grids), sort=False):
            share[rows.index] = cast(Grid, grid).exposed_by(rows.clip(lower=0).to_numpy())
        return share

    def pooled(self, frame: pd.DataFrame, *keys: str) -> pd.DataFrame:
        """With the origins of each regridded segment summed into one row, of null origin."""
        if not self.regridded:
            return frame
        origin = frame["origin"].mask(frame["segment"].isin(self.regridded))
        groups = frame.assign(origin=origin).groupby([*KEY, *keys], dropna=False, as_index=False)
        return groups.sum(skipna=False)


_KINDS_OF_0_2 = {"excess": "excess", "events": "events", "one-offs": "one_offs"}


def parts_listed(tables: Mapping[str, pa.Table]) -> pd.DataFrame:
    """The table `segment_parts`, which release 0.2.0 lacked.

    It listed each segment's parts together, with the main one first and under the segment's name.
    """
    if "segment_parts" in tables or f"{PREFIX}segments" not in tables:
        return to_frame(tables, "segment_parts")
    wholes, rows, segment = set(to_frame(tables, "segments")["segment"]), [], ""
    added = by_segment(to_frame(tables, "parts")).dropna(subset="name").set_index("name")
    own = by_segment(to_frame(tables, f"{PREFIX}ultimates"))["ultimate"]
    for name in to_frame(tables, f"{PREFIX}segments")["segment"]:
        segment = name if name in wholes else segment
        label, sign = name[len(segment + SEPARATOR) :] or "main", 0
        if name in added.index:
            label = added["part"][name]
            sign = 1 if np.isclose(added["ultimate"][name], own[name]) else -1
        kind = _KINDS_OF_0_2.get(label, "claims")
        rows.append({"segment": segment, "part": label, "name": name, "kind": kind, "sign": sign})
    return to_frame({"segment_parts": build_table("segment_parts", rows)}, "segment_parts")


def year_start(settings: Settings, grid: Grid) -> int:
    """The month number at which the accident year of the grid's valuation date starts."""
    month = grid.first_origin.month if grid.origin_months == 12 else settings.triangles.year_start
    now = month_number(grid.valuation)
    return now - (now - ((month or 1) - 1)) % 12
