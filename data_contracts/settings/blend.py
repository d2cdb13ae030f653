"""How models are weighted."""

from pydantic import Field, NonNegativeFloat

from .section import Section


class BlendSettings(Section):
    diagonals: int = Field(default=4, ge=0, le=120)
    """How many of the latest diagonals each model is scored on."""
    weights: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """Fixed weights by model name."""
