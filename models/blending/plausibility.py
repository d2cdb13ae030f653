"""Keeping wild forecasts out of a blend whose weights are the same in every origin."""

import numpy as np

from ..core.arrays import Bools, Floats
from .credibility import interquartile_mean, normalised

WILD = 4
"""A model is wild this many typical distances away from the consensus."""
BLIND = 0.1
"""The share of the reserve that a model may know nothing about."""


def implausible(start: Floats, known: Floats, reserve: Floats, sd: Floats) -> tuple[Bools, Bools]:
    """The models that are blind to much of the reserve, and those that are wild.

    A wild model's distance from the consensus, with its error, is also larger than the reserve.
    All but `start` have models down and origins across; `known` is from `knowledge`.
    """
    weights = normalised(start[:, None] * known)
    consensus = interquartile_mean(reserve, weights)
    size = np.abs(consensus)
    blind = (1 - known / known.max(axis=0)) @ size > BLIND * size.sum()
    blind &= ~blind.all()
    distance = np.sqrt((reserve - consensus).sum(axis=1) ** 2 + (sd**2).sum(axis=1))
    typical = interquartile_mean(distance[~blind], start[~blind])
    return blind, ~blind & (distance > max(WILD * typical, size.sum()))
