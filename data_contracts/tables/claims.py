"""The table of claim-level reserves."""

from .schema import NUMBER, ORIGIN, SEGMENT, TEXT, table

TABLES = {
    "claims": table(
        "Remaining payments on each reported claim, by `claim_mixed`, with its share of any "
        "tail. Empty unless the input is a ledger.",
        segment=SEGMENT,
        claim_id=(TEXT, "Claim number"),
        origin=ORIGIN,
        status=(TEXT, "`open` or `closed`; inferred if the ledger shows no changes of status"),
        paid=(NUMBER, "Paid to date"),
        case_reserve=(NUMBER, "Case reserve at the valuation date; null if the ledger has none"),
        mean=(NUMBER, "Expected remaining payments, net of recoveries"),
        sd=(NUMBER, "Their prediction error"),
        p05=(NUMBER, "Their 5th percentile"),
        p95=(NUMBER, "Their 95th percentile"),
        shortfall=(NUMBER, "`mean` less `case_reserve`; largest for the most under-reserved"),
    ),
}
