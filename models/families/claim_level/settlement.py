"""When open claims settle, for the paper's predictors: Antonio et al. (2006), eq. 4.1."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.model import Declined
from .replay import Claims


@dataclass(frozen=True, eq=False)
class Settlement:
    hazard: Floats
    """By age, the probability that a claim open at its start settles in it."""
    last_age: Ints
    """By claim, the age by which it has settled, or the triangle has ended."""

    @classmethod
    def by_hazard(cls, claims: Claims) -> Settlement:
        """The observed rate at each age; an age with no open claims takes the one before it."""
        hazard, was_open = np.zeros(claims.grid.n_ages), np.zeros(len(claims), bool)
        for now in claims.replay():
            at_risk = was_open[: now.n] & claims.allowed[claims.origin[: now.n], now.age]
            settled = ~now.is_open[: now.n][at_risk]
            hazard[now.age] = settled.mean() if len(settled) else hazard[now.age - 1]
            was_open = now.is_open.copy()
        return cls(hazard, np.full(len(claims), claims.grid.n_ages - 1))

    @classmethod
    def known(cls, claims: Claims, column: str | None) -> Settlement:
        """At the age in months that a covariate gives; without one, at the triangle's last age."""
        grid = claims.grid
        months = np.full(len(claims), np.nan)
        if column is not None:
            given = claims.history.covariates.get(column)
            if given is None or given.dtype.kind not in "fiu":
                raise Declined("missing_input", f"The ledger has no numeric covariate {column!r}.")
            months = given[claims.order].astype(float)
        # A blank sorts after every age. A claim still open after its date settles next period.
        age = np.maximum(np.searchsorted(grid.ages, months), claims.latest_age + 1)
        return cls(np.zeros(grid.n_ages), np.minimum(age, grid.n_ages - 1))

    def probabilities(self, claim: Ints, periods: int) -> Floats:
        """That each claim, open with `periods` ages to go, settles at each of them."""
        ages = np.arange(len(self.hazard))[-periods:]
        hazard = np.where(ages >= self.last_age[claim, None], 1, self.hazard[ages])
        return -np.diff((1 - hazard).cumprod(axis=1), prepend=1)
