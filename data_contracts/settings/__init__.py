"""Everything a run can be told. Each table of the settings file is one class."""

from datetime import date
from typing import Any

from pydantic import Field, SerializationInfo, SerializerFunctionWrapHandler, field_serializer

from .blend import MODEL_RISK, BlendSettings
from .contracts import Contract
from .figures import FigureSettings
from .input import InputSettings, TriangleSettings
from .judgement import Selection
from .monitoring import MonitoringSettings
from .operations import ExecutionSettings, ScheduleSettings
from .parts import Component, Event, LargeClaims, OneOff, PartSettings, UnallocatedExpenses
from .picks import Booked, Pick
from .reinsurance import Treaty
from .report import Commentary, ReportSettings
from .roll_forward import RollForward
from .scenarios import CurrencySettings, WhatIfSettings
from .section import Section
from .signing import SigningSettings
from .tail import TailChoice, TailSettings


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
    contracts: tuple[Contract, ...] = ()
    selections: tuple[Selection, ...] = ()
    picks: tuple[Pick, ...] = ()
    booked: tuple[Booked, ...] = ()
    tail: TailSettings = TailSettings()
    large_claims: tuple[LargeClaims, ...] = ()
    events: tuple[Event, ...] = ()
    one_offs: tuple[OneOff, ...] = ()
    components: dict[str, Component] = Field(default_factory=dict)
    unallocated_expenses: tuple[UnallocatedExpenses, ...] = ()
    parts: PartSettings = PartSettings()
    reinsurance: tuple[Treaty, ...] = ()
    blend: BlendSettings = BlendSettings()
    figures: FigureSettings = FigureSettings()
    currency: CurrencySettings = CurrencySettings()
    what_if: WhatIfSettings = WhatIfSettings()
    monitoring: MonitoringSettings = MonitoringSettings()
    execution: ExecutionSettings = ExecutionSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    report: ReportSettings = ReportSettings()
    commentary: tuple[Commentary, ...] = ()
    signing: SigningSettings = SigningSettings()
    roll_forward: RollForward | None = None

    def tail_of(self, segment: str | None) -> TailChoice:
        """By default `auto`, but `none` if the run names its models or fixes the weights."""
        return self._resolved_tail().of(segment)

    def model_risk_of(self, segment: str) -> float:
        """By default none, if the run names its models or fixes the segment's weights."""
        given = self.blend.segment_model_risk.get(segment, self.blend.model_risk)
        chosen = self.models is not None or self.blend.fixed_for(segment)
        return given if given is not None else 0.0 if chosen else MODEL_RISK

    def _resolved_tail(self) -> TailSettings:
        chosen = self.models is not None or bool(self.blend.weights)
        # A paid tail that is selected for all segments leaves no default to record for one.
        selected = any(
            s.segment is None and s.basis in (None, "paid") and s.gives("tail_factor", "tail_curve")
            for s in self.selections
        )
        return self.tail.resolved(chosen, () if selected else self.blend.segment_weights)

    @field_serializer("tail", mode="wrap")
    def _record_the_tail_applied(
        self, tail: TailSettings, dump: SerializerFunctionWrapHandler, info: SerializationInfo
    ) -> Any:
        """So that a manifest names the method, and gives the same one when it is read again."""
        return dump(tail if info.exclude_unset else self._resolved_tail())
