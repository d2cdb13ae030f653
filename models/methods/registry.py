"""Every method by name, and the one call that runs them."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.model import Declined
from ..core.triangle import Triangle
from .chain_ladder import bornhuetter_ferguson, chain_ladder
from .projection import Projections


class Method(NamedTuple):
    title: str
    """The name by which a reviewer knows it."""
    ultimates: Callable[[Projections], Floats]


def _on_both_bases(name: str, title: str, method: Callable[..., Floats]) -> dict[str, Method]:
    return {
        f"{basis}_{name}": Method(f"{basis.capitalize()} {title}", partial(method, basis=basis))
        for basis in ("paid", "incurred")
    }


METHODS: dict[str, Method] = {
    **_on_both_bases("chain_ladder", "chain ladder", chain_ladder),
    **_on_both_bases("bf", "Bornhuetter-Ferguson", bornhuetter_ferguson),
}


def ultimates_by_method(
    triangle: Triangle | Projections, names: Iterable[str] = METHODS
) -> dict[str, Floats | Declined]:
    """Each method's ultimates by origin, or why it has none. NaN for an origin that it cannot do.

    They are for accidents up to the valuation date, and have a tail only if one is selected. Less
    `triangle.latest_paid`, they are reserves, even if a ledger lacks its early payments.
    """
    data = triangle if isinstance(triangle, Projections) else Projections(triangle)
    with np.errstate(all="ignore"):
        return {name: _outcome(METHODS[name], data) for name in names}


def _outcome(method: Method, data: Projections) -> Floats | Declined:
    try:
        ultimates = method.ultimates(data) - data.unrecorded
    except Declined as declined:
        return declined.with_traceback(None)
    if not (known := np.isfinite(ultimates)).any():
        return Declined("unsuitable_data", "It gives no origin a finite ultimate.")
    return np.where(known, ultimates, np.nan)


def paid_pattern(triangle: Triangle) -> Floats | None:
    """The selected share of the ultimate that is paid by each age, or None if there is none.

    It is that of a whole origin period. What it lacks of 1 at the last age is the selected tail.
    """
    try:
        return Projections(triangle).of("paid").pattern
    except Declined:
        return None
