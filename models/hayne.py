"""Hayne's framework, for adding a mean function of your own."""

from .families.hayne import MODELS, HayneModel, MeanFunction

__all__ = ["MODELS", "HayneModel", "MeanFunction"]
