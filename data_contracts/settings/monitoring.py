"""When a run raises an alert, and where it goes."""

import re
from typing import Literal

from pydantic import Field, field_validator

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
    "negative_reserve",
    "pick_far_out",
    "pick_overtaken",
    "pick_not_applied",
    "event_overtaken",
    "origin_far_out",
    "loss_ratio_far_out",
    "pick_reaches_origin",
    "negative_ibnr",
    "judgement_due",
    "not_rolled",
    "review_overdue",
    "fresh_estimate_differs",
]


class MonitoringSettings(Section):
    notification_block: str | None = None
    """Prefect notification block that is sent the alerts, such as `slack-webhook/reserving`."""
    quote_rows: bool = True
    """Whether the cause of a failure, which can quote rows of the input, goes to Prefect and to the
    block. If not, they are told only the stage, and the cause is printed where the run was made."""
    false_alarm_rate: float = Field(default=0.01, gt=0, lt=1)
    """Chance that a run with sound forecasts finds any segment's payments outside their range.
    It is shared among the segments, so more segments do not bring more false alarms."""
    materiality: float = Field(default=0.02, ge=0, le=1)
    """Smallest surprise worth an alert, as a share of the segment's previous reserve, or of the
    median segment's if that is larger. A move of a quarter of its reserve is always material."""
    critical: float = Field(default=0.02, ge=0, le=1)
    """An alert is critical if it concerns more than this share of the portfolio's reserve."""
    reserve_move: float = Field(default=0.1, ge=0)
    """Change in the estimate for earlier accidents, as a share of the opening reserve. A segment's
    change must also be more than its prediction error explains at the false alarm rate."""
    weight_move: float = Field(default=0.5, ge=0, le=1)
    """Share of a segment's weight that passes to other models."""
    restatement: float = Field(default=0.001, ge=0)
    """Change to an amount in a segment's history, as a share of the segment's total of it."""
    stale_months: int = Field(default=2, ge=0)
    """Months that a ledger's next month, or a triangle's next diagonal, may be overdue. It does not
    apply to a run that is given its valuation date, or whose input was old when first run."""
    shrinkage: float = Field(default=0.02, ge=0, le=1)
    """Share of the previous run's input rows that may be lost."""
    stopped_weight: float = Field(default=0.2, ge=0, le=1)
    """Weight that models must have had in a segment for their ceasing to fit to be an alert."""
    muted: tuple[AlertKind, ...] = ()
    """Kinds of alert that are never raised."""
    pick_range: float = Field(default=0.95, gt=0, lt=1)
    """Central share of the blend's range outside which a segment's picked reserve is an alert."""

    @field_validator("notification_block")
    @classmethod
    def _is_a_name(cls, name: str | None) -> str | None:
        # A webhook's address is a secret, and settings are published.
        if name is not None and not re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", name):
            raise ValueError(
                'give a saved block as TYPE/NAME, such as "slack-webhook/reserving". '
                "An address belongs in the block"
            )
        return name
