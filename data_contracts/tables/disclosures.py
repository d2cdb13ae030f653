"""The tables of `runoff disclose`."""

from .figures import SEGMENT_OR_PORTFOLIO
from .schema import DATE, INTEGER, NUMBER, TEXT, table

_BASIS = (TEXT, "`gross`, or `net` of reinsurance")

TABLES = {
    "claims_development": table(
        "Each origin year at each year end. Estimates are those of the run at that date, and are "
        "null where the store has none. The portfolio is at the last run's exchange rates.",
        segment=SEGMENT_OR_PORTFOLIO,
        basis=_BASIS,
        origin_year=(INTEGER, "The year in which the origin year starts"),
        valuation=(DATE, "The year end"),
        development_year=(INTEGER, "Whole years since the end of the origin year, from 0"),
        paid=(NUMBER, "Cumulative paid; for gross, as the last run's input has it"),
        case_reserve=(NUMBER, "Gross case reserves, likewise"),
        reserve=(
            NUMBER,
            "The undiscounted reserve that was published, without unallocated expenses",
        ),
        ultimate=(NUMBER, "The ultimate that was published, likewise"),
        run_id=(TEXT, "The run at that year end: the last that is approved, or else the last"),
        approved_by=(TEXT, "Who approved it; null if nobody has"),
    ),
    "liability_reconciliation": table(
        "From the last diagonal of `claims_development` to the liability. The items add up to it.",
        segment=SEGMENT_OR_PORTFOLIO,
        basis=_BASIS,
        ultimate=(NUMBER, "Of the last ten origin years"),
        paid=(NUMBER, "Less what has been paid on them"),
        earlier_years=(NUMBER, "The reserve of earlier origin years"),
        unallocated_expenses=(NUMBER, "The reserve for them"),
        discounting=(NUMBER, "Present value less the undiscounted reserve"),
        risk_adjustment=(NUMBER, "As published"),
        liability=(NUMBER, "The liability for incurred claims"),
    ),
}
