"""The methods of everyday practice, against which actuaries check all others."""

from ..model import Model
from .mack import Mack

MODELS: tuple[type[Model], ...] = (Mack,)
