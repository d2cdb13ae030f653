"""Merz and Wüthrich (2010): the paid-incurred chain."""

from ...core.model import Model
from .full_bayes import FullBayesChain
from .plug_in import IncurredChain, PaidChain, PaidIncurredChain

MODELS: tuple[type[Model], ...] = (PaidIncurredChain, PaidChain, IncurredChain, FullBayesChain)
