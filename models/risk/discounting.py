"""Present values."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats


def discount_factors(
    spot_rates: Sequence[tuple[float, float]], periods: int, step_months: int
) -> Floats:
    """Factors for payments in the middle of each future period.

    The rates, by term in years, compound annually. They are linear between terms and flat outside.
    """
    terms, rates = zip(*sorted(spot_rates), strict=True)
    years = (np.arange(periods) + 0.5) * step_months / 12
    return (1 + np.interp(years, terms, rates)) ** -years
