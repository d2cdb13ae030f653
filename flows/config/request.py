"""What a caller asks for, checked before any work starts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from ...data_contracts.locations import address, locate
from ...data_contracts.settings import Settings
from ..settings_file import Config, load_settings


@dataclass(frozen=True, eq=False)
class Request:
    inputs: list[Any]
    """Paths, patterns, frames and triangles."""
    settings: Settings

    @property
    def store(self) -> Path:
        return locate(self.settings.execution.store)

    def at(self, as_of: date | None) -> Request:
        return replace(self, settings=self.settings.model_copy(update={"as_of": as_of}))

    def local_date(self, moment: datetime | None = None) -> date:
        """Today, or the day of `moment`, in the user's time zone."""
        zone = self.settings.schedule.timezone
        return (moment or datetime.now()).astimezone(ZoneInfo(zone) if zone else None).date()

    def last_month_end(self, moment: datetime | None = None) -> date:
        return self.local_date(moment).replace(day=1) - timedelta(days=1)


def make_request(
    inputs: Iterable[Any] = (),
    *,
    config: Config = None,
    out: str | PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
    grain: str | None = None,
    tail: str | float | Mapping[str, Any] | None = None,
    workers: int | None = None,
    **settings: Any,
) -> Request:
    """Other keywords are settings, or tables of them. All override the settings file."""
    overrides = {name: value for name, value in settings.items() if value is not None}
    if isinstance(models := overrides.get("models"), str):
        overrides["models"] = [name.strip() for name in models.split(",") if name.strip()]
    shorthands = {
        ("execution", "store"): out,
        ("execution", "workers"): workers,
        ("input", "columns"): columns,
        ("triangles", "grain"): grain,
    }
    for (table, name), value in shorthands.items():
        if value is not None:
            overrides[table] = {**overrides.get(table, {}), name: value}
    if tail is not None:
        overrides["tail"] = _tail(tail)
    loaded = load_settings(config, overrides)

    given = [item for group in inputs for item in _listed(group)] or loaded.execution.inputs
    return Request([_named(item) for item in given], loaded)


def _named(item: Any) -> Any:
    """A path or an address as text. A frame stays as it is."""
    if isinstance(item, str | PathLike) or hasattr(type(item), "iterdir"):
        return address(item) or str(item)
    return item


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _tail(tail: str | float | Mapping[str, Any]) -> Mapping[str, Any]:
    """A method or a factor stands for every segment, in place of the settings file's tails."""
    if isinstance(tail, Mapping):
        return tail
    whole = {"factor": None, "standard_error": 0, "reason": None, "segments": {}}
    try:
        return whole | {"method": "factor", "factor": float(tail)}
    except ValueError:
        return whole | {"method": tail}
