"""Tables of the payments after a triangle's last age."""

from .schema import FLAG, INTEGER, NUMBER, ORIGIN_OR_TOTAL, SEGMENT, TEXT, table

TABLES = {
    "tail": table(
        "What the published reserve allows for after the triangle's last age, over all parts.",
        segment=SEGMENT,
        origin=ORIGIN_OR_TOTAL,
        method=(TEXT, "That of the models; `none` also if a curve could not be fitted"),
        development=(INTEGER, "The last age, in months"),
        amount=(NUMBER, "The blend's payments after that age; under a pick, what its tail adds"),
        sd=(NUMBER, "Prediction error of the blend's tail, given the payments up to that age"),
        case_reserve=(NUMBER, "Case reserves expected at that age; null if the input has none"),
        left_out=(NUMBER, "Those of them that the reserve omits for want of a tail; else null"),
        basis=(TEXT, "What the tail rests on, in words; on the total only"),
        stops=(FLAG, "True if any of the published estimate has no tail, and so stops at that age"),
    ),
}
