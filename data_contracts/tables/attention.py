"""What a reader of the reserve should know before relying on it."""

from .schema import DATE, NUMBER, SEGMENT, TEXT, table

TABLES = {
    "attention": table(
        "Findings that bear on the published reserve, each with the amount at stake.",
        segment=SEGMENT,
        origin=(DATE, "The origin concerned; null if it is the whole segment"),
        kind=(TEXT, "Name of the finding"),
        amount=(NUMBER, "By how much the reserve could differ because of it; null if unknown"),
        message=(TEXT, "The finding in words, with what to do about it"),
        part=(TEXT, "The part concerned, if the segment is split"),
    ),
}
