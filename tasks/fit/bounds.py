"""Keeping absurd forecasts out of the published figures."""

import numpy as np

from ...models import Declined, Triangle
from ...models.core.arrays import Floats
from ...models.development.priors import stated_priors

_TIMES_PRICED_BOOK = 5
_TIMES_LARGEST_AMOUNT = 20


def check_bounds(
    triangle: Triangle, mean: Floats, sd: Floats, draws: Floats, tail_factor: float = 1.0
) -> None:
    """Decline a forecast that is not finite, or that the size of the book rules out.

    `mean` and `sd` run over the origins and then the total, and include the tail.
    """
    if not all(np.isfinite(values).all() for values in (mean, sd, draws)):
        raise Declined("implausible", "Its predictive distribution is not finite.")
    paid = _largest_by_origin(triangle.paid)
    if -mean[-1] > paid.sum() * max(tail_factor, 1) * (1 + 1e-9):
        raise Declined("implausible", "It expects to recover more than has ever been paid.")

    priced = [stated_priors(triangle), triangle.premium]
    amounts = [_largest_by_origin(a) for a in (paid, triangle.incurred, *priced) if a is not None]
    sizes, reach = np.max(amounts, axis=0), max(abs(mean[-1]), sd[-1]) / max(tail_factor, 1)
    if (
        any(a is not None and a[-1] > 0 for a in priced)
        and not triangle.selections.of("paid").factors
    ):
        if reach > _TIMES_PRICED_BOOK * sizes.sum():
            raise Declined(
                "implausible",
                f"Its reserve or its error is over {_TIMES_PRICED_BOOK} times the whole book's "
                "premium, prior ultimates and claims to date.",
            )
    # Unpriced origins, or selected factors, can rightly lead far beyond the claims so far.
    elif reach > _TIMES_LARGEST_AMOUNT * len(sizes) * sizes.max():
        raise Declined("implausible", "Its reserve or its error dwarfs every amount in the data.")


def _largest_by_origin(amounts: Floats) -> Floats:
    return np.fmax.reduce(np.abs(amounts).reshape(len(amounts), -1), axis=1, initial=0)
