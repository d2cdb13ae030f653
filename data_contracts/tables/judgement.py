"""Tables of judgement: selections, patterns, methods and diagnostics."""

from typing import Literal

from .schema import (
    DEVELOPMENT,
    FLAG,
    INTEGER,
    NUMBER,
    ORIGIN,
    ORIGIN_OR_TOTAL,
    SEGMENT,
    TEXT,
    table,
)

AVERAGES: dict[str, tuple[Literal["volume", "simple", "medial"], int | None]] = {
    "volume": ("volume", None),
    "simple": ("simple", None),
    "medial": ("medial", None),
    "volume_5": ("volume", 5),
    "simple_5": ("simple", 5),
    "medial_5": ("medial", 5),
    "volume_3": ("volume", 3),
    "simple_3": ("simple", 3),
}
"""The columns of `patterns` that hold an average, and over how many of the latest diagonals."""

_BASIS = (TEXT, "`paid`, `incurred` or `counts`")
_AMOUNTS = (TEXT, "`paid` or `incurred`")
_METHOD = (TEXT, "Method name")
_LINK = (INTEGER, "Age in months at which the link starts")
_AVERAGE_COLUMNS = {
    column: (
        NUMBER,
        f"{average.capitalize()} average of {f'the latest {n}' if n else 'all'} diagonals",
    )
    for column, (average, n) in AVERAGES.items()
}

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
        basis=(TEXT, "`paid`, `incurred` or `counts`; null if it applies to all"),
    ),
    "factors": table(
        "Each segment's paid link ratios, then its tail.",
        segment=SEGMENT,
        development=_LINK,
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
        method=_METHOD,
        origin=ORIGIN_OR_TOTAL,
        ultimate=(NUMBER, "On accidents up to the valuation date; null if the method has none"),
        prior_loss_ratio=(NUMBER, "The prior that this method uses, over premium, if it has one"),
    ),
    "methods_declined": table(
        "The methods that a segment's data does not allow, and why.",
        segment=SEGMENT,
        method=_METHOD,
        reason=(TEXT, "A code, such as `missing_input`"),
        message=(TEXT, "The reason in words"),
    ),
    "method_inputs": table(
        "What the chain ladder, Bornhuetter-Ferguson, Cape Cod and Benktander are worked out from.",
        segment=SEGMENT,
        basis=_AMOUNTS,
        origin=ORIGIN,
        development=(INTEGER, "The origin's latest age in months"),
        latest=(NUMBER, "Its amount to date, with `unrecorded`"),
        to_ultimate=(NUMBER, "Its factor to ultimate, with any selected tail; null if infinite"),
        earned=(NUMBER, "Share of its whole ultimate that is on accidents to date"),
        prior_ultimate=(NUMBER, "The prior of Bornhuetter-Ferguson and Benktander"),
        prior_stated=(FLAG, "True if that prior is the user's, false if it is from the triangle"),
        cape_cod_prior=(NUMBER, "Volume times the Cape Cod loss ratio"),
        unrecorded=(NUMBER, "Estimate of early payments that a ledger lacks; in no ultimate"),
        severity_trend=(NUMBER, "On incurred: the yearly trend that Berquist-Sherman takes"),
        excluded=(FLAG, "True if a selection leaves the origin out of the loss ratios"),
    ),
    "patterns": table(
        "Each basis's average link ratios after exclusions, its selected factors, then its tail.",
        segment=SEGMENT,
        basis=_BASIS,
        development=_LINK,
        to_development=(INTEGER, "Age in months at which it ends; null for the tail"),
        **_AVERAGE_COLUMNS,
        factor=(NUMBER, "The factor that the methods use; null if there is no pattern"),
        to_ultimate=(NUMBER, "Product of this factor and all later ones, with the tail"),
        source=(
            TEXT,
            "`volume`, `simple`, `medial`, `typed`, `benchmark`, `tail`, `interpolated` or "
            "`no_data`. The tail may also have `none` or its curve",
        ),
        latest_diagonals=(INTEGER, "How many diagonals the selected average takes; null for all"),
        benchmark=(NUMBER, "The benchmark's own factor"),
        benchmark_weight=(NUMBER, "Its weight, wherever the data has a factor too"),
        reason=(TEXT, "The reasons given for the selection"),
    ),
    "left_out_links": table(
        "The known link ratios that each basis's selected average leaves out.",
        segment=SEGMENT,
        basis=_BASIS,
        origin=ORIGIN,
        development=_LINK,
        cause=(TEXT, "`excluded` by name, or `older` than the latest diagonals"),
    ),
    "diagnostics": table(
        "Ratios of cumulative amounts and counts. Premium and exposure are as earned by that age.",
        segment=SEGMENT,
        origin=ORIGIN,
        development=DEVELOPMENT,
        paid_to_incurred=(NUMBER, "Paid over incurred"),
        average_case_reserve=(NUMBER, "Case reserves per open claim"),
        closure_rate=(NUMBER, "Closed over reported claims"),
        paid_severity=(NUMBER, "Paid per closed claim"),
        incurred_severity=(NUMBER, "Incurred per reported claim"),
        frequency=(NUMBER, "Reported claims per unit of exposure, or else of premium"),
        paid_loss_ratio=(NUMBER, "Paid over premium"),
        incurred_loss_ratio=(NUMBER, "Incurred over premium"),
    ),
    "assumption_tests": table(
        "Mack's (1994) tests of the chain ladder, on the link ratios that are left in.",
        segment=SEGMENT,
        basis=_AMOUNTS,
        test=(TEXT, "`calendar_year`, or `correlation` between successive link ratios"),
        statistic=(NUMBER, "Mack's Z or T"),
        lower=(NUMBER, "Lower end of its interval: 95% for Z, and 50% for T"),
        upper=(NUMBER, "Upper end"),
        passed=(FLAG, "Whether it is inside. Half of all sound triangles fail `correlation`"),
    ),
}
