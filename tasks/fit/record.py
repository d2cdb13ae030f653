"""The fits by which a model is weighted. They see the data without the user's selections."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models import Declined, Forecast, Model, Triangle
from ...models.blending.history import Hindcast, hindcast, reserve_sd, steps_back
from ...models.blending.outliers import find_one_offs
from ...models.core.arrays import Floats
from ...models.numerics.draws import stream
from ..segments.tail import NO_TAIL
from .adjustment import Adjustment
from .attempt import Result, attempt

PastForecasts = dict[str, Hindcast | None]
"""From one cut, by model."""


class ModelRecord(NamedTuple):
    """What a model makes of a segment's data, now and earlier, up to the triangle's last age."""

    reserve: Floats
    """By origin, for accidents to date."""
    sd: Floats
    cells: Floats
    """Expected payments on whole origin periods, as in the hindcasts."""
    one_off_effect: Floats
    """By origin, how much of its reserve is due to one-offs on the latest diagonal."""
    hindcasts: dict[int, Hindcast | None]
    """By steps back, latest first; None where it declined."""


@dataclass(frozen=True)
class Recorder:
    """Makes each model's record on one segment."""

    triangle: Triangle
    diagonals: int
    seed: int
    past: dict[int, PastForecasts] = field(default_factory=dict)
    """By steps back, those that are known. It gains those that are made; and if it has a place for
    0 steps back, today's, which is a past forecast at the next valuation."""

    def record(self, model: Model, forecast: Forecast) -> ModelRecord:
        """`forecast` is the model's fit to the whole triangle."""
        earned = self._earning.earned(forecast)
        rng = stream(self.seed, self.triangle.segment, model.name, "record")
        sd = reserve_sd(earned, rng)

        effect = np.zeros_like(sd)
        if self._without_one_offs is not None:
            adjustment = self._without_one_offs
            if usual := _unless_declined(model.fit, model, adjustment.triangle):
                effect = earned.reserve - adjustment.earned(usual).reserve
        if 0 in self.past:
            self._past_forecast(model, 0, forecast)
        hindcasts = {k: self._past_forecast(model, k) for k in self._cuts if k}
        return ModelRecord(earned.reserve, sd, forecast.mean, effect, hindcasts)

    def _past_forecast(
        self, model: Model, steps: int, fitted: Forecast | None = None
    ) -> Hindcast | None:
        known = self.past.get(steps, {})
        if model.name not in known:
            known[model.name] = past_forecast(model, self._cuts[steps], self.seed, fitted)
        return known[model.name]

    @cached_property
    def _cuts(self) -> dict[int, Triangle]:
        return cuts_of(self.triangle, self.diagonals)

    @cached_property
    def _earning(self) -> Adjustment:
        return Adjustment(self.triangle.completed(), NO_TAIL)

    @cached_property
    def _without_one_offs(self) -> Adjustment | None:
        data = self._earning.triangle
        one_offs = find_one_offs(data)
        return Adjustment(one_offs.removed_from(data), NO_TAIL) if one_offs else None


def cuts_of(triangle: Triangle, diagonals: int) -> dict[int, Triangle]:
    """By steps back, from 0: the data as it stood."""
    return {0: triangle} | {k: triangle.cut(k) for k in steps_back(triangle.grid, diagonals)}


def past_forecast(
    model: Model, cut: Triangle, seed: int, fitted: Forecast | None = None
) -> Hindcast | None:
    """It depends on the model, the cut and the seed alone, not on which later triangle was cut.

    `fitted` is the model's fit to the cut, if that is at hand.
    """
    draws = seed, cut.segment, model.name, "hindcast"
    return _unless_declined(lambda data: hindcast(fitted or model.fit(data), *draws), model, cut)


def _unless_declined(
    work: Callable[[Triangle], Result], model: Model, triangle: Triangle
) -> Result | None:
    found = attempt(lambda: work(triangle), model, triangle)
    return None if isinstance(found, Declined) else found
