"""Models of runoff's own, which smooth across ages and follow recent experience."""

from ...core.model import Model
from .case_development import CaseDevelopment
from .settlement_rate import SettlementRate

MODELS: tuple[type[Model], ...] = (CaseDevelopment, SettlementRate)
