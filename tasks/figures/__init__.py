"""Figures derived from the blend: ultimates, cash flows, risk measures and the portfolio."""

from dataclasses import dataclass

from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows
from ...models import Triangle
from ..fit.segment import SegmentFit
from ..weigh.blend import blend_segment


@dataclass(frozen=True)
class SegmentFigures:
    tables: dict[str, list[Rows]]


def segment_figures(
    triangle: Triangle, fit: SegmentFit, weights: dict[str, float], settings: Settings
) -> SegmentFigures:
    """Blend one segment and reduce its draws to what is published. Runs on a worker."""
    return SegmentFigures(blend_segment(triangle, fit, weights, settings).tables)


def portfolio_figures(
    segments: dict[str, SegmentFigures], settings: Settings
) -> dict[str, list[Rows]]:
    return {}
