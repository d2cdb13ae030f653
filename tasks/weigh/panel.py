"""One segment's models side by side, as they see its data without the user's selections."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...models import MODELS, Selections, Triangle
from ...models.blending.credibility import (
    RECORD_TOLERANCE,
    Credibility,
    Opinions,
    credible_weights,
    interquartile_mean,
    knowledge,
)
from ...models.blending.history import Hindcast
from ...models.blending.outliers import OneOffs, find_one_offs
from ...models.blending.rules import PROTECTED_FAMILIES, starting_weights
from ...models.blending.run_off import RunOff
from ...models.core.arrays import Bools, Floats
from ...models.development.departures import ramp
from ...models.development.shifts import Shift, find_shifts
from ...models.numerics.arithmetic import divide
from ..fit.record import ModelRecord

MISLED_CREDIBILITY = 0.05
"""The share of their weight that a clear shift in practice leaves to the models it misleads."""


@dataclass(frozen=True)
class Panel:
    """Arrays have models down, in the order of `records`, and origins across."""

    triangle: Triangle
    records: dict[str, ModelRecord]
    selections: Selections = field(default_factory=Selections)
    """They change no weight, but an amount that they exclude is not reported as an outlier."""

    def credibility(self, weights: Floats) -> Credibility:
        """From a weight for each model in the segment."""
        for shift in self.shifts:
            weights = weights * MISLED_CREDIBILITY ** (self._response(shift) * self.misled(shift))
        return credible_weights(weights[:, None] * self.knowledge, self.opinions, self._run_off)

    def _response(self, shift: Shift) -> float:
        """How far to act on it, from 0 to 1.

        Case reserves that seem weaker may mean earlier payments instead, and stronger ones may be
        new claims unless counts rule that out. The paid models then gain only if their record is
        about as good as that of the others.
        """
        misled = self.misled(shift)
        if misled.all() or not misled.any():
            return 0
        errors = self._run_off.squared_errors()
        if shift.kind != "case_adequacy" or (shift.rising and shift.counted) or errors is None:
            return shift.strength
        paid, case = (
            interquartile_mean(errors.sum(axis=1)[group], self.start[group])
            for group in (~misled, misled)
        )
        return shift.strength * float(1 - ramp(divide(paid, case), 1, RECORD_TOLERANCE))

    def next_diagonals(self, diagonals: int) -> list[dict[int, Hindcast | None]]:
        """Each model's forecasts of the latest so many diagonals."""
        return [
            {steps: made for steps, made in record.hindcasts.items() if steps <= diagonals}
            for record in self.records.values()
        ]

    @cached_property
    def start(self) -> Floats:
        return start_of(self.triangle, list(self.records))

    @cached_property
    def opinions(self) -> Opinions:
        records = self.records.values()
        reserve, sd, effect = np.array(
            [(r.reserve, r.sd, r.one_off_effect) for r in records]
        ).swapaxes(0, 1)
        # A one-off case reserve is due once; a one-off payment, not again.
        due = self.one_offs.case_reserve if self.one_offs else 0
        cells = np.array([record.cells for record in records])
        return Opinions(reserve, np.nan_to_num(sd, nan=np.inf), cells, effect - due)

    @cached_property
    def knowledge(self) -> Floats:
        return knowledge(self._data, self.opinions.reserve)

    @cached_property
    def one_offs(self) -> OneOffs | None:
        return find_one_offs(self._data)

    @cached_property
    def shifts(self) -> list[Shift]:
        return find_shifts(self._data)

    def misled(self, shift: Shift) -> Bools:
        """The models that take it for a change in the claims."""
        if shift.kind != "case_adequacy":
            claims = (self._data.recorded or self._data).claims
            closes = self._data.incurred is not None or (claims and claims.is_open is not None)
            return ~(self._beyond_paid & bool(closes))
        # The claim-level model restates its case reserves for a change that its claims show.
        restates = [bool(shift.change) and "claims" in MODELS[n].needs for n in self.records]
        return self._beyond_paid & ~np.array(restates)

    @cached_property
    def _beyond_paid(self) -> Bools:
        return beyond_paid(list(self.records))

    @cached_property
    def _data(self) -> Triangle:
        return self.triangle.completed()

    @cached_property
    def _run_off(self) -> RunOff:
        return RunOff(self.triangle, [record.hindcasts for record in self.records.values()])


def start_of(triangle: Triangle, models: Sequence[str]) -> Floats:
    """The weights of these models before anything is learnt."""
    head_starts = dict(PROTECTED_FAMILIES)
    if (history := triangle.history) and history.hides_new_claims:
        # The claim-level model then counts too many unreported claims, and gets no head start.
        del head_starts["claim_level"]
    reads_case = beyond_paid(models) & (triangle.incurred is not None)
    return starting_weights([MODELS[n].family for n in models], reads_case.tolist(), head_starts)


def beyond_paid(models: Sequence[str]) -> Bools:
    return np.array([bool({"incurred", "claims"} & {*MODELS[name].needs}) for name in models])
