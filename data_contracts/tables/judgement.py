"""Tables of judgement: selections, link ratios and the tail."""

from .schema import FLAG, INTEGER, NUMBER, ORIGIN_OR_TOTAL, SEGMENT, TEXT, table

TABLES = {
    "selections": table(
        "Each selection in the settings, and whether each fitted model honoured it.",
        segment=SEGMENT,
        selection=(INTEGER, "Its place among the settings' selections, from 1"),
        kind=(TEXT, "The setting, such as `exclude_links`"),
        detail=(TEXT, "What was selected"),
        reason=(TEXT, "The reason given"),
        model=(TEXT, "Model name; null if no model fitted the segment"),
        honoured=(FLAG, "False if the model cannot take this kind of selection, and ignored it"),
    ),
    "factors": table(
        "Each segment's paid link ratios, then its tail.",
        segment=SEGMENT,
        development=(INTEGER, "Age in months at which the link starts"),
        to_development=(INTEGER, "Age in months at which it ends; null for the tail"),
        all_data=(NUMBER, "Volume-weighted link ratio before any selection"),
        factor=(NUMBER, "The link ratio after selections, or the tail factor"),
        standard_error=(NUMBER, "Its standard error"),
        to_ultimate=(NUMBER, "Product of this factor and all later ones, with the tail"),
        source=(TEXT, "`volume_weighted`, `selected` or `no_data`; for the tail, its method"),
        reason=(TEXT, "The reason given for a selected factor or for the tail"),
    ),
    "methods": table(
        "Ultimates by the methods of everyday practice. They have a tail only if one is selected.",
        segment=SEGMENT,
        method=(TEXT, "Method name"),
        origin=ORIGIN_OR_TOTAL,
        ultimate=(NUMBER, "On accidents up to the valuation date; null if the method has none"),
    ),
}
