"""The settings of each selection one by one, and which of several prevails."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any, NamedTuple

from ....data_contracts.errors import Refused
from ....data_contracts.settings.judgement import Selection
from ....models import Declined
from ....models.core.grid import PERIODS
from ....models.core.selections import Basis

KINDS = {
    "exclude_links": "excluded_links",
    "exclude_origins": "excluded_origins",
    "exclude_diagonals": "excluded_diagonals",
    "latest_diagonals": "latest_diagonals",
    "factors": "factors",
    "prior_loss_ratio": "prior_loss_ratios",
    "prior_loss_ratios": "prior_loss_ratios",
    "average": "average",
    "tail_factor": "tail_factor",
    "tail_curve": "tail_factor",
    "benchmark_to_ultimate": "factors",
    "prior_loss_cost": "prior_loss_costs",
    "trend": "claims_index",
    "claims_index": "claims_index",
    "rate_index": "rate_index",
    "severity_trend": "severity_trend",
}
"""Each setting of a selection, and the field of `Selections` that it fills."""
TAILS = ("tail_factor", "tail_curve")
_NAMES = {
    "exclude_links": "excluded link ratios",
    "exclude_origins": "excluded origins",
    "exclude_diagonals": "excluded diagonals",
}
"""Where a reader's name for a setting is more than its own with spaces."""
_NUMBERS = ("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_RATIOS = ("prior_loss_ratio", "prior_loss_ratios", "trend", "severity_trend")
_PAID_BY_DEFAULT = ("factors", "benchmark_to_ultimate", *TAILS)
_LIMITED_BY_AGES = ("average", "latest_diagonals", "benchmark_to_ultimate")


class Choice(NamedTuple):
    """One setting of one selection."""

    number: int
    kind: str
    value: Any
    reason: str
    selection: Selection
    share: float = 1.0
    """Of a prior that is stated for more than the part, the share that is the part's."""

    @property
    def basis(self) -> Basis | None:
        """None if it applies to every basis."""
        if self.kind == "severity_trend":
            return None
        return self.selection.basis or ("paid" if self.kind in _PAID_BY_DEFAULT else None)

    @property
    def ages(self) -> tuple[int, ...]:
        return self.selection.ages if self.kind in _LIMITED_BY_AGES else ()

    @property
    def field(self) -> str:
        """The field of `Selections` that it fills. A choice by age comes down to factors."""
        return "factors" if self.ages else KINDS[self.kind]

    @property
    def rank(self) -> tuple[bool, bool, date]:
        """A choice for one segment refines one for all, and then so does one for one basis. Of two
        that are alike in that, the one made later replaces the other where they overlap."""
        given = self.selection
        return given.segment is not None, self.basis is not None, given.made or date.min

    @property
    def name(self) -> str:
        return _NAMES.get(self.kind, self.kind.replace("_", " "))

    @property
    def detail(self) -> str:
        given, value = self.selection, self.value
        show = (lambda x: f"{100 * x:g}%") if self.kind in _RATIOS else str
        match self.kind:
            case "exclude_links":
                parts = [f"{link.origin} from {_age(link.age)}" for link in value]
            case "factors":
                parts = [f"{factor} from {_age(age)}" for age, factor in value.items()]
            case "benchmark_to_ultimate":
                parts = [f"{factor:.4g} from {_age(age)}" for age, factor in value.items()]
                parts.append(f"with weight {given.benchmark_weight or 1:g}")
            case "tail_factor" if given.tail_age:
                parts = [f"{value} from {_age(given.tail_age)}"]
            case "prior_loss_ratio" | "prior_loss_cost" if given.prior_origin:
                parts = [f"{show(value)} at the level of {given.prior_origin}"]
            case _ if isinstance(value, dict):
                parts = [f"{show(number)} for {origin}" for origin, number in value.items()]
            case _:
                parts = [*value] if isinstance(value, tuple) else [show(value)]
        return ", ".join(map(str, parts)) + _links(self.ages)


def in_words(made: Sequence[Choice], step_months: int) -> str:
    """One selection, such as `Paid: weighted average; latest five years`."""
    phrases = []
    for choice in sorted(made, key=lambda choice: choice.kind != "average"):
        value, period = choice.value, PERIODS.get(step_months, "diagonal")
        if choice.kind == "average":
            phrases.append(f"{'weighted' if value == 'volume' else value} average")
        elif choice.kind != "latest_diagonals":
            phrases.append(f"{choice.name} {choice.detail.removesuffix(_links(choice.ages))}")
        elif value == "all":
            phrases.append(f"all {period}s")
        else:
            number = _NUMBERS[value - 2] if 2 <= value <= 10 else value
            phrases.append(f"latest {period}" if value == 1 else f"latest {number} {period}s")
    words = "; ".join(phrases) + _links(made[0].selection.ages)
    bases = {choice.basis for choice in made}
    if len(bases) == 1 and (basis := bases.pop()):
        return f"{basis.capitalize()}: {words}"
    return words[0].upper() + words[1:]


def _links(ages: Sequence[int]) -> str:
    return f", for the links from {', '.join(map(str, ages))} months" * bool(ages)


def _age(months: int) -> str:
    return "1 month" if months == 1 else f"{months} months"


def choices(selections: Sequence[Selection], segment: str) -> Iterator[Choice]:
    """Those that concern a segment. Benchmark files must have been loaded."""
    for number, selection in enumerate(selections, 1):
        if selection.segment in (None, segment):
            for kind in filter(selection.gives, KINDS):
                yield Choice(number, kind, getattr(selection, kind), selection.reason, selection)


@contextmanager
def blaming(choice: Choice, segment: str) -> Iterator[None]:
    """Names the selection in a refusal."""
    try:
        yield
    except (Refused, Declined) as error:
        where = f"Selection {choice.number} ({choice.kind}, segment {segment!r})"
        raise Refused(f"{where}: {error}") from None


class Prevailing(NamedTuple):
    choice: Choice
    value: Any


def prevailing(
    made: Iterable[Choice], places: Callable[[Choice], Iterable[tuple[Any, Any]]], segment: str
) -> dict[Any, Prevailing]:
    """At each place, the choice of the highest rank. Two of one rank must agree."""
    found: dict[Any, Prevailing] = {}
    for choice in sorted(made, key=lambda choice: choice.rank):
        with blaming(choice, segment):
            for place, value in places(choice):
                other = found.get(place)
                if other and other.choice.rank == choice.rank and other.value != value:
                    raise Refused(
                        f"{choice.detail} conflicts with {other.choice.detail} in selection "
                        f"{other.choice.number}. Remove one, or limit it to a segment or a basis."
                    )
                found[place] = Prevailing(choice, value)
    return found
