"""What the alert rules look at, and what they return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from ....data_contracts.messages import Message
from ....data_contracts.settings import Settings
from ....data_contracts.settings.monitoring import MonitoringSettings
from ....models.core.grid import origin_label
from ...runtime.pieces import of_parts
from ..pair import Previous, by_segment, to_frame

STANDING = ("pick_far_out", "origin_far_out", "negative_ibnr", "fresh_estimate_differs")
"""Kinds of alert that a sound judgement can raise month after month."""


def alert(
    kind: str,
    segment: str | None,
    words: str,
    value: float | None = None,
    threshold: float | None = None,
    stake: float | None = None,
) -> Message:
    """What is at `stake` decides later whether it is critical. A message for review never is."""
    return Message("warning", kind, words, segment, amount=stake, value=value, threshold=threshold)


@dataclass(frozen=True)
class Watch:
    tables: Mapping[str, pa.Table]
    previous: Previous | None
    sources: Sequence[Mapping[str, Any]]
    settings: Settings
    today: date
    first_published: date | None
    """The day on which this valuation date was first published, if it has been."""
    whole: "Watch | None" = None
    """If the tables are those of parts, the run that they belong to."""

    @property
    def limits(self) -> MonitoringSettings:
        return self.settings.monitoring

    @cached_property
    def valuation(self) -> date:
        return max(self.now("segments")["valuation"]).date()

    @cached_property
    def earlier(self) -> Previous | None:
        """The previous run, unless it was valued later than this one."""
        if self.previous is None or self.previous.valuation > self.valuation:
            return None
        return self.previous

    def now(self, name: str) -> pd.DataFrame:
        return to_frame(self.tables, name)

    def then(self, name: str) -> pd.DataFrame:
        """Empty on a first run."""
        return to_frame(self.earlier.tables if self.earlier else {}, name)

    @cached_property
    def opening(self) -> pd.DataFrame:
        """The previous run's totals, for the segments that had a reserve."""
        return by_segment(self.then("ultimates")).dropna(subset="reserve")

    @cached_property
    def material(self) -> pd.Series:
        """By segment, the smallest amount worth an alert, in the segment's currency."""
        size = self.opening["reserve"].abs()
        rate = pd.Series([self.rate(segment) for segment in size.index], size.index, float)
        return self.limits.materiality * size.clip(lower=(size * rate).median() / rate)

    @cached_property
    def parts(self) -> "Watch | None":
        """The same run with the parts of its split segments standing as segments, if it has any."""
        if not (tables := of_parts(self.tables)):
            return None
        previous = self.previous and replace(self.previous, tables=of_parts(self.previous.tables))
        return replace(self, tables=tables, previous=previous, whole=self)

    def rate(self, segment: str | None) -> float:
        """What one unit of a segment's or a part's currency is worth in the portfolio's."""
        return (self.whole or self)._rates.get(segment, 1.0)

    @cached_property
    def _rates(self) -> dict[str | None, float]:
        rates = pd.concat([self.then("exchange_rates"), self.now("exchange_rates")])
        found = dict(zip(rates["segment"], rates["rate"], strict=True))
        parts = self.now("segment_parts")
        own = zip(parts["name"], parts["segment"], strict=True)
        return {name: found.get(segment, 1.0) for name, segment in own} | found

    def origin(self, row: Mapping[Any, Any]) -> int | str:
        """As readers know the origin of a row."""
        return origin_label(row["origin"].date(), self._origin_months[row["segment"]])

    @cached_property
    def _origin_months(self) -> dict[Any, int]:
        return self.now("segments").set_index("segment")["origin_months"].to_dict()

    def at_stake(self, alert: Message) -> float:
        """In the portfolio's currency."""
        return abs(alert.amount or 0) * self.rate(alert.segment)

    def is_critical(self, alert: Message) -> bool:
        """One of the `STANDING` kinds is critical only by what it has grown since the last run."""
        stake = self.at_stake(alert)
        if alert.kind in STANDING:
            stake -= self._reported.get((alert.kind, alert.segment, alert.origin), 0) * self.rate(
                alert.segment
            )
        return alert.severity != "review" and stake > self.limits.critical * self._size

    @cached_property
    def _reported(self) -> dict[tuple[str, str | None, date | None], float]:
        """The amounts of the previous run's alerts."""
        rows = self.earlier.tables["alerts"].to_pylist() if self.earlier else []
        return {(r["kind"], r["segment"], r.get("origin")): abs(r.get("amount") or 0) for r in rows}

    @cached_property
    def _size(self) -> float:
        totals = self.opening if len(self.opening) else by_segment(self.now("ultimates"))
        return sum(abs(v) * self.rate(str(k)) for k, v in totals["reserve"].dropna().items())


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def first_few(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
