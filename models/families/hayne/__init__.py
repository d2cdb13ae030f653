"""Hayne (2013), A flexible framework for stochastic reserving models."""

from ...core.model import Model
from .family import (
    HayneBerquistSherman,
    HayneCapeCod,
    HayneChainLadder,
    HayneHoerl,
    HayneModel,
    HayneWright,
)
from .means import MeanFunction

MODELS: tuple[type[Model], ...] = (
    HayneCapeCod,
    HayneBerquistSherman,
    HayneWright,
    HayneHoerl,
    HayneChainLadder,
)

__all__ = ["MODELS", "HayneModel", "MeanFunction"]
