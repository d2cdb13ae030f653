"""The options that every log-linear model has, and the checks on them."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

from .scaling import Index

Nonpositive = Literal["two_part", "shift", "decline"]
Variance = Literal["auto", "constant", "by_size"]


@dataclass(frozen=True, kw_only=True)
class Options:
    nonpositive: Nonpositive = "two_part"
    """How zero and negative increments are treated."""
    shift: float = 0.1
    """Under `shift`, where the lowest increment is lifted to, as a share of the average one."""
    variance: Variance = "auto"
    """Of the logarithms; `auto` is `constant` if all increments are positive, else `by_size`."""
    inflation_index: Index = ()
    """Pairs of calendar year and price level."""
    future_inflation: float = 0.0
    """Yearly growth of the index after the valuation year."""
    confidence: float = 0.95
    """Level of the published upper bound."""

    def __post_init__(self) -> None:
        check_choice("nonpositive", self.nonpositive, Nonpositive)
        check_choice("variance", self.variance, Variance)
        check_positive("shift", self.shift)
        check_positive("each value of inflation_index", *(v for _, v in self.inflation_index))
        if len(dict(self.inflation_index)) < len(self.inflation_index):
            raise ValueError("inflation_index gives a year twice")
        if not -1 < self.future_inflation < 1:
            raise ValueError("future_inflation must be between -1 and 1: write 3% as 0.03")
        if self.future_inflation and not self.inflation_index:
            raise ValueError(
                "future_inflation needs an inflation_index; without one, past inflation is "
                "already projected"
            )
        if not 0.5 <= self.confidence < 1:
            raise ValueError("confidence must be at least 0.5 and below 1")

    def common(self) -> "Options":
        """Without the model's own options, so that models which agree on these are equal."""
        given = {field.name: getattr(self, field.name) for field in fields(Options)}
        given["inflation_index"] = tuple(map(tuple, self.inflation_index))
        return Options(**given)


def check_choice(name: str, value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise ValueError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def check_positive(name: str, *values: float | None) -> None:
    if any(value is not None and not 0 < value < math.inf for value in values):
        raise ValueError(f"{name} must be a positive number")
