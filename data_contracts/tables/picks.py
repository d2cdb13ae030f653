"""Tables of the actuary's picks, and of what judgement does to the reserve."""

from .figures import SEGMENT_OR_PORTFOLIO
from .schema import INTEGER, NUMBER, ORIGIN, ORIGIN_OR_TOTAL, SEGMENT, TEXT, table

_REASON, _AUTHOR = (TEXT, "The reason given"), (TEXT, "Who made it, if that is given")

TABLES = {
    "picks": table(
        "The published figures beside the blend's, in each segment that has a pick.",
        segment=SEGMENT,
        origin=ORIGIN_OR_TOTAL,
        pick=(INTEGER, "Its place among the settings' picks, from 1; null if none applies"),
        basis=(TEXT, "What is published, in words"),
        reason=_REASON,
        author=_AUTHOR,
        paid=(NUMBER, "Paid to date"),
        incurred=(NUMBER, "Paid plus case reserves"),
        ultimate=(NUMBER, "The published ultimate, with any loadings"),
        reserve=(NUMBER, "The published reserve"),
        blend_ultimate=(NUMBER, "The blend's ultimate; null if no model fits"),
        blend_reserve=(NUMBER, "The blend's reserve"),
        percentile=(NUMBER, "Where the published reserve falls in the blend's range, from 0 to 1"),
        note=(TEXT, "Any part of the pick that could not be applied, and why"),
    ),
    "pick_weights": table(
        "What each ultimate of `picks` is made of, before loadings. Its weights sum to 1.",
        segment=SEGMENT,
        origin=ORIGIN,
        source=(
            TEXT,
            "A method, a model, `blend`, `typed`, `rolled`, or a figure made from other parts",
        ),
        weight=(NUMBER, "Weight"),
        ultimate=(NUMBER, "The source's ultimate"),
    ),
    "effects": table(
        "What each selection and pick does: the reserve, less what it would be without that one.",
        segment=SEGMENT,
        kind=(TEXT, "`selection` or `pick`"),
        number=(INTEGER, "Its place among the settings' selections or picks, from 1"),
        detail=(TEXT, "What was selected or picked"),
        reason=_REASON,
        author=_AUTHOR,
        effect=(NUMBER, "On the published reserve, with its loadings; null if there would be none"),
        effect_on_blend=(NUMBER, "On the blend's reserve; null for a pick"),
    ),
    "booked": table(
        "The reserves that the settings give as booked, against the published ones.",
        segment=SEGMENT_OR_PORTFOLIO,
        origin=ORIGIN_OR_TOTAL,
        booked=(NUMBER, "The booked reserve"),
        indicated=(NUMBER, "The published reserve"),
        margin=(NUMBER, "Booked less indicated"),
        percentile=(NUMBER, "For a total, the chance that the booked reserve is enough"),
    ),
    "walk_detail": table(
        "The parts of the walk's `settings` step. They add up to it.",
        segment=SEGMENT_OR_PORTFOLIO,
        origin=ORIGIN_OR_TOTAL,
        version=(NUMBER, "Effect of a new version of runoff on the previous run's own data"),
        estimation=(NUMBER, "Effect of changed models, options, selections, tail or draws"),
        picks=(NUMBER, "Effect of changed picks, and of origins that age into another pick"),
        exchange=(NUMBER, "For the portfolio: effect of exchange rates on the opening reserve"),
        note=(TEXT, "Which settings changed, in words"),
    ),
}
