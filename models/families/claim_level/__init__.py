"""Reserves for single claims, straight from the ledger."""

from ...core.model import Model
from .claim_mixed import ClaimMixed

MODELS: tuple[type[Model], ...] = (ClaimMixed,)
