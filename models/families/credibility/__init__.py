"""Bühlmann and Moriconi (2015), Credibility claims reserving with stochastic diagonal effects."""

from ...core.model import Model
from .family import AdditiveDiagonalRisk, BuhlmannStraub

MODELS: tuple[type[Model], ...] = (AdditiveDiagonalRisk, BuhlmannStraub)
