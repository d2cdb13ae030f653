"""Every model, by name. Each family lists its own in `MODELS`."""

from .core.model import Model
from .families import adaptive, claim_level, classical, credibility, hayne, loglinear, paid_incurred

_FAMILIES = (classical, hayne, loglinear, paid_incurred, credibility, claim_level, adaptive)

MODELS: dict[str, type[Model]] = {
    model.name: model for family in _FAMILIES for model in family.MODELS
}
