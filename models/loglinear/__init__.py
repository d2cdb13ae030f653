"""Verrall (1989): Gaussian linear models of the logarithms of incremental payments."""

from ..model import Model
from .family import Bayes, EmpiricalBayes, Kalman, MaximumLikelihood, Unbiased

MODELS: tuple[type[Model], ...] = (Unbiased, Bayes, EmpiricalBayes, Kalman, MaximumLikelihood)
