"""What is done alike to every model's forecast: a part-exposed origin, timing and the tail."""

from dataclasses import dataclass
from functools import cached_property

from ...data_contracts.messages import Message
from ...data_contracts.settings.tail import TailChoice
from ...models import Declined, Forecast, Triangle
from ...models.adjustments.earned import EarnedForecast, Earning, earning
from ...models.adjustments.off_cycle import WidenedForecast, widening
from ...models.adjustments.retimed import retimed
from ...models.core.arrays import Floats
from ...models.core.model import listed
from ...models.development.closure import after_closure
from ...models.development.links import Links, paid_links
from ...models.development.practice import Change, change_in_speed
from ...models.tail import (
    Estimate,
    Tail,
    TailedForecast,
    estimate_tail,
    fitted_tail,
    given_tail,
    signs_of_development,
)


@dataclass(frozen=True)
class Adjustment:
    """What is done alike to every model's forecast of one segment."""

    triangle: Triangle
    tail_choice: TailChoice

    def apply(self, forecast: Forecast) -> Forecast:
        """Take out accidents that are yet to happen, follow a change of speed, and add the tail."""
        still_open = forecast.open_at_last_age()
        forecast = self.earned(forecast)
        if (factor := widening(self.triangle)) > 1:
            forecast = WidenedForecast(forecast, factor)
        if self._speed is not None:
            forecast = retimed(forecast, self.triangle, self._speed)
        return self.tailed(forecast, still_open)

    def tailed(self, forecast: Forecast, still_open: Floats | None = None) -> Forecast:
        """`still_open` are the case reserves that the model leaves at the last age, if it says."""
        if (tail := self.tail) is None or tail.is_nil:
            return forecast
        if self.tail_choice.method == "auto" and self.estimate and still_open is not None:
            tail = self.estimate.tail_after(still_open * self.triangle.grid.exposed)
        return TailedForecast(forecast, self.triangle.latest_paid, tail)

    def earned(self, forecast: Forecast) -> Forecast:
        """The first of those steps alone, which is all that moves a reserve to the last age."""
        if self._earning is None:
            return forecast
        return forecast.without_future_accidents() or EarnedForecast(forecast, self._earning)

    @property
    def tail(self) -> Tail | None:
        return self._tail if isinstance(self._tail, Tail) else None

    @property
    def tail_factor(self) -> float:
        return self.tail.factor if self.tail else 1.0

    @cached_property
    def links(self) -> Links | None:
        return links_if_any(self.triangle)

    @cached_property
    def estimate(self) -> Estimate | None:
        """What the data says of the tail, whichever is chosen. One age says nothing."""
        if self.triangle.grid.n_ages < 2:
            return None
        return estimate_tail(self.triangle, self.links, self.tail_choice.years)

    @cached_property
    def _earning(self) -> Earning | None:
        grid = self.triangle.grid
        if grid.exposed[-1] == 1 or not grid.future.any():
            return None
        return earning(self.triangle, self.links)

    @property
    def _speed(self) -> Change | None:
        return change_in_speed(self.triangle.history)

    @cached_property
    def _tail(self) -> Tail | Declined | None:
        choice, grid = self.tail_choice, self.triangle.grid
        if choice.method == "none":
            return None
        if choice.method == "auto":
            return self.estimate.tail if self.estimate else None
        if choice.method == "factor":
            assert choice.factor is not None
            return given_tail(grid, self.links, choice.factor, choice.standard_error, choice.years)
        if self.links is None:
            return Declined("too_little_data", "There are no link ratios to fit it to.")
        try:
            first = choice.from_age or grid.origin_months
            return fitted_tail(self.links, choice.method, first, choice.years)
        except Declined as declined:
            return declined

    def notes(self) -> list[Message]:
        grid, tail, notes = self.triangle.grid, self.tail, {}
        last = f"{grid.ages[-1]} months"
        if (choice := self.tail_choice).factor is not None and choice.method != "factor":
            notes["tail_factor_unused"] = (
                f"The tail factor of {choice.factor:g} is not used: the method is {choice.method}."
            )
        if isinstance(failure := self._tail, Declined):
            curve = choice.method.replace("_", " ")
            notes["tail_not_fitted"] = (
                f"The {curve} tail is not applied. {failure} "
                "To add a tail here, give this segment a factor, or the method auto."
            )
        if tail is None and (signs := signs_of_development(self.triangle, self.links)):
            notes["still_developing"] = (
                f"The oldest origins are still developing: {' and '.join(signs)}. Without a tail "
                f"the reserve leaves out all payments after {last}; see tail.method."
            )
        if tail is not None and not tail.is_nil and grid.period[0, -1] < 0:
            notes["past_last_age"] = (
                f"Origins older than {last} get only the part of the tail that falls after the "
                "valuation date."
            )
        if self._speed is not None:
            notes["change_of_speed"] = (
                f"The rate at which claims are settled has {self._speed.described(grid)}. Each "
                "model's future payments are moved toward the recent pace; its reserve is the same."
            )
        if (factor := widening(self.triangle)) > 1:
            notes["off_cycle"] = (
                f"Amounts at {listed(grid.ages)} months are interpolated between the regular "
                "diagonals, except on the latest. That smooths them, so each model's standard "
                f"error is multiplied by {factor:.2f}."
            )
        if (closed := after_closure(self.triangle)).any():
            notes["closed_book"] = (
                f"Origins from {grid.label(closed.argmax())} on have no claims, premium or "
                "exposure, so the book is taken to have closed then. If it did not, give their "
                "premium or exposure."
            )
        elif self._earning is not None:
            notes["part_exposed"] = (
                f"{grid.label(-1)} is {grid.exposed[-1]:.0%} exposed. Models that cannot "
                f"tell its accidents apart keep {self._earning.share:.1%} of its future payments, "
                "as the part due to accidents up to the valuation date."
            )
        return [Message("note", kind, words) for kind, words in notes.items()]


def links_if_any(triangle: Triangle) -> Links | None:
    try:
        return paid_links(triangle)
    except Declined:
        return None
