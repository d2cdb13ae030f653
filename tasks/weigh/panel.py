"""One segment's models side by side, as they see its data without the user's selections."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...models import MODELS, Selections, Triangle
from ...models.blending.credibility import (
    Credibility,
    Opinions,
    credible_weights,
    knowledge,
)
from ...models.blending.history import Hindcast
from ...models.blending.outliers import OneOffs, find_one_offs
from ...models.blending.rules import HEAD_STARTS, learning, starting_weights
from ...models.blending.run_off import RunOff
from ...models.blending.scoring import Scores, score
from ...models.core.arrays import Bools, Floats
from ...models.development.shifts import Shift, find_shifts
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

    @property
    def names(self) -> list[str]:
        return list(self.records)

    def credibility(self, weights: Floats) -> Credibility:
        """From a weight for each model in the segment."""
        for shift in self.shifts:
            if shift.is_unmistakable:
                weights = weights * MISLED_CREDIBILITY ** (shift.strength * self.misled(shift))
        run_off = RunOff(self.triangle, self._hindcasts)
        known = weights[:, None] * self.knowledge
        return credible_weights(known, self.opinions, run_off, learning(self.scores))

    @cached_property
    def scores(self) -> Scores:
        return score(self.triangle, self._hindcasts)

    @cached_property
    def start(self) -> Floats:
        return start_of(self.triangle, self.names)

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
        return beyond_paid(self.names)

    @cached_property
    def _data(self) -> Triangle:
        return self.triangle.completed()

    @property
    def _hindcasts(self) -> list[dict[int, Hindcast | None]]:
        return [record.hindcasts for record in self.records.values()]


def start_of(triangle: Triangle, models: Sequence[str]) -> Floats:
    """The weights of these models before anything is learnt."""
    head_starts = dict(HEAD_STARTS)
    if (history := triangle.history) and history.hides_new_claims:
        # The claim-level model then counts too many unreported claims, and gets no head start.
        del head_starts["claim_level"]
    reads_case = beyond_paid(models) & (triangle.incurred is not None)
    return starting_weights([MODELS[n].family for n in models], reads_case.tolist(), head_starts)


def beyond_paid(models: Sequence[str]) -> Bools:
    return np.array([bool({"incurred", "claims"} & {*MODELS[name].needs}) for name in models])
