"""Verrall (1989): Gaussian linear models of the logarithms of incremental payments."""

from ...core.model import Model
from .family import Bayes, EmpiricalBayes, Kalman, MaximumLikelihood, Unbiased
from .two_dimensional import TwoDimensional

MODELS: tuple[type[Model], ...] = (
    Unbiased,
    Bayes,
    EmpiricalBayes,
    Kalman,
    MaximumLikelihood,
    TwoDimensional,
)
