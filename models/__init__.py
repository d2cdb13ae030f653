"""The mathematics: arrays in, arrays out."""

from typing import TYPE_CHECKING, Any

from .core.forecast import Diagnostics, Forecast, Parameter, PredictionError
from .core.grid import Grid
from .core.model import Declined, Model
from .core.selections import Selections
from .core.triangle import Triangle

if TYPE_CHECKING:
    from .registry import MODELS

__all__ = ["MODELS", "Declined", "Forecast", "Grid", "Model", "Selections", "Triangle"]
__all__ += ["Diagnostics", "Parameter", "PredictionError"]


def __getattr__(name: str) -> Any:
    """The models take a while to import, and reading input needs none of them."""
    if name != "MODELS":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .registry import MODELS

    return MODELS
