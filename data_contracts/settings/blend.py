"""How models are weighted."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from .section import Section

MODEL_RISK = 0.1
Variation = Annotated[float, Field(ge=0, le=0.5)]


class BlendSettings(Section):
    """How the models' forecasts are weighted into the blend."""

    rule: Literal["stacking", "stacking_by_segment", "bayes", "equal"] = "stacking"
    """`stacking` finds the mix that best forecast the segment's recent diagonals, and
    `stacking_by_segment` is another name for it. `bayes` is plain Bayesian updating, which
    collapses onto one model. It and `equal` give a model one weight for all origins, and leave it
    out if it knows nothing of origins that hold a tenth of the reserve, or if its distance from
    the consensus is more than both four typical distances and the reserve itself."""
    diagonals: int = Field(default=4, ge=0, le=120)
    """How many of the latest diagonals each model is scored on."""
    weights: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """Fixed weights by model name, in place of the rule. They are scaled to sum to 1. If a
    model declines, its share goes to the others."""
    segment_weights: dict[str, dict[str, NonNegativeFloat]] = Field(default_factory=dict)
    """Fixed weights for single segments, by segment and then model name."""
    model_risk: Variation | None = None
    """Error that no triangle shows, as a coefficient of variation of each segment's reserve. It
    widens the range and leaves the mean. By default 0.1; but 0 if the run names its models, and
    for a segment whose weights are fixed."""
    segment_model_risk: dict[str, Variation] = Field(default_factory=dict)
    """The same for single segments: `{ liability = 0.15 }`."""

    @model_validator(mode="after")
    def _some_weight(self) -> Self:
        given = [*self.segment_weights.values(), *([self.weights] if self.weights else [])]
        if not all(any(weights.values()) for weights in given):
            raise ValueError("fixed weights need at least one model with a weight above zero")
        return self

    def fixed_for(self, segment: str) -> dict[str, float]:
        """Empty if its weights are learnt."""
        return self.segment_weights.get(segment, self.weights)

    def named_models(self) -> list[str]:
        """Every model that has a fixed weight somewhere."""
        return [name for given in (self.weights, *self.segment_weights.values()) for name in given]
