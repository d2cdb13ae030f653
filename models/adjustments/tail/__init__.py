"""Payments after a triangle's last age, added alike to every model's forecast."""

from .curves import Tail, fitted_tail, given_tail, signs_of_development
from .forecast import TailedForecast

__all__ = ["Tail", "TailedForecast", "fitted_tail", "given_tail", "signs_of_development"]
