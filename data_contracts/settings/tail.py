"""Payments after the triangle's last age."""

from collections.abc import Collection
from typing import Literal, Self, TypeVar

from pydantic import Field, PositiveInt, model_validator

from .section import Section, Words


class TailChoice(Section):
    """Payments after the triangle's last age."""

    method: Literal["auto", "none", "factor", "exponential", "inverse_power"] = "auto"
    """`auto` estimates it from case reserves, open claims and the decay of development. The others
    are no tail, a given factor, and curves fitted to the paid link ratios. If the run names its
    models or fixes their weights, the default is `none`."""
    factor: float | None = Field(default=None, ge=0.5, le=10)
    """For `factor`: ultimate over paid at the last age, such as 1.05."""
    standard_error: float = Field(default=0, ge=0, le=10)
    """For `factor`: its uncertainty, such as 0.02."""
    from_age: PositiveInt | None = None
    """For a curve: the first age in months to fit. By default, the length of an origin period."""
    years: int = Field(default=50, ge=1, le=100)
    """How long after the last age payments go on."""
    reason: Words | None = None
    """Why this tail is chosen. It is published with the factors."""

    @model_validator(mode="after")
    def _factor_goes_with_its_method(self) -> Self:
        if self.method == "factor" and self.factor is None:
            raise ValueError('method "factor" needs a factor, such as factor = 1.05')
        if self.factor is not None and "method" not in self.model_fields_set:
            raise ValueError('a factor needs method = "factor" beside it')
        if self.factor == 1 and self.standard_error:
            raise ValueError("a factor of 1 is no tail, so it cannot have a standard_error")
        return self

    def without_reason(self) -> "TailChoice":
        """Only what decides the figures."""
        given = {name: getattr(self, name) for name in TailChoice.model_fields}
        return TailChoice.model_construct(**given | {"reason": None})


_Choice = TypeVar("_Choice", bound=TailChoice)


class TailSettings(TailChoice):
    """Payments after the triangle's last age, added alike to every model."""

    segments: dict[str, TailChoice] = Field(default_factory=dict)
    """Tails that replace this one, by segment: `{ motor = { method = "exponential" } }`."""

    def of(self, segment: str | None) -> TailChoice:
        return self if segment is None else self.segments.get(segment, self)

    def resolved(self, models_chosen: bool, weighted_segments: Collection[str]) -> "TailSettings":
        """With `none` in place of the default method wherever the user has chosen the models."""
        segments = dict(self.segments)
        if "method" not in self.model_fields_set:
            segments = {name: TailChoice() for name in weighted_segments} | segments
        segments = {
            name: _none_by_default(own) if models_chosen or name in weighted_segments else own
            for name, own in segments.items()
        }
        whole = _none_by_default(self) if models_chosen else self
        return whole.model_copy(update={"segments": segments})


def _none_by_default(choice: _Choice) -> _Choice:
    given = "method" in choice.model_fields_set
    return choice if given else choice.model_copy(update={"method": "none"})
