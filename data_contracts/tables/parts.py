"""Tables of a segment's parts, of reinsurance, and of totals over segments."""

from .figures import SEGMENT_OR_PORTFOLIO
from .schema import DATE, INTEGER, NUMBER, ORIGIN_OR_TOTAL, SEGMENT, TEXT, table

_BASES = {"gross": "before reinsurance", "ceded": "that reinsurers pay", "net": "that is retained"}
_BASIS = (TEXT, "`gross`, `ceded` or `net`")
_RANGE = {"sd": "Prediction error", "p05": "5th percentile", "p95": "95th percentile"}


def _ranges(*figures: str) -> dict[str, tuple]:
    return {f"{b}_{f}": (NUMBER, f"{_RANGE[f]}, {b}") for b in _BASES for f in figures}


TABLES = {
    "segment_parts": table(
        "The parts of each segment that is split, with the main part first.",
        segment=SEGMENT,
        part=(TEXT, "Its label, as in `parts`"),
        name=(TEXT, "Its `segment` in the `part_` tables"),
        kind=(TEXT, "`claims`, `excess`, `events`, `one_offs`, or a component's kind"),
        sign=(INTEGER, "1 if it adds to the segment, -1 if it is taken off, 0 for net or ceded"),
    ),
    "parts": table(
        "What each segment that is split or loaded is made of. Amounts carry their signs, and add "
        "up to the segment's in `ultimates`.",
        segment=SEGMENT,
        part=(TEXT, "Such as `capped`, `excess`, `events`, a component, or a loading"),
        name=(TEXT, "Its `segment` in the `part_` tables; null for a loading"),
        origin=ORIGIN_OR_TOTAL,
        paid=(NUMBER, "Paid to date"),
        case_reserve=(NUMBER, "Incurred less paid"),
        reserve=(NUMBER, "Expected future payments"),
        ultimate=(NUMBER, "Paid plus reserve"),
        sd=(NUMBER, "Prediction error of the part's reserve"),
    ),
    "net": table(
        "Each segment's reserve gross, ceded and net, if the run has any reinsurance.",
        segment=SEGMENT,
        origin=ORIGIN_OR_TOTAL,
        **{basis: (NUMBER, f"The reserve {words}") for basis, words in _BASES.items()},
        **_ranges("sd", "p05", "p95"),
        **{f"{b}_paid": (NUMBER, f"Paid to date, {b}") for b in _BASES},
        **{f"{b}_ultimate": (NUMBER, f"Ultimate, {b}") for b in _BASES},
        **{f"{b}_present_value": (NUMBER, f"The reserve, {b}, discounted") for b in _BASES},
        **{f"{b}_case_reserve": (NUMBER, f"Case reserves, {b}") for b in _BASES},
    ),
    "net_simulations": table(
        "Draws of each reinsured segment's reserve. In each, gross is ceded plus net.",
        segment=SEGMENT,
        draw=(INTEGER, "Draw number, as in `simulations`"),
        **{basis: (NUMBER, f"The reserve {words}") for basis, words in _BASES.items()},
    ),
    "net_cash_flows": table(
        "The reserves of `net` by period of payment. Reinsurers are taken to pay at once.",
        segment=SEGMENT,
        period_end=(DATE, "Last day of the period"),
        **{basis: (NUMBER, f"Expected payments {words}") for basis, words in _BASES.items()},
        **_ranges("p05", "p95"),
    ),
    "net_risk_adjustment": table(
        "The risk adjustment of each reserve in `net`, by the confidence level method.",
        segment=SEGMENT,
        basis=_BASIS,
        confidence=(NUMBER, "Confidence level"),
        best_estimate=(NUMBER, "Expected future payments, discounted if a rate is set"),
        risk_adjustment=(NUMBER, "Their percentile less the best estimate, and at least zero"),
    ),
    "rollups": table(
        "Subtotals from the joint draws, in the reporting currency, where segments are made of "
        "several columns or there is reinsurance.",
        level=(
            INTEGER,
            "How many of the segment's columns the subtotal fixes; 0 for the portfolio",
        ),
        group=(TEXT, "The values of those columns, as in a segment's name; null for the portfolio"),
        basis=_BASIS,
        segments=(INTEGER, "Segments in it"),
        paid=(NUMBER, "Paid to date"),
        reserve=(NUMBER, "Expected future payments"),
        ultimate=(NUMBER, "Paid plus reserve"),
        **{name: (NUMBER, f"{words} of the reserve") for name, words in _RANGE.items()},
        present_value=(NUMBER, "The reserve, discounted; null if no rate is set"),
        risk_adjustment=(NUMBER, "At the run's confidence level"),
    ),
    "exchange_rates": table(
        "Each segment's currency, if a reporting one is set. A segment's rows in every table are "
        "in its own, and the portfolio's are in the reporting one.",
        segment=SEGMENT,
        currency=(TEXT, "The segment's"),
        reporting=(TEXT, "The portfolio's"),
        rate=(NUMBER, "What one unit of the first is worth in the second"),
    ),
    "sensitivities": table(
        "What each change under `[what_if]` would do.",
        segment=SEGMENT_OR_PORTFOLIO,
        scenario=(TEXT, "`inflation`, `rates`, `tail` or `exchange`"),
        change=(NUMBER, "Its size, such as 0.01"),
        reserve=(NUMBER, "Effect on the undiscounted reserve"),
        present_value=(NUMBER, "Effect on its present value; null if nothing is discounted"),
    ),
}
