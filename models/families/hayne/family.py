"""Hayne's five models: one likelihood, five mean functions."""

from dataclasses import dataclass
from typing import ClassVar

from ...core.forecast import Forecast
from ...core.model import Declined, Model
from ...core.selections import EXCLUSIONS
from ...core.triangle import Triangle
from ..young_origins import doubting_young_origins
from . import means
from .averages import Averages
from .checks import check_follows_payments, check_size
from .forecast import HayneForecast
from .likelihood import maximise


@dataclass(frozen=True)
class HayneModel(Model):
    """Normal incremental averages whose variance is a power of their mean. Hayne (2013)."""

    family = "hayne"
    honours = EXCLUSIONS
    mean_function: ClassVar[type[means.MeanFunction]]

    process_only: bool = False
    """Take the fitted parameters as known, so that the range is that of the process alone."""

    def _fit(self, triangle: Triangle) -> Forecast:
        data = Averages.of(triangle, self.mean_function.own_levels)
        try:
            forecast = self._forecast(data)
        except Declined as declined:
            if declined.reason == "too_little_data":
                raise
            forecast = self._forecast(data.steadied())
        check_size(forecast, triangle)
        if self.mean_function.own_levels and not self.process_only:
            return doubting_young_origins(forecast, triangle, "paid")
        return forecast

    def _forecast(self, data: Averages) -> HayneForecast:
        function = self.mean_function(data)
        forecast = HayneForecast(function, maximise(function), self.process_only)
        check_follows_payments(forecast)
        return forecast


@dataclass(frozen=True)
class HayneCapeCod(HayneModel):
    """Each payment is a level for its origin times a factor for its age (Hayne)."""

    name = "hayne_cape_cod"
    title = "Hayne Cape Cod"
    mean_function = means.CapeCod


@dataclass(frozen=True)
class HayneBerquistSherman(HayneModel):
    """An average payment for each age, with one trend across origins (Hayne)."""

    name = "hayne_berquist_sherman"
    title = "Hayne Berquist-Sherman"
    mean_function = means.BerquistSherman


@dataclass(frozen=True)
class HayneWright(HayneModel):
    """Each payment is a level for its origin times a curve in age (Hayne)."""

    name = "hayne_wright"
    title = "Hayne Wright curve"
    mean_function = means.Wright


@dataclass(frozen=True)
class HayneHoerl(HayneModel):
    """Payments follow a curve in age, with one trend across origins (Hayne)."""

    name = "hayne_hoerl"
    title = "Hayne Hoerl curve"
    mean_function = means.Hoerl


@dataclass(frozen=True)
class HayneChainLadder(HayneModel):
    """A share of the payments for each age, scaled to each origin's paid to date (Hayne)."""

    name = "hayne_chain_ladder"
    title = "Hayne chain ladder"
    mean_function = means.ChainLadder
