"""The mathematics: arrays in, arrays out."""

from .core.forecast import Diagnostics, Forecast, Parameter, PredictionError
from .core.grid import Grid
from .core.model import Declined, Model
from .core.selections import Selections
from .core.triangle import Triangle
from .registry import MODELS

__all__ = ["MODELS", "Declined", "Forecast", "Grid", "Model", "Selections", "Triangle"]
__all__ += ["Diagnostics", "Parameter", "PredictionError"]
