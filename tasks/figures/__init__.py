"""Figures derived from the blend: ultimates, cash flows, risk measures and the portfolio."""

from .portfolio import portfolio_figures
from .segment import SegmentFigures, segment_figures
from .yield_curve import load_yield_curve

__all__ = ["SegmentFigures", "load_yield_curve", "portfolio_figures", "segment_figures"]
