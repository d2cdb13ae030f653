"""Tables of the payments after a triangle's last age."""

from .schema import INTEGER, NUMBER, ORIGIN_OR_TOTAL, SEGMENT, TEXT, table

TABLES = {
    "tail": table(
        "The part of the blend's reserve that is paid after the triangle's last age.",
        segment=SEGMENT,
        origin=ORIGIN_OR_TOTAL,
        method=(TEXT, "The tail method applied; `none` also if a curve could not be fitted"),
        development=(INTEGER, "The last age, in months"),
        amount=(NUMBER, "Expected payments after that age, which are part of the reserve"),
        sd=(NUMBER, "Their prediction error, given the payments up to that age"),
        case_reserve=(NUMBER, "Case reserves expected at that age; null if the input has none"),
        left_out=(NUMBER, "The same if no tail is applied, as the reserve omits them; else null"),
        basis=(TEXT, "What the tail rests on, in words; on the total only"),
    ),
}
