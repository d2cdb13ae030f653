"""Whatever a run tells a reader."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

Severity = Literal["critical", "warning", "data", "review", "note"]
"""An alert is `critical` or a `warning`; reports show a warning about the input as `data`. A point
for `review` could change the figure or needs a decision. A `note` says how the figure was made."""


@dataclass(frozen=True)
class Message:
    """Its kind says what it is about. Nothing is decided by reading its words."""

    severity: Severity
    kind: str
    words: str
    segment: str | None = None
    file: str | None = None
    row: int | None = None
    column: str | None = None
    """With `file` and `row`, its place in the input."""
    part: str | None = None
    """The label of the part of a split segment that it concerns."""
    origin: date | None = None
    model: str | None = None
    amount: float | None = None
    """What is at stake, in the segment's currency; infinite if the whole run is in doubt."""
    value: float | None = None
    """What a rule measured."""
    threshold: float | None = None
    """The limit that it passed."""


MATERIAL = 0.02
"""The share of a reserve from which an amount is worth a message."""
