"""The chain ladder and Bornhuetter-Ferguson."""

from ..core.arrays import Floats
from ..core.selections import Basis
from .projection import Projections


def chain_ladder(data: Projections, basis: Basis) -> Floats:
    own = data.of(basis)
    return own.earned * own.latest / own.developed


def bornhuetter_ferguson(data: Projections, basis: Basis) -> Floats:
    own = data.of(basis)
    return own.with_expected(own.prior.prior)
