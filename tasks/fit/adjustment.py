"""An actuary's selections and the tail, from the settings to each segment's forecasts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.settings.tail import TailChoice
from ...data_contracts.tables import Rows
from ...models import MODELS, Declined, Forecast, Selections, Triangle
from ...models.adjustments.closure import after_closure
from ...models.adjustments.earned import EarnedForecast, Earning, earning
from ...models.adjustments.tail import (
    Tail,
    TailedForecast,
    fitted_tail,
    given_tail,
    signs_of_development,
)
from ...models.development.links import Links, paid_links
from ..judgement.selections import KINDS, Choice, apply_selections, choices, widening

__all__ = ["Adjustment", "apply_selections"]

_MATERIAL_WEIGHT = 0.01


class _TailOutcome(NamedTuple):
    tail: Tail | None = None
    failure: str | None = None


@dataclass(frozen=True)
class Adjustment:
    """What is done alike to every model's forecast of one segment."""

    triangle: Triangle
    settings: Settings

    def apply(self, forecast: Forecast) -> Forecast:
        """Take out accidents that have not happened yet, then add the tail."""
        if self._earning is not None:
            own = forecast.without_future_accidents()
            forecast = own or EarnedForecast(forecast, self._earning)
        if (tail := self._tail.tail) is not None and tail.factor != 1:
            forecast = TailedForecast(forecast, self.triangle.latest_paid, tail)
        return forecast

    @property
    def tail_factor(self) -> float:
        return tail.factor if (tail := self._tail.tail) else 1.0

    def tables(
        self, fitted: Collection[str], weights: Mapping[str, float]
    ) -> dict[str, list[Rows]]:
        notes = [*self._notes(), *self._selection_notes(weights)]
        tables = {
            "selections": self._selection_rows(list(fitted)),
            "factors": self._factor_rows(),
            "notes": [{"message": notes}, *self._ignored_rows(fitted)],
        }
        key = {"segment": self.triangle.segment}
        return {name: [{**key, **rows} for rows in chunks] for name, chunks in tables.items()}

    @cached_property
    def _choices(self) -> list[Choice]:
        return list(choices(self.settings.selections, self.triangle.segment))

    @cached_property
    def _links(self) -> Links | None:
        return _links_if_any(self.triangle)

    @cached_property
    def _earning(self) -> Earning | None:
        grid = self.triangle.grid
        if grid.exposed[-1] == 1 or not grid.future.any():
            return None
        return earning(self.triangle, self._links)

    @property
    def _tail_choice(self) -> TailChoice:
        return self.settings.tail.of(self.triangle.segment)

    @cached_property
    def _tail(self) -> _TailOutcome:
        choice, grid, links = self._tail_choice, self.triangle.grid, self._links
        if choice.method == "none":
            return _TailOutcome()
        if choice.method == "factor":
            assert choice.factor is not None
            error = choice.standard_error
            return _TailOutcome(given_tail(grid, links, choice.factor, error, choice.years))
        if links is None:
            return _TailOutcome(failure="There are no link ratios to fit it to.")
        try:
            first = choice.from_age or grid.origin_months
            return _TailOutcome(fitted_tail(links, choice.method, first, choice.years))
        except Declined as declined:
            return _TailOutcome(failure=declined.message)

    def _notes(self) -> list[str]:
        grid, (tail, failure), notes = self.triangle.grid, self._tail, []
        last = f"{grid.ages[-1]} months"
        if (choice := self._tail_choice).factor is not None and choice.method != "factor":
            notes.append(
                f"The tail factor of {choice.factor:g} is not used: the method is {choice.method}."
            )
        if failure:
            curve = choice.method.replace("_", " ")
            notes.append(
                f"The {curve} tail is not applied. {failure} "
                "To add a tail here, give a factor under tail.segments."
            )
        if tail is None and (signs := signs_of_development(self.triangle, self._links)):
            notes.append(
                f"The oldest origins are still developing: {' and '.join(signs)}. Without a tail "
                f"the reserve leaves out all payments after {last}; see tail.method."
            )
        if tail is not None and grid.period[0, -1] < 0:
            notes.append(
                f"Origins older than {last} get only the part of the tail that falls after the "
                "valuation date."
            )
        if (closed := after_closure(self.triangle)).any():
            notes.append(
                f"Origins from {grid.origins[closed.argmax()]} on have no claims, premium or "
                "exposure, so the book is taken to have closed then. If it did not, give their "
                "premium or exposure."
            )
        elif self._earning is not None:
            notes.append(
                f"Origin {grid.origins[-1]} is {grid.exposed[-1]:.0%} exposed. Models that cannot "
                f"tell its accidents apart keep {self._earning.share:.1%} of its future payments, "
                "as the part due to accidents up to the valuation date."
            )
        return notes

    def _selection_rows(self, fitted: list[str]) -> list[Rows]:
        return [
            {
                "selection": choice.number,
                "kind": choice.kind,
                "detail": choice.detail,
                "reason": choice.reason,
                "model": fitted or None,
                "honoured": [KINDS[choice.kind] in MODELS[name].honours for name in fitted] or None,
            }
            for choice in self._choices
        ]

    def _selection_notes(self, weights: Mapping[str, float]) -> list[str]:
        notes = [note for c in self._choices if (note := widening(self.triangle.grid, c))]
        for kind in dict.fromkeys(choice.kind for choice in self._choices):
            ignoring = sum(w for m, w in weights.items() if KINDS[kind] not in MODELS[m].honours)
            if ignoring >= _MATERIAL_WEIGHT:
                notes.append(
                    f"Models that ignore the selected {kind} hold {ignoring:.0%} of the blend. For "
                    "it to govern the reserve, weight those that honour it under "
                    "blend.segment_weights."
                )
        return notes

    def _ignored_rows(self, fitted: Collection[str]) -> list[Rows]:
        made = dict.fromkeys(choice.kind for choice in self._choices)
        return [
            {"model": name, "message": f"It cannot honour {', '.join(ignored)}, and ignores that."}
            for name in fitted
            if (ignored := [kind for kind in made if KINDS[kind] not in MODELS[name].honours])
        ]

    def _factor_rows(self) -> list[Rows]:
        triangle, links, tail = self.triangle, self._links, self._tail.tail
        ages, beyond = triangle.grid.ages, self.tail_factor
        tail_row = {
            "development": int(ages[-1]),
            "factor": beyond,
            "standard_error": tail.standard_error if tail else None,
            "to_ultimate": beyond,
            "source": self._tail_choice.method if tail else "none",
            "reason": self._tail_choice.reason,
        }
        if links is None:
            return [tail_row]
        plain = links
        if triangle.selections.kinds:
            plain = _links_if_any(replace(triangle, selections=Selections()))
        reasons = {
            age: choice.reason
            for choice in self._choices
            if choice.kind == "factors"
            for age in choice.value
        }
        known = links.growth.volume != 0
        sources = np.select([links.selected, known], ["selected", "volume_weighted"], "no_data")
        link_rows = {
            "development": ages[:-1],
            "to_development": ages[1:],
            "all_data": plain and np.where(plain.growth.volume != 0, plain.factors, np.nan),
            "factor": links.factors,
            "standard_error": np.where(known, links.growth.standard_error, np.nan),
            "to_ultimate": beyond * links.factors[::-1].cumprod()[::-1],
            "source": sources.tolist(),
            "reason": [reasons.get(age) for age in ages[:-1].tolist()],
        }
        return [link_rows, tail_row]


def _links_if_any(triangle: Triangle) -> Links | None:
    try:
        return paid_links(triangle)
    except Declined:
        return None
