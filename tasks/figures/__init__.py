"""Figures derived from the blend: ultimates, cash flows, risk measures and the portfolio."""

from .yield_curve import load_yield_curve

__all__ = ["load_yield_curve"]
