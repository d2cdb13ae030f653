"""A part of a segment: what is fitted, weighted and picked by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ...data_contracts.segments import SEPARATOR
from ...data_contracts.settings.tail import TailChoice
from ...models import Triangle
from ...models.core.selections import Basis
from ...models.large_claims.models import PartModel
from .picks import PlacedPick
from .selections.choices import Choice
from .selections.patterns import Pattern

Kind = Literal["claims", "excess", "events", "one_offs", "expenses", "recoveries", "net", "ceded"]
SIGNS: dict[Kind, int] = {"recoveries": -1, "net": 0, "ceded": 0}
"""Any other kind adds to its segment. Net and ceded amounts are reserved, but never added."""


@dataclass(frozen=True)
class Part:
    label: str
    kind: Kind
    data: Triangle
    """Named `SEGMENT / label`, but for the main part, which keeps the segment's name."""
    model: PartModel | None = None
    """If it is not reserved by the usual models."""
    ratio_to: Triangle | None = None
    """The claims, if it is projected as a ratio to them."""
    of_events: Triangle | None = None
    """For net or ceded amounts: those of the claims marked with an event, which `data` lacks."""
    prior_share: float | None = None
    """If priors are stated for more than this part, as from the ground up: its share of them."""

    # The actuary's judgement, which `stage.judged` places.
    selected: Triangle | None = None
    choices: tuple[Choice, ...] = ()
    """The selections as they were given, with their reasons."""
    patterns: Mapping[Basis, Pattern] = field(default_factory=dict)
    """How its selected factors and tails came about."""
    tail: TailChoice = field(default_factory=TailChoice)
    picks: tuple[PlacedPick, ...] = ()
    """In the order in which they override one another."""

    @property
    def name(self) -> str:
        return self.data.segment

    @property
    def triangle(self) -> Triangle:
        """The data with its selections."""
        return self.selected or self.data

    @property
    def sign(self) -> int:
        return SIGNS.get(self.kind, 1)

    @property
    def takes_general_judgement(self) -> bool:
        """Whether a selection or a pick that names no segment applies to it."""
        return self.kind in ("claims", "net")

    @property
    def is_claims(self) -> bool:
        return self.kind in ("claims", "excess", "events", "one_offs")


def part_name(segment: str, label: str) -> str:
    return f"{segment}{SEPARATOR}{label}"
