"""Reinsurance treaties."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from .judgement import Period
from .section import Section, Words


class Treaty(Section):
    """One treaty. Repeat the table for each. They apply in the order given, each to what the
    earlier ones leave."""

    kind: Literal["quota_share", "excess_of_loss"]
    """An excess of loss needs a ledger."""
    name: Words | None = None
    """What to call it in the report."""
    segment: str | None = None
    """The segment it covers. By default, each segment apart."""
    origins: tuple[Period, ...] = ()
    """The origins it covers, by year or first day. By default, all."""
    share: float | None = Field(default=None, gt=0, le=1)
    """The share that is ceded, such as 0.3. For an excess of loss, the share of the layer that is
    placed; by default all of it."""
    retention: NonNegativeFloat | None = None
    """For an excess of loss: what the insurer keeps of each claim or event."""
    limit: PositiveFloat | None = None
    """For an excess of loss: the most that is recovered above the retention, if any."""
    each: Literal["claim", "event"] = "claim"
    """For an excess of loss: whether its terms apply to each claim, or to each marked event."""

    @model_validator(mode="after")
    def _terms_suit_the_kind(self) -> Self:
        if self.kind == "excess_of_loss" and self.retention is None:
            raise ValueError("an excess of loss needs a retention")
        if self.kind == "quota_share" and self.share is None:
            raise ValueError("a quota share needs its share, such as share = 0.3")
        layered = (self.retention, self.limit, self.each) != (None, None, "claim")
        if self.kind == "quota_share" and layered:
            raise ValueError("a quota share has no retention, limit or each")
        return self
