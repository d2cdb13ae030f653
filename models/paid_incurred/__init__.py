"""Merz and Wüthrich (2010): the paid-incurred chain."""

from ..model import Model
from .chains import IncurredChain, PaidChain, PaidIncurredChain

MODELS: tuple[type[Model], ...] = (PaidIncurredChain, PaidChain, IncurredChain)
