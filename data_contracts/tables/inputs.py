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
}
