"""Tables that describe the data of a run."""

from .schema import DEVELOPMENT, INTEGER, NUMBER, ORIGIN, SEGMENT, TEXT, table

TABLES = {
    "triangles": table(
        "Every cell up to the valuation date. Amounts are cumulative; null is unknown.",
        segment=SEGMENT,
        origin=ORIGIN,
        development=DEVELOPMENT,
        paid=(NUMBER, "Paid, net of recoveries"),
        incurred=(NUMBER, "Paid plus case reserves"),
        reported_count=(NUMBER, "Claims reported"),
        closed_count=(NUMBER, "Claims closed"),
        premium=(NUMBER, "Premium of the whole origin period"),
        exposure=(NUMBER, "Exposure of the whole origin period"),
        prior_ultimate=(NUMBER, "Prior ultimate of the whole origin period"),
    ),
    "findings": table(
        "Warnings and notes about the data.",
        severity=(TEXT, "`warning` or `note`"),
        check=(TEXT, "Short name of the check"),
        segment=(TEXT, "Segment name; null if it concerns the whole input"),
        file=(TEXT, "Input file"),
        row=(INTEGER, "First row concerned"),
        column=(TEXT, "Header of the column concerned"),
        message=(TEXT, "What was found"),
    ),
    "quarantine": table(
        "Bad rows that `input.quarantine` allowed the run to leave out.",
        file=(TEXT, "Input file"),
        row=(INTEGER, "Row of the file"),
        column=(TEXT, "Header of the column at fault"),
        check=(TEXT, "Short name of the check"),
        reason=(TEXT, "What is wrong"),
        segment=SEGMENT,
        claim_id=(TEXT, "Claim number; null for a triangle"),
        paid=(NUMBER, "Paid amount on the row; null if it cannot be read"),
        case_reserve=(NUMBER, "Case reserve on the row"),
    ),
    "reconciliation": table(
        "From the input to the latest diagonal. The run stops unless they agree to the cent.",
        segment=SEGMENT,
        measure=(TEXT, "`paid`, `incurred` or `case_reserve`"),
        input=(NUMBER, "Total of the input at the valuation date"),
        quarantined=(NUMBER, "Part of it due to quarantined rows"),
        overlap=(NUMBER, "Part of it due to rows repeated in overlapping extracts"),
        triangle=(NUMBER, "Total of each origin's latest known amount"),
        difference=(NUMBER, "Input less quarantined, overlap and triangle"),
    ),
}
