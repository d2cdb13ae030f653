"""Everything a run can be told. Each table of the settings file is one class."""

from datetime import date
from typing import Any

from pydantic import Field

from .blend import BlendSettings
from .figures import FigureSettings
from .input import InputSettings, TriangleSettings
from .judgement import Selection
from .monitoring import MonitoringSettings
from .operations import ExecutionSettings, ScheduleSettings
from .picks import Booked, Pick
from .section import Section
from .tail import TailSettings


class Settings(Section):
    as_of: date | None = None
    """Valuation date, a month end. By default, the latest in the input."""
    models: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Models to fit. By default, the standard set, wherever their inputs exist."""
    simulations: int = Field(default=10_000, ge=100, le=1_000_000)
    """Draws per segment."""
    seed: int = Field(default=0, ge=0)
    """With the same input and settings, the same seed gives the same figures."""
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Options by model name."""
    input: InputSettings = InputSettings()
    triangles: TriangleSettings = TriangleSettings()
    selections: tuple[Selection, ...] = ()
    picks: tuple[Pick, ...] = ()
    booked: tuple[Booked, ...] = ()
    tail: TailSettings = TailSettings()
    blend: BlendSettings = BlendSettings()
    figures: FigureSettings = FigureSettings()
    monitoring: MonitoringSettings = MonitoringSettings()
    execution: ExecutionSettings = ExecutionSettings()
    schedule: ScheduleSettings = ScheduleSettings()
