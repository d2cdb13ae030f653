"""What the alert rules look at, and what they return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from ...data_contracts.settings import Settings
from ...data_contracts.settings.monitoring import MonitoringSettings
from ..compare.pair import Previous, by_segment, to_frame


class Alert(NamedTuple):
    segment: str | None
    message: str
    value: float | None = None
    threshold: float | None = None
    stake: float = 0.0
    """The amount concerned, which decides the severity; infinite if the whole run is in doubt."""


@dataclass(frozen=True)
class Watch:
    tables: Mapping[str, pa.Table]
    previous: Previous | None
    sources: Sequence[Mapping[str, Any]]
    settings: Settings
    today: date
    first_published: date | None
    """The day on which this valuation date was first published, if it has been."""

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
        """By segment, the smallest amount worth an alert."""
        size = self.opening["reserve"].abs()
        return self.limits.materiality * size.clip(lower=size.median())

    def is_critical(self, alert: Alert) -> bool:
        totals = self.opening if len(self.opening) else by_segment(self.now("ultimates"))
        return abs(alert.stake) > self.limits.critical * totals["reserve"].abs().sum()


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def listed(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
