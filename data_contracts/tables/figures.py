"""Tables of the published figures: the picks or rolled figures if there are any, else the blend."""

from .schema import (
    DATE,
    DEVELOPMENT,
    FLAG,
    INTEGER,
    NUMBER,
    ORIGIN,
    ORIGIN_OR_TOTAL,
    SEGMENT,
    TEXT,
    table,
)

SEGMENT_OR_PORTFOLIO = (TEXT, "Segment name; null for the portfolio")

FORECAST_LEVELS = {
    "p001": 0.001,
    "p01": 0.01,
    "p05": 0.05,
    "p10": 0.1,
    "p25": 0.25,
    "p50": 0.5,
    "p75": 0.75,
    "p90": 0.9,
    "p95": 0.95,
    "p99": 0.99,
    "p999": 0.999,
}
"""The percentile columns of `expected_payments`, with their probabilities."""

TABLES = {
    "ultimates": table(
        "The published best estimate, from paid to ultimate: the picks or rolled figures where "
        "there are any, and otherwise the blend. A segment without a reserve has only its paid, "
        "case reserves and premium, and is not in the portfolio's row.",
        segment=SEGMENT_OR_PORTFOLIO,
        origin=ORIGIN_OR_TOTAL,
        paid=(NUMBER, "Paid to date"),
        case_reserve=(NUMBER, "Incurred less paid; null if any part of it is unknown"),
        ibnr=(NUMBER, "Reserve less case reserves"),
        reserve=(NUMBER, "Expected future payments, undiscounted"),
        sd=(NUMBER, "Prediction error of the reserve"),
        ultimate=(NUMBER, "Paid plus reserve"),
        earned_premium=(NUMBER, "Premium times the share of the origin period that has passed"),
        loss_ratio=(NUMBER, "Ultimate over earned premium"),
        present_value=(NUMBER, "The reserve, discounted; null if no rate is set"),
        disagreement=(NUMBER, "Share of the variance that is disagreement between models"),
        model_risk=(NUMBER, "Share of the variance that is model risk, which no triangle shows"),
    ),
    "percentiles": table(
        "The undiscounted published reserve at the chosen probabilities.",
        segment=SEGMENT_OR_PORTFOLIO,
        origin=ORIGIN_OR_TOTAL,
        level=(NUMBER, "Probability, such as 0.995"),
        reserve=(NUMBER, "The reserve that is enough with that probability"),
        tvar=(NUMBER, "Tail value at risk: the mean of the outcomes beyond it"),
    ),
    "portfolio": table(
        "One row: what the portfolio's figures cover, and the bases of the run's figures.",
        segments=(INTEGER, "Segments in the portfolio's figures"),
        unreserved_segments=(INTEGER, "Segments left out because they have no reserve"),
        correlation=(NUMBER, "Correlation between segments, unless set for a pair"),
        aggregation=(TEXT, "How segments are joined"),
        discounting=(TEXT, "How payments are discounted"),
        one_year_method=(TEXT, "How the one-year loss is simulated"),
        note=(TEXT, "What is left out, if anything is"),
    ),
    "portfolio_simulations": table(
        "Draws of the portfolio's published reserve, with segments joined by their correlation.",
        draw=(INTEGER, "Draw number, from 0"),
        reserve=(NUMBER, "The portfolio's total reserve"),
    ),
    "cash_flows": table(
        "The published reserve by period of payment.",
        segment=SEGMENT_OR_PORTFOLIO,
        period_end=(DATE, "Last day of the period"),
        mean=(NUMBER, "Expected payments"),
        p05=(NUMBER, "Their 5th percentile; null for the portfolio"),
        p95=(NUMBER, "Their 95th percentile; null for the portfolio"),
        present_value=(NUMBER, "The mean, discounted from mid-period; null if no rate is set"),
    ),
    "projections": table(
        "Cumulative paid in each future cell, as published, on accidents up to the valuation date.",
        segment=SEGMENT,
        origin=ORIGIN,
        development=DEVELOPMENT,
        mean=(NUMBER, "Expected cumulative paid"),
        p05=(NUMBER, "5th percentile"),
        p25=(NUMBER, "Lower quartile"),
        p75=(NUMBER, "Upper quartile"),
        p95=(NUMBER, "95th percentile"),
    ),
    "excluded_links": table(
        "The known link ratios that selections leave out, in segments that have a reserve.",
        segment=SEGMENT,
        origin=ORIGIN,
        development=(INTEGER, "Age in months at which the link starts"),
    ),
    "risk_adjustment": table(
        "The IFRS 17 risk adjustment, by the confidence level method.",
        segment=SEGMENT_OR_PORTFOLIO,
        confidence=(NUMBER, "Confidence level"),
        best_estimate=(NUMBER, "Expected future payments, discounted if a rate is set"),
        risk_adjustment=(NUMBER, "Their percentile less the best estimate, and at least zero"),
    ),
    "one_year": table(
        "One-year reserve risk: how far the undiscounted ultimate may move in twelve months.",
        segment=SEGMENT_OR_PORTFOLIO,
        origin=ORIGIN_OR_TOTAL,
        merz_wuthrich=(NUMBER, "Closed-form standard error, for the paid chain ladder, no tail"),
        sd=(NUMBER, "Standard deviation of the published reserve's simulated one-year loss"),
        level=(NUMBER, "Probability of `loss`"),
        loss=(NUMBER, "That percentile of a year's payments plus closing less opening reserve"),
        note=(TEXT, "Why there is no closed form, or that the loss was scaled down"),
    ),
    "expected_payments": table(
        "The published reserve's payments from the valuation date to each of the next twelve month "
        "ends, on accidents up to that date. The next run measures its actuals against these.",
        segment=SEGMENT,
        origin=ORIGIN_OR_TOTAL,
        whole_origins=(FLAG, "True on a second total, which leaves out a part-exposed origin"),
        months=(INTEGER, "Months after the valuation date"),
        mean=(NUMBER, "Expected payments"),
        sd=(NUMBER, "Their prediction error"),
        **{name: (NUMBER, f"Their {p * 100:g}% point") for name, p in FORECAST_LEVELS.items()},
    ),
}
