"""Every method by name, and the one call that runs them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.model import Declined
from ..core.triangle import Triangle
from .berquist_sherman import both_adjusted, case_adjusted, settlement_adjusted
from .case_outstanding import case_outstanding, case_outstanding_factor
from .expected import (
    benktander,
    bf_prior,
    bornhuetter_ferguson,
    cape_cod,
    cape_cod_prior,
    chain_ladder,
    expected_claims,
    expected_prior,
)
from .frequency_severity import frequency_severity
from .munich import munich
from .projection import Projections


class Method(NamedTuple):
    title: str
    """The name by which a reviewer knows it."""
    ultimates: Callable[[Projections], Floats]
    on_paid: bool = False
    """Whether it develops paid alone, and so stops at the last age unless a tail is selected."""
    prior: Callable[[Projections], Floats] | None = None
    """The expected ultimate of each whole origin period that it starts from, if it has one."""


def _on_both_bases(
    name: str, title: str, method: Callable[..., Floats], prior: Callable[..., Floats] | None = None
) -> dict[str, Method]:
    return {
        f"{basis}_{name}": Method(
            f"{basis.capitalize()} {title}",
            partial(method, basis=basis),
            basis == "paid",
            prior and partial(prior, basis=basis),
        )
        for basis in ("paid", "incurred")
    }


METHODS: dict[str, Method] = {
    **_on_both_bases("chain_ladder", "chain ladder", chain_ladder),
    **_on_both_bases("bf", "BF", bornhuetter_ferguson, bf_prior),
    **_on_both_bases("cape_cod", "Cape Cod", cape_cod, cape_cod_prior),
    **_on_both_bases("benktander", "Benktander", benktander, bf_prior),
    "expected_claims": Method("Expected claims", expected_claims, prior=expected_prior),
    "case_outstanding": Method("Case outstanding development", case_outstanding),
    "case_outstanding_factor": Method("Case outstanding factor", case_outstanding_factor),
    "frequency_severity": Method("Frequency times severity", frequency_severity),
    "berquist_sherman_paid": Method("Berquist-Sherman, settlement rate", settlement_adjusted, True),
    "berquist_sherman_incurred": Method("Berquist-Sherman, case reserves", case_adjusted),
    "berquist_sherman_both": Method("Berquist-Sherman, both adjustments", both_adjusted),
    **_on_both_bases("munich", "Munich chain ladder", munich),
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


def prior_loss_ratios(data: Projections, names: Iterable[str] = METHODS) -> dict[str, Floats]:
    """By method, its priors over premium. Where none is stated, each basis gives its own."""
    found: dict[str, Floats] = {}
    if (premium := data.triangle.premium) is not None:
        for name in names:
            with suppress(Declined), np.errstate(all="ignore"):
                if prior := METHODS[name].prior:
                    found[name] = prior(data) / np.where(premium > 0, premium, np.nan)
    return found


def paid_pattern(triangle: Triangle) -> Floats | None:
    """The selected share of the ultimate that is paid by each age, or None if there is none.

    It is that of a whole origin period. What it lacks of 1 at the last age is the selected tail.
    """
    try:
        return Projections(triangle).of("paid").pattern
    except Declined:
        return None
