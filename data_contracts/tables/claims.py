"""The table of claim-level reserves."""

from .schema import NUMBER, ORIGIN, SEGMENT, TEXT, table

TABLES = {
    "claims": table(
        "Remaining payments on each reported claim. Empty unless the input is a ledger.",
        segment=SEGMENT,
        claim_id=(TEXT, "Claim number"),
        origin=ORIGIN,
        paid=(NUMBER, "Paid to date"),
        case_reserve=(NUMBER, "Case reserve at the valuation date"),
        mean=(NUMBER, "Expected remaining payments"),
        sd=(NUMBER, "Their prediction error"),
        p05=(NUMBER, "Their 5th percentile"),
        p95=(NUMBER, "Their 95th percentile"),
    ),
}
