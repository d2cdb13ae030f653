"""Reading a review's figures, and giving them to the segments of a month that is rolled from it.

They are kept as three tables, which the rolled run publishes. So it can be made again without the
review, and the next walk can tell what it held.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data_contracts.settings import Settings
from ...data_contracts.settings.judgement import substance
from ...data_contracts.settings.roll_forward import RollForward
from ...data_contracts.tables import SCHEMAS, build_table
from ...data_contracts.tables.schema import PREFIX
from ...models import Grid
from ...models.core.grid import month_number
from ...models.numerics.arithmetic import divide
from ...models.risk.emergence import expected_emergence, monthly_pattern
from ..runtime.by_segment import BySegment
from ..runtime.pieces import Tables
from ..segments.held import Held, Reviewed
from ..segments.segment import Segment, Segments
from ..store.run import Run
from ..value.valuation import INFLATION, UNALLOCATED
from .pair import KEY, Previous, by_origin, parts_listed, to_frame, to_table

TABLES_OF_REVIEW = ("review", "held", "held_patterns")
ONCE = ("events", "one_offs")
"""Kinds of part whose claims do not go on happening as an origin earns."""


@dataclass(frozen=True, eq=False)
class Review:
    tables: Mapping[str, pa.Table]

    @classmethod
    def of(cls, run: Run | Previous) -> "Review":
        """From a run that was a review."""
        settings = run.manifest["settings"]
        judgement = {name: settings.get(name, []) for name in ("picks", "events")}
        about = {"run_id": run.manifest.get("run_id"), "valuation": run.valuation}
        return cls(
            {
                "review": build_table("review", [about | {"judgement": json.dumps(judgement)}]),
                "held": to_table(SCHEMAS["held"], positions(run.tables)),
                "held_patterns": to_table(SCHEMAS["held_patterns"], selected_patterns(run.tables)),
            }
        )

    @classmethod
    def held_by(cls, tables: Tables) -> "Review | None":
        """That from which a run was rolled, if it was."""
        rolled = "review" in tables and len(tables["review"])
        return cls({name: tables[name] for name in TABLES_OF_REVIEW}) if rolled else None

    @cached_property
    def valuation(self) -> date:
        return self.tables["review"]["valuation"][0].as_py()

    @cached_property
    def judgement(self) -> Settings:
        return Settings.model_validate(json.loads(self.tables["review"]["judgement"][0].as_py()))

    @cached_property
    def expectations(self) -> "Expectations":
        frames = (to_frame(self.tables, name) for name in ("held", "held_patterns"))
        return Expectations(self.valuation, *frames)

    def rolled(self, segment: Segment, settings: RollForward) -> Segment:
        """It is left as it is if the review has no figures for its origins."""
        grid = segment.data.grid
        if (reviewed := self.expectations.on(segment.name, grid)) is None:
            return segment
        events = self.judgement.events
        held = Held(
            self.valuation,
            reviewed.pop(None),
            {name: own for name, own in reviewed.items() if name},
            tuple(map(substance, self.judgement.picks)),
            {e.name: e.ultimate for e in events if e.segment in (None, segment.name)},
            settings.method == "expected_emergence",
            settings.loss_ratios.get(segment.name, settings.loss_ratio),
        )
        return replace(segment, held=held)


def is_rolled(valuation: date, settings: Settings) -> bool:
    """Whether a run at this date is to be rolled forward, if there is a review."""
    chosen = settings.roll_forward
    return chosen is not None and valuation.month not in chosen.review_months


def roll_forward(segments: Segments, review: Review | None, settings: Settings) -> Segments:
    if review is None or (chosen := settings.roll_forward) is None:
        return segments
    return BySegment({name: review.rolled(segment, chosen) for name, segment in segments.items()})


class Expectations:
    """A run's ultimates and patterns, and what they lead one to expect by a later valuation."""

    def __init__(self, valuation: date, rows: pd.DataFrame, patterns: pd.DataFrame) -> None:
        """From `positions` and `selected_patterns`."""
        self._valuation, self._rows = valuation, dict(iter(rows.groupby("segment")))
        self._patterns = dict(iter(patterns.groupby("name")))

    def on(self, segment: str, grid: Grid) -> dict[str | None, Reviewed] | None:
        """By part, and under None for the whole. None unless it has the earlier origins."""
        rows = self._rows.get(segment)
        if rows is None or (rows["origin_months"] != grid.origin_months).any():
            return None
        origins = pd.DatetimeIndex(grid.origins).astype(rows["origin"].dtype)
        whole = rows[rows["name"].isna()].set_index("origin").reindex(origins)
        age = month_number(self._valuation) + 1 - grid.origin_starts
        if whole["ultimate"][age > 0].isna().any():
            return None
        parts = {
            str(name): own.set_index("origin").reindex(origins)
            for name, own in rows.dropna(subset="name").groupby("name", sort=False)
        }
        found: dict[str | None, Reviewed] = {
            name: self._reviewed(own, self._patterns.get(name, self._patterns.get(segment)), grid)
            for name, own in (parts or {segment: whole}).items()
        }
        signs = {name: own["sign"].max() for name, own in parts.items()} or {segment: 1}
        expected = np.sum([sign * found[name].expected for name, sign in signs.items()], axis=0)
        return found | {None: self._reviewed(whole, None, grid)._replace(expected=expected)}

    def _reviewed(self, rows: pd.DataFrame, pattern: pd.DataFrame | None, grid: Grid) -> Reviewed:
        to_date = rows["incurred"].fillna(rows["paid"])
        ultimate, to_date, tail = np.nan_to_num(
            np.array([rows["ultimate"], to_date, rows["tail"]], float)
        )
        if pattern is None:
            return Reviewed(ultimate, to_date, 0 * ultimate, tail)
        age = (month_number(self._valuation) + 1 - grid.origin_starts).clip(0)
        months = month_number(grid.valuation) - month_number(self._valuation)
        # Incurred is not split by month of accident, so a part-exposed origin is taken whole.
        whole = (
            ultimate if rows["kind"].isin(ONCE).any() else divide(ultimate, grid.exposed_by(age))
        )
        anchors = pattern["development"].to_numpy(), pattern["to_ultimate"].to_numpy(float)
        expected = expected_emergence(
            whole, to_date, 1.0 * age, months, *monthly_pattern(grid, *anchors)
        )
        return Reviewed(ultimate, to_date, expected, tail)


