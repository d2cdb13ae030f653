"""The mathematics: arrays in, arrays out."""

from .forecast import Forecast
from .grid import Grid
from .model import Declined, Model
from .registry import MODELS
from .selections import Selections
from .triangle import Triangle

__all__ = ["MODELS", "Declined", "Forecast", "Grid", "Model", "Selections", "Triangle"]
