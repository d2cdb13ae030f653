"""The methods of everyday practice, against which actuaries check all others."""

from ...core.model import Model
from .bootstrap import OdpBootstrap
from .dahms import Dahms
from .expected_loss import Benktander, BornhuetterFerguson, CapeCod
from .mack import Mack
from .mack_incurred import MackIncurred

MODELS: tuple[type[Model], ...] = (
    Mack,
    MackIncurred,
    OdpBootstrap,
    BornhuetterFerguson,
    CapeCod,
    Benktander,
    Dahms,
)