def positions(tables: Tables) -> pd.DataFrame:
    """The rows of `held`: of each segment, and of each part of one that is split."""
    loadings = by_origin(to_frame(tables, "parts"))
    loadings = loadings[loadings["name"].isna()].pivot(index=KEY, columns="part", values="reserve")
    wholes = _figures(tables, "").set_index(KEY)
    loaded = loadings.reindex(index=wholes.index, columns=[INFLATION, UNALLOCATED]).fillna(0)
    wholes["ultimate"] -= loaded[UNALLOCATED]
    # Inflation is recorded for the segment, so its parts take it in proportion to their reserves.
    before = wholes["reserve"] - loaded.sum(axis=1)
    rate = (loaded[INFLATION] / before).where(before > 0, 0).fillna(0).rename("rate")
    parts = _figures(tables, PREFIX).rename(columns={"segment": "name"})
    parts = parts.merge(parts_listed(tables)).join(rate, on=KEY)
    parts["ultimate"] += (parts["rate"] * parts["reserve"]).fillna(0)
    rows = pd.concat([wholes.reset_index().assign(name=None, kind="claims", sign=1), parts])
    months = to_frame(tables, "segments").set_index("segment")["origin_months"]
    return rows.assign(origin_months=rows["segment"].map(months))[SCHEMAS["held"].names]


def _figures(tables: Tables, prefix: str) -> pd.DataFrame:
    rows = by_origin(to_frame(tables, f"{prefix}ultimates"))
    tails = to_frame(tables, f"{prefix}tail")[[*KEY, "amount"]].rename(columns={"amount": "tail"})
    reasons = by_origin(to_frame(tables, f"{prefix}picks"))[[*KEY, "reason"]]
    rows = rows.assign(incurred=rows["ultimate"] - rows["ibnr"])
    return rows.merge(tails, how="left").merge(reasons, how="left")


def selected_patterns(tables: Tables) -> pd.DataFrame:
    """The rows of `held_patterns`. A part with its own model takes its segment's."""
    own_models = parts_listed(tables).query("kind in ['excess', 'events', 'one_offs']")["name"]
    rows = pd.concat([to_frame(tables, "patterns"), to_frame(tables, f"{PREFIX}patterns")])
    has_incurred = rows["segment"].isin(rows.loc[rows["basis"] == "incurred", "segment"])
    wanted = rows["basis"] == np.where(has_incurred, "incurred", "paid")
    rows = rows[wanted & ~rows["segment"].isin(own_models)].rename(columns={"segment": "name"})
    return rows[SCHEMAS["held_patterns"].names]
