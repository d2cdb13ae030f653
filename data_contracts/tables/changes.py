"""Tables of what changed since the previous valuation, and of alerts."""

from .figures import SEGMENT_OR_PORTFOLIO
from .schema import DATE, FLAG, INTEGER, NUMBER, ORIGIN_OR_TOTAL, SEGMENT, TEXT, table

PREVIOUS = (DATE, "Valuation date of the run compared with")

WALK_STEPS = {
    "opening": "The previous run's reserve",
    "payments": "Less what was paid since, on old and new accidents",
    "restated": "Less any rise in what had been paid by the previous valuation date",
    "new_exposure": "Ultimate cost of the accidents since",
    "experience": "Change in the ultimate of earlier accidents, at the old settings and weights",
    "settings": "Effect of changed settings, picks or version; `walk_detail` splits it",
    "weights": "Effect of changed weights",
    "scope": "Reserves of segments and past origins that entered or left the run",
}
"""The signed steps that add up to the closing reserve, in order."""

TABLES = {
    "actual_expected": table(
        "Payments since the previous valuation, on the accidents it covered, against its forecast.",
        segment=SEGMENT_OR_PORTFOLIO,
        origin=ORIGIN_OR_TOTAL,
        previous_valuation=PREVIOUS,
        months=(INTEGER, "Months elapsed"),
        actual=(NUMBER, "Paid in that time"),
        expected=(NUMBER, "The previous run's forecast of it"),
        sd=(NUMBER, "Prediction error of that forecast"),
        p05=(NUMBER, "Its 5th percentile"),
        p95=(NUMBER, "Its 95th percentile"),
        percentile=(NUMBER, "Where the actual fell in it, from 0 to 1; null for the portfolio"),
        note=(TEXT, "What could not be compared, and why"),
    ),
    "actual_expected_incurred": table(
        "The change in incurred since the previous valuation, against what that run's ultimates "
        "and incurred pattern implied. It covers the origins whose incurred both runs know.",
        segment=SEGMENT_OR_PORTFOLIO,
        origin=ORIGIN_OR_TOTAL,
        previous_valuation=PREVIOUS,
        months=(INTEGER, "Months elapsed"),
        ibnr=(NUMBER, "The previous run's ultimate less incurred"),
        actual=(NUMBER, "Change in paid plus case reserves, without restatements"),
        expected=(NUMBER, "The change that was expected in that time"),
        note=(TEXT, "What to know when reading the row"),
    ),
    "walk": table(
        "From the previous reserve to this one. The signed steps add up to `closing`.",
        segment=SEGMENT_OR_PORTFOLIO,
        origin=ORIGIN_OR_TOTAL,
        previous_valuation=PREVIOUS,
        **{step: (NUMBER, meaning) for step, meaning in WALK_STEPS.items()},
        closing=(NUMBER, "This run's reserve"),
        note=(TEXT, "What to know when reading the steps"),
    ),
    "restatements": table(
        "History that differs from what the previous run saw. A difference that carries forward "
        "unchanged is listed once, at the date when it first appears.",
        segment=SEGMENT,
        origin=ORIGIN_OR_TOTAL,
        previous_valuation=PREVIOUS,
        measure=(TEXT, "`paid`, `incurred`, `premium` or `exposure`"),
        valuation=(DATE, "Month end at which the cumulative amount differs"),
        before=(NUMBER, "As the previous run saw it"),
        after=(NUMBER, "As this run sees it; null if it is gone"),
        change=(NUMBER, "After less before"),
    ),
    "alerts": table(
        "What needs attention, the most serious first.",
        kind=(TEXT, "Name of the rule"),
        severity=(TEXT, "`critical` or `warning`"),
        segment=(TEXT, "Segment name; null if it concerns the whole run"),
        value=(NUMBER, "What the rule measured"),
        threshold=(NUMBER, "The limit that it passed"),
        message=(TEXT, "The alert in words"),
        origin=(DATE, "The origin concerned, if it is one alone"),
        part=(TEXT, "The part concerned, if the segment is split"),
        amount=(NUMBER, "What is at stake, in the segment's currency; null if it has no size"),
    ),
    "controls": table(
        "The identities that the run checked on its own tables before it was published.",
        control=(
            TEXT,
            "Name of the identity, such as `origins_to_total`. `ceded_within_gross` is before any "
            "recoveries, and for net triangles it checks only the total",
        ),
        segment=SEGMENT_OR_PORTFOLIO,
        passed=(FLAG, "Whether it holds, but for rounding"),
        difference=(NUMBER, "The largest amount by which it is out"),
    ),
}
