"""Prior ultimates: selected loss ratios, else the input's, else from premium or exposure."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats
from ..core.model import Declined
from ..core.triangle import Triangle
from .ratios import divide


def stated_priors(triangle: Triangle) -> Floats:
    """The user's own prior ultimates; NaN for origins that have none."""
    stated = np.full(triangle.grid.n_origins, np.nan)
    if triangle.prior_ultimate is not None:
        stated = np.where(triangle.prior_ultimate > 0, triangle.prior_ultimate, np.nan)
    if triangle.premium is not None:
        for origin, ratio in triangle.selections.prior_loss_ratios.items():
            if origin < len(stated) and triangle.premium[origin] > 0:
                stated[origin] = ratio * triangle.premium[origin]
    return stated


def volume_measure(triangle: Triangle) -> tuple[str, Floats]:
    """The most complete of premium, exposure and prior ultimates; 0 where it is not positive."""
    measures = {
        name: np.where(values > 0, values, 0.0)
        for name in ("premium", "exposure", "prior_ultimate")
        if (values := getattr(triangle, name)) is not None and (values > 0).any()
    }
    if not measures:
        raise Declined("missing_input", "No origin has a positive premium, exposure or prior.")
    return max(measures.items(), key=lambda item: np.count_nonzero(item[1]))


def prior_ultimates(triangle: Triangle, pattern: Floats) -> Floats:
    """Stated priors, and elsewhere volume times the Cape Cod loss ratio; 0 without either.

    `pattern` is the cumulative share paid by each age.
    """
    _, volume = volume_measure(triangle)
    used_up = volume @ pattern[triangle.grid.latest_age]
    loss_ratio = divide(triangle.latest_paid[volume > 0].sum(), used_up)
    stated = stated_priors(triangle)
    return np.where(np.isnan(stated), volume * loss_ratio, stated)
