"""An actuary's selections and the tail, from the settings to each segment's forecasts."""

from collections.abc import Collection
from dataclasses import dataclass

from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows
from ...models import Forecast, Triangle


def apply_selections(triangles: dict[str, Triangle], settings: Settings) -> dict[str, Triangle]:
    return triangles


@dataclass(frozen=True)
class Adjustment:
    """What is done alike to every model's forecast of one segment."""

    triangle: Triangle
    settings: Settings

    def apply(self, forecast: Forecast) -> Forecast:
        return forecast

    def tables(self, fitted: Collection[str]) -> dict[str, list[Rows]]:
        return {}
