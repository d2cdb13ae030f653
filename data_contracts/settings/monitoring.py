"""When a run raises an alert, and where it goes."""

from typing import Literal

from pydantic import Field

from .section import Section

AlertKind = Literal[
    "payments_outside_range",
    "reserve_moved",
    "weights_moved",
    "history_restated",
    "stale_input",
    "input_shrank",
    "model_stopped",
    "no_reserve",
]


class MonitoringSettings(Section):
    notification_block: str | None = None
    """Prefect notification block that is sent the alerts, such as `slack-webhook/reserving`."""
    false_alarm_rate: float = Field(default=0.01, gt=0, lt=1)
    """Chance that a run with sound forecasts finds any segment's payments outside their range.
    It is shared among the segments, so more segments do not bring more false alarms."""
    materiality: float = Field(default=0.005, ge=0, le=1)
    """Share of the portfolio's reserve below which an amount raises no alert."""
    reserve_move: float = Field(default=0.1, ge=0)
    """Change in a reserve, beyond payments and new exposure, as a share of the opening reserve."""
    reserve_move_errors: float = Field(default=1.5, ge=0)
    """A segment's change must also exceed this many of its previous prediction errors."""
    weight_move: float = Field(default=0.5, ge=0, le=1)
    """Share of a segment's weight that passes to other models."""
    restatement: float = Field(default=0.005, ge=0)
    """Change to an amount in a segment's history, as a share of the segment's total of it."""
    stale_months: int = Field(default=3, ge=0)
    """Whole months by which the latest data may trail today's date, beyond one development
    period. It does not apply to a run that is given its valuation date."""
    shrinkage: float = Field(default=0.02, ge=0, le=1)
    """Share of the previous run's input rows that may be lost."""
    stopped_weight: float = Field(default=0.2, ge=0, le=1)
    """Weight that models must have had in a segment for their ceasing to fit to be an alert."""
    muted: tuple[AlertKind, ...] = ()
    """Kinds of alert that are never raised."""
