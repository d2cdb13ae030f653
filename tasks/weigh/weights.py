"""Each segment's weights, from the fits of the whole run."""

from dataclasses import dataclass

from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows
from ...models import Triangle
from ..fit.segment import SegmentFit


@dataclass(frozen=True)
class Weighting:
    weights: dict[str, float]
    """By fitted model; empty if the segment has no reserve."""
    tables: dict[str, list[Rows]]


def weigh(
    triangles: dict[str, Triangle], fits: dict[str, SegmentFit], settings: Settings
) -> dict[str, Weighting]:
    result = {}
    for segment, triangle in triangles.items():
        names = [name for name, fit in fits[segment].items() if fit.forecast is not None]
        weights = {name: 1 / len(names) for name in names}
        grid = triangle.grid
        about = {
            "segment": segment,
            "valuation": grid.valuation,
            "origin_months": grid.origin_months,
            "step_months": grid.step_months,
            "status": "reserved" if names else "not_reserved",
            "weighting": "equal",
        }
        rows = {"segment": segment, "model": names, "weight": list(weights.values())}
        result[segment] = Weighting(weights, {"segments": [about], "weights": [rows]})
    return result
