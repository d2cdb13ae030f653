"""Development patterns: the share of the amount at the last age that is reached by each age.

Arrays may have leading axes, such as one for resampled triangles.
"""

import numpy as np

from ..core.arrays import Bools, Floats
from ..numerics.arithmetic import divide


def to_last_age(factors: Floats) -> Floats:
    """By age, the product of the factors from that age on; 1 at the last age."""
    onward = np.ones((*factors.shape[:-1], factors.shape[-1] + 1))
    onward[..., :-1] = factors[..., ::-1].cumprod(axis=-1)[..., ::-1]
    return onward


def pattern_of(factors: Floats) -> Floats:
    """From positive factors. Before an infinite one, the share is zero."""
    return to_last_age(1 / factors)


def chain_ladder_pattern(cumulative: Floats, used: Bools, from_nothing: float = np.inf) -> Floats:
    """Volume-weighted over the `used` links, for a starting point that never declines.

    A link that ends at nothing has a factor of 1; one that starts there has `from_nothing`.
    """
    before, after = (
        np.where(used, amounts, 0).sum(axis=-2)
        for amounts in (cumulative[..., :-1], cumulative[..., 1:])
    )
    factors = np.where(before > 0, divide(after, before), from_nothing)
    return pattern_of(np.where(after > 0, factors, 1))
