"""Payments after a triangle's last age, added alike to every model's forecast."""

from .curves import curve_links, fitted_tail, given_tail, signs_of_development
from .estimate import Estimate, estimate_tail
from .forecast import TailedForecast
from .shape import Tail

__all__ = [
    "Estimate",
    "Tail",
    "TailedForecast",
    "curve_links",
    "estimate_tail",
    "fitted_tail",
    "given_tail",
    "signs_of_development",
]
