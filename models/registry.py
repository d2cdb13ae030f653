"""Every model, by name. Each family lists its own in `MODELS`."""

from . import adaptive, claim_level, credibility, hayne, loglinear, paid_incurred, practice
from .model import Model

_FAMILIES = (practice, hayne, loglinear, paid_incurred, credibility, claim_level, adaptive)

MODELS: dict[str, type[Model]] = {
    model.name: model for family in _FAMILIES for model in family.MODELS
}
