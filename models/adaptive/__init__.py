"""Models of runoff's own, which smooth across ages and follow recent experience."""

from ..model import Model
from .case_development import CaseDevelopment

MODELS: tuple[type[Model], ...] = (CaseDevelopment,)
