"""Rows of the portfolio, which have a null segment, and the bases of the run's figures."""

from collections.abc import Sequence

from ....data_contracts.tables import Rows
from ...figures.portfolio import Portfolio
from ...figures.yield_curve import spot_rates
from . import TableRows
from .figures import figure_rows, numbered

_RERESERVING = {
    "chain_ladder": "re-reserved by moving each ultimate as a refitted paid chain ladder moves",
    "blend": "re-reserved at the blend's expectation given that year's payments, by least squares",
}


def portfolio_rows(portfolio: Portfolio) -> TableRows:
    yield "portfolio", _bases(portfolio)
    if portfolio.figures is not None:
        yield from figure_rows(portfolio.figures, [None])
        yield "portfolio_simulations", numbered(portfolio.figures.draws.reserve)


def _bases(portfolio: Portfolio) -> Rows:
    chosen, missing = portfolio.basis, portfolio.unreserved
    aggregation = f"Gaussian copula, with correlation {chosen.correlation:g} between segments"
    exceptions = [f"{p.correlation:g} between {' and '.join(p.segments)}" for p in chosen.pairs]
    left_out = f"The portfolio leaves out segments that have no reserve: {', '.join(missing)}."
    return {
        "segments": portfolio.reserved,
        "unreserved_segments": len(missing),
        "correlation": chosen.correlation,
        "aggregation": "; ".join([aggregation, *exceptions]),
        "discounting": _discounting(spot_rates(chosen)),
        "one_year_method": f"A year is drawn from the blend and {_RERESERVING[chosen.rereserving]}",
        "note": left_out if missing else None,
    }


def _discounting(curve: Sequence[tuple[float, float]]) -> str:
    """The rates are spelled out, so that a curve of 0.5% that was read as 50% is seen."""
    if not curve:
        return "Not discounted"
    low, high = (f"{pick(rate for _, rate in curve) * 100:g}%" for pick in (min, max))
    rates = low if low == high else f"A curve of {len(curve)} spot rates between {low} and {high}"
    return f"{rates} a year, from the middle of each period"
