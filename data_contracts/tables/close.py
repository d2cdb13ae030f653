"""Tables of the monthly close: the roll-forward, the journal, and the age of each judgement."""

from .changes import PREVIOUS
from .figures import SEGMENT_OR_PORTFOLIO
from .schema import DATE, FLAG, INTEGER, NUMBER, ORIGIN, ORIGIN_OR_TOTAL, SEGMENT, TEXT, table

BALANCES = {
    "paid": "Paid to date",
    "case_reserve": "Case reserves; nil if the input has none",
    "ibnr": "The reserve less the case reserves, so with any unallocated expenses",
    "reserve": "The published reserve",
}
_BASIS = (TEXT, "`gross`, `ceded` or `net`")
_NAME = (TEXT, "The part, as in the `part_` tables; null for the whole segment")

TABLES = {
    "journal": table(
        "The balances to book, in each segment's currency, and their movements since the last run.",
        segment=SEGMENT,
        origin=ORIGIN_OR_TOTAL,
        basis=_BASIS,
        **{name: (NUMBER, words) for name, words in BALANCES.items()},
        previous_valuation=PREVIOUS,
        **{f"{name}_movement": (NUMBER, f"Change in `{name}` since then") for name in BALANCES},
    ),
    "movements": table(
        "The current accident year and earlier ones apart, for the month, quarter and year to "
        "date. The amounts from `opening` to `other` add up to `closing`.",
        segment=SEGMENT_OR_PORTFOLIO,
        period=(TEXT, "`month`, which is since the previous run; `quarter`; or `year`"),
        since=(DATE, "Valuation date of the run with which the period opens"),
        basis=_BASIS,
        accident_years=(TEXT, "`current` or `prior`"),
        opening=(NUMBER, "The reserve then"),
        payments=(NUMBER, "Less the change in paid to date"),
        change_in_ultimate=(NUMBER, "Of the claims: for prior years, their development"),
        unallocated_expenses=(NUMBER, "Change in the reserve for them"),
        other=(NUMBER, "Segments and origins that came or went, and changes of exchange rate"),
        closing=(NUMBER, "The reserve now"),
    ),
    "claim_movements": table(
        "In each segment of a ledger, the claims whose incurred moved most since the previous run.",
        segment=SEGMENT,
        claim_id=(TEXT, "Claim number"),
        origin=ORIGIN,
        previous_valuation=PREVIOUS,
        incurred_before=(NUMBER, "Paid plus case reserve then; null if it was not yet reported"),
        incurred=(NUMBER, "The same now"),
        change=(NUMBER, "The difference"),
        paid_since=(NUMBER, "The part of it that is payments"),
    ),
    "roll_forward": table(
        "In a rolled month: from the review's ultimates to the published ones, and a fresh "
        "estimate. All are without unallocated expenses.",
        segment=SEGMENT,
        origin=ORIGIN_OR_TOTAL,
        review_valuation=(DATE, "Valuation date of the review"),
        review_ultimate=(NUMBER, "Its ultimate; nil for an origin that has opened since"),
        actual=(NUMBER, "Change in incurred since, or else in paid, on the review's origins"),
        expected=(NUMBER, "The same, as the review's pattern and IBNR implied"),
        later_accidents=(NUMBER, "Cost of the accidents since the review"),
        ultimate=(NUMBER, "The published ultimate"),
        fresh_ultimate=(NUMBER, "What a review would publish today, with the same settings"),
        blend_ultimate=(NUMBER, "The same with no picks"),
        overruled=(FLAG, "Whether a pick made since the review is published instead"),
        overtaken=(FLAG, "Whether paid is above the rolled ultimate, so that the reserve is nil"),
    ),
    "review": table(
        "In a rolled month, the review that it is rolled from.",
        run_id=(TEXT, "The review's run"),
        valuation=(DATE, "Its valuation date"),
        judgement=(TEXT, "Its picks and estimates for events, as JSON"),
    ),
    "held": table(
        "That review's figures, so that the run can be reproduced without it.",
        segment=SEGMENT,
        name=_NAME,
        origin=ORIGIN,
        origin_months=(INTEGER, "Length of an origin period"),
        ultimate=(NUMBER, "With future inflation, and without unallocated expenses"),
        paid=(NUMBER, "Paid to date"),
        incurred=(NUMBER, "Incurred to date"),
        tail=(NUMBER, "What the ultimate allows for after the last age"),
        kind=(TEXT, "The kind of part"),
        sign=(INTEGER, "With which it adds to the segment"),
        reason=(TEXT, "That of the pick which decided it, if one did"),
    ),
    "held_patterns": table(
        "That review's selected patterns: of incurred, or of paid where there is no incurred.",
        name=(TEXT, "The segment, or a part"),
        development=(INTEGER, "Age in months"),
        to_ultimate=(NUMBER, "Factor to ultimate"),
    ),
    "judgements": table(
        "Each selection and pick, with its age.",
        kind=(TEXT, "`selection` or `pick`"),
        number=(INTEGER, "Its place among the settings' selections or picks, from 1"),
        segment=(TEXT, "The segment or part that it names; null if it is for all"),
        reason=(TEXT, "The reason given"),
        made=(DATE, "As it is given, or else the first valuation of the store that had it"),
        until=(DATE, "The last valuation date to which it applies"),
        age_months=(INTEGER, "Months from `made` to this valuation"),
        status=(TEXT, "`current`; `due`, to be confirmed, changed or dropped; or `expired`"),
    ),
}
