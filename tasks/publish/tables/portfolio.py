"""Rows of the portfolio, which have a null segment, and the bases of the run's figures."""

from collections.abc import Iterable, Sequence

from ....data_contracts.tables import Rows
from ...segments.yield_curve import spot_rates
from ...value.booked import Margin
from ...value.measures import Figures
from ...value.portfolio import Portfolio
from . import TableRows
from .figures import figure_rows, numbered, ultimate_columns, without_range

_RERESERVING = {
    "chain_ladder": "re-reserved by moving each ultimate as a refitted paid chain ladder moves",
    "blend": "re-reserved at the blend's expectation given that year's payments, by least squares",
}


def portfolio_rows(portfolio: Portfolio) -> TableRows:
    yield "portfolio", _bases(portfolio)
    if portfolio.figures is not None:
        rows = _figure_rows(portfolio.figures)
        yield from rows if len(portfolio.unranged) < portfolio.reserved else without_range(rows)
    for rollup in portfolio.rollups:
        yield "rollups", rollup._asdict()
    for segment, one in portfolio.sensitivities:
        yield "sensitivities", {"segment": segment, **one._asdict()}
    if portfolio.ultimates_only is not None:
        yield "ultimates", ultimate_columns(portfolio.ultimates_only)


def booked_rows(found: Iterable[Margin]) -> TableRows:
    for one in found:
        yield "booked", {**one._asdict(), "margin": one.booked - one.indicated}


def _figure_rows(figures: Figures) -> TableRows:
    yield from figure_rows(figures, [None])
    yield "portfolio_simulations", numbered(figures.draws.reserve)


def _bases(portfolio: Portfolio) -> Rows:
    chosen, missing = portfolio.basis, portfolio.unreserved
    aggregation = f"Gaussian copula, with correlation {chosen.correlation:g} between segments"
    exceptions = [f"{p.correlation:g} between {' and '.join(p.segments)}" for p in chosen.pairs]
    gaps = {
        "The portfolio leaves out segments that have no reserve": missing,
        "Its range leaves out segments that have none": portfolio.unranged,
    }
    notes = [f"{gap}: {', '.join(names)}." for gap, names in gaps.items() if names]
    return {
        "segments": portfolio.reserved,
        "unreserved_segments": len(missing),
        "correlation": chosen.correlation,
        "aggregation": "; ".join([aggregation, *exceptions]),
        "discounting": _discounting(spot_rates(chosen)),
        "one_year_method": f"A year is drawn from the blend and {_RERESERVING[chosen.rereserving]}",
        "note": " ".join(notes) or None,
    }


def _discounting(curve: Sequence[tuple[float, float]]) -> str:
    """The rates are spelled out, so that a curve of 0.5% that was read as 50% is seen."""
    if not curve:
        return "Not discounted"
    low, high = (f"{pick(rate for _, rate in curve) * 100:g}%" for pick in (min, max))
    rates = low if low == high else f"A curve of {len(curve)} spot rates between {low} and {high}"
    return f"{rates} a year, from the middle of each period"
