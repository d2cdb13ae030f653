"""Tables that `runoff backtest` writes. They are no part of a published run."""

from .schema import INTEGER, NUMBER, ORIGIN_OR_TOTAL, SEGMENT, TEXT, table

_MODEL = (TEXT, "Model name, or `blend`")

TABLES = {
    "backtest": table(
        "Each forecast beside what was then paid, over the cells that are now known.",
        segment=SEGMENT,
        model=_MODEL,
        origin=ORIGIN_OR_TOTAL,
        actual=(NUMBER, "Paid after the valuation date"),
        mean=(NUMBER, "The forecast of it"),
        p05=(NUMBER, "Its 5th percentile"),
        p95=(NUMBER, "Its 95th percentile"),
        percentile=(NUMBER, "Where the actual fell in the forecast, from 0 to 1"),
        crps=(NUMBER, "Continuous ranked probability score, in money; lower is better"),
        paid=(NUMBER, "Paid at the valuation date"),
        volume=(NUMBER, "The segment's premium if all have one, else its paid; CRPS is per unit"),
        tail_actual=(NUMBER, "The part of `actual` that was paid after the triangle's last age"),
        tail_mean=(NUMBER, "The forecast of that part"),
    ),
    "backtest_summary": table(
        "One row per model, best first.",
        model=_MODEL,
        case=(TEXT, "What was counted: `segment`, or `origin` when there are few segments"),
        cases=(INTEGER, "Cases that the model forecast"),
        crps_vs_mack=(NUMBER, "Mean CRPS per unit of volume over Mack's, on the same cases"),
        crps_vs_mack_low=(NUMBER, "Lower end of its 95% bootstrap interval"),
        crps_vs_mack_high=(NUMBER, "Upper end of that interval"),
        coverage_90=(NUMBER, "Share of outcomes inside the 90% range"),
        ks=(NUMBER, "Kolmogorov-Smirnov distance of the outcomes' percentiles from uniform"),
        paid_error=(NUMBER, "Mean absolute error of cumulative paid, as a share of the actual"),
        tail_actual=(NUMBER, "Paid after the triangles' last age, in all these cases"),
        tail_mean=(NUMBER, "The forecast of it"),
    ),
}
