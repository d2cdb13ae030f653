"""The portfolio's figures, from the segments' draws joined under a stated correlation."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows
from ...models import Triangle
from ...models.core.arrays import Ints
from ...models.core.grid import month_end, month_number
from ...models.risk.copula import copula_places
from .rows import (
    one_year_columns,
    percentile_columns,
    risk_adjustment_columns,
    to_date,
    ultimate_columns,
)
from .segment import SegmentFigures
from .yield_curve import spot_rates

_ADDITIVE = ("paid", "case_reserve", "earned_premium", "reserve", "present_value")
_RERESERVING = {
    "chain_ladder": "re-reserved by moving each ultimate as a refitted paid chain ladder moves",
    "blend": "re-reserved at the blend's expectation given that year's payments, by least squares",
}


def portfolio_figures(
    segments: dict[str, SegmentFigures], settings: Settings, unreserved: Sequence[Triangle] = ()
) -> dict[str, list[Rows]]:
    """Rows with a null segment, and what is known of the segments that have no reserve."""
    missing = [triangle.segment for triangle in unreserved]
    tables: dict[str, list[Rows]] = {
        "portfolio": [_bases(len(segments), missing, settings)],
        "ultimates": [
            {"segment": t.segment, "origin": [*t.grid.origins, None], **to_date(t)}
            for t in unreserved
        ],
    }
    if not segments:
        return tables

    ordered = dict(sorted(segments.items()))
    reserve, valued, losses, spread, between = np.zeros((5, settings.simulations))
    for figures, places in zip(ordered.values(), _places(ordered, missing, settings), strict=True):
        draws = np.sort(figures.tables["simulations"][0]["reserve"])
        reserve[places] += draws
        valued[places] += draws if (pv := figures.present_values) is None else np.sort(pv)
        losses[places] += np.sort(figures.one_year_losses)
        # The published errors are closed forms where they can be, so the draws are scaled to them.
        row = figures.tables["ultimates"][0]
        if (sampled := draws.std()) > 0 and row["sd"][-1] > 0:
            scaled = draws * (row["sd"][-1] / sampled)
            spread[places] += scaled
            between[places] += scaled * np.sqrt(row["disagreement"][-1])

    rows = [figures.tables["ultimates"][0] for figures in ordered.values()]
    amounts = {name: np.sum([row[name][-1:] for row in rows], axis=0) for name in _ADDITIVE}
    sd, between_sd = spread.std(keepdims=True), between.std(keepdims=True)
    tables["ultimates"].append(ultimate_columns(amounts, sd, between_sd))
    numbers = np.arange(len(reserve), dtype=np.int32)
    return tables | {
        "percentiles": [percentile_columns([None], reserve[None], settings.figures)],
        "portfolio_simulations": [{"draw": numbers, "reserve": reserve}],
        "cash_flows": _cash_flows(ordered.values()),
        "risk_adjustment": [risk_adjustment_columns(valued, settings.figures)],
        "one_year": [one_year_columns(losses[None], sd, settings.figures)],
    }


def check_pairs(segments: Collection[str], settings: Settings) -> None:
    """Refuses correlations that could not join these segments."""
    _places(segments, [], settings)


def _places(reserved: Collection[str], missing: list[str], settings: Settings) -> Iterator[Ints]:
    chosen = settings.figures
    pairs = {}
    for pair in chosen.pairs:
        if unknown := [s for s in pair.segments if s not in reserved and s not in missing]:
            raise Refused(
                f"figures.pairs names {unknown[0]!r}, which is not a segment of the input."
            )
        if all(segment in reserved for segment in pair.segments):
            pairs[pair.segments] = pair.correlation
    try:
        return copula_places(
            list(reserved), chosen.correlation, pairs, settings.simulations, settings.seed
        )
    except ValueError as error:
        raise Refused(
            f"figures.pairs: with figures.correlation = {chosen.correlation:g} for the other "
            f"pairs, {error} (their matrix is not positive semi-definite)."
        ) from None


def _cash_flows(segments: Collection[SegmentFigures]) -> list[Rows]:
    """Summed over periods as long as the longest of any segment."""
    step = max(figures.step_months for figures in segments)
    sums: dict[date, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for figures in segments:
        rows = figures.tables["cash_flows"][0]
        for period, end in enumerate(rows["period_end"]):
            early = -(period + 1) * figures.step_months % step
            amounts = rows["mean"][period], rows["present_value"][period]
            sums[month_end(month_number(end) + early)] += amounts
    return [
        {"period_end": end, "mean": mean, "present_value": present_value}
        for end, (mean, present_value) in sorted(sums.items())
    ]


def _bases(reserved: int, missing: list[str], settings: Settings) -> Rows:
    chosen = settings.figures
    aggregation = f"Gaussian copula, with correlation {chosen.correlation:g} between segments"
    exceptions = [f"{p.correlation:g} between {' and '.join(p.segments)}" for p in chosen.pairs]
    left_out = f"The portfolio leaves out segments that have no reserve: {', '.join(missing)}."
    return {
        "segments": reserved,
        "unreserved_segments": len(missing),
        "correlation": chosen.correlation,
        "aggregation": "; ".join([aggregation, *exceptions]),
        "discounting": _discounting(spot_rates(settings)),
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
