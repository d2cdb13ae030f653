"""The chain ladder, expected claims, and the methods between the two.

With C an origin's amount to date, d the share that is developed at its age, and U0 its prior:

    chain ladder           C / d
    expected claims        U0
    Bornhuetter-Ferguson   C + (1 - d) U0
    Cape Cod               the same, with U0 = volume x sum(C) / sum(volume x d)
    Benktander             the same, with the Bornhuetter-Ferguson ultimate for U0

Friedland (2010), chapters 7 to 10. For an origin that is part exposed, its earned share e takes
the place of 1: e C / d, e U0 and C + (e - d) U0.
"""

import numpy as np

from ..core.arrays import Floats
from ..core.model import Declined
from ..core.selections import Basis
from ..core.triangle import Triangle
from ..development.links import has_basis
from ..development.priors import stated_priors, volume_measure
from .projection import Projections


def chain_ladder(data: Projections, basis: Basis) -> Floats:
    return data.of(basis).developed_to_ultimate()


def bornhuetter_ferguson(data: Projections, basis: Basis) -> Floats:
    own = data.of(basis)
    return own.with_expected(own.prior.prior)


def cape_cod(data: Projections, basis: Basis) -> Floats:
    own = data.of(basis)
    return own.with_expected(own.cape_cod_prior)


def benktander(data: Projections, basis: Basis) -> Floats:
    own = data.of(basis)
    return own.with_expected(own.latest + (1 - own.developed) * own.prior.prior)


def prior_basis(triangle: Triangle) -> Basis:
    return "incurred" if has_basis(triangle, "incurred") else "paid"


def expected_claims(data: Projections) -> Floats:
    return data.triangle.grid.exposed * expected_prior(data)


def bf_prior(data: Projections, basis: Basis) -> Floats:
    return data.of(basis).prior.prior


def cape_cod_prior(data: Projections, basis: Basis) -> Floats:
    return data.of(basis).cape_cod_prior


def expected_prior(data: Projections) -> Floats:
    """The priors of the incurred Bornhuetter-Ferguson, or of the paid one without incurred."""
    triangle, basis = data.triangle, prior_basis(data.triangle)
    priors, volume = stated_priors(triangle, basis), volume_measure(triangle)[1]
    if (unstated := np.isnan(priors)).any():
        try:
            own = data.of(basis)
            unpriced = unstated & (volume == 0) & (own.latest != 0)
            priors = np.where(unpriced, np.nan, own.prior.prior)
        except Declined:
            if unstated.all():
                raise
    return priors
