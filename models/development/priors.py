"""Prior ultimates: selected loss ratios, else the input's, else from premium or exposure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.model import Declined, origin_names
from ..core.selections import Basis
from ..core.triangle import Triangle
from ..numerics.arithmetic import divide
from .cape_cod import cape_cod, cape_cod_matrix, experience
from .links import cumulative_of, latest_of

PRIOR_YEARS = 3
"""An origin without a prior takes the loss ratio of the origins in so many years before it."""
INDICES = frozenset({"claims_index", "rate_index"})
"""The kinds of selection that `expectation` honours, beside the exclusions."""


def stated_priors(triangle: Triangle, basis: Basis = "paid") -> Floats:
    """The user's own prior ultimates; NaN for origins that have none."""
    stated = np.full(triangle.grid.n_origins, np.nan)
    if triangle.prior_ultimate is not None:
        stated = np.where(triangle.prior_ultimate > 0, triangle.prior_ultimate, np.nan)
    own = triangle.selections.of(basis)
    priced = ((triangle.exposure, own.prior_loss_costs), (triangle.premium, own.prior_loss_ratios))
    for volume, ratios in priced:
        for origin, ratio in ratios.items():
            if volume is not None and origin < len(stated) and volume[origin] > 0:
                stated[origin] = ratio * volume[origin]
    return stated


def indices(triangle: Triangle, basis: Basis) -> tuple[Floats, Floats]:
    """By origin, the selected levels of claim costs and of premium rates; 1 without any."""
    own, origins = triangle.selections.of(basis), range(triangle.grid.n_origins)
    claims, rates = (
        [index.get(i, 1.0) for i in origins] for index in (own.claims_index, own.rate_index)
    )
    return np.array(claims), np.array(rates)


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
    weights = np.tile(1.0 * (volume > 0), (len(volume), 1))
    latest, developed = experience(triangle, triangle.paid, pattern, "paid")
    expected = cape_cod(latest, volume, developed, weights)
    stated = stated_priors(triangle)
    return np.where(np.isnan(stated), expected, stated)


class Expectation(NamedTuple):
    prior: Floats
    stated: Bools
    """Priors that came from the user, not from the triangle."""
    from_latest: Floats
    """The other priors as a matrix on each origin's amount to date."""
    loss_ratio: Floats
    notes: list[str]


def expectation(
    triangle: Triangle,
    basis: Basis,
    pattern: Floats,
    weights: Floats,
    stated: Floats | None = None,
    source: str = "",
) -> Expectation:
    """The `stated` priors; where they are NaN, Cape Cod on the origins that `weights` pick.

    `pattern` is that of the basis. `source` names those origins in a note.
    """
    grid = triangle.grid
    stated = np.full(grid.n_origins, np.nan) if stated is None else stated
    measure, volume = volume_measure(triangle)
    to_date = latest_of(triangle, basis)
    latest, developed = experience(triangle, cumulative_of(triangle, basis), pattern, basis)
    counted = (volume > 0) & triangle.selections.included(grid, basis)
    weights = weights * counted
    weights[weights @ developed == 0] = counted
    # The loss ratio is taken at one level of claims and rates, and then put at each origin's own.
    claims, rates = indices(triangle, basis)
    from_latest = claims[:, None] * cape_cod_matrix(volume / rates, developed, weights) / claims

    given = np.isfinite(stated)
    bare = ~given & (volume == 0)
    from_latest[given] = 0
    from_latest[bare, bare] = divide(1.0, pattern[grid.latest_age][bare])
    prior = np.where(given, stated, from_latest @ np.where(bare, to_date, latest))
    is_open = grid.future[:, -1]
    if is_open.any() and not (prior[~bare] > 0).any():
        verb = "reported" if basis == "counts" else basis
        raise Declined("unsuitable_data", f"Nothing has been {verb} to set a loss ratio by.")

    notes = []
    if source and (derived := ~given & ~bare & is_open).any():
        notes.append(
            f"Origins without a prior ultimate take {measure} times the loss ratio of {source}: "
            f"{origin_names(grid, derived)}."
        )
    if (unpriced := bare & is_open & (prior != 0)).any():
        origins = origin_names(grid, unpriced)
        notes.append(f"Origins without {measure} follow the chain ladder: {origins}.")
    return Expectation(prior, given, from_latest, divide(prior, volume), notes)
