"""The blend in formulas: each model's reserve by origin, times its weight there."""

from ..report.names import title
from .case import Case, add_totals
from .exhibit import Exhibit
from .formulas import sum_product


def blend(sheet: Exhibit, case: Case) -> None:
    weights = {(row["model"], row["origin"]): row["weight"] for row in case.rows("origin_weights")}
    means = {(row["model"], row["origin"]): row["mean"] for row in case.rows("reserves")}
    heaviest = sorted(case.rows("weights"), key=lambda row: -row["weight"])
    used = {model for (model, _), weight in weights.items() if weight > 0}
    if not (models := [row["model"] for row in heaviest if row["model"] in used]):
        return
    case.head(
        sheet, "Blend", "The models are fitted by runoff, so their reserves are numbers here."
    )
    sheet.block("Reserves by model", "Origin", map(title, models))
    lines = case.lines(sheet)
    reserves = [{o: line.given(means[m, o]) for o, line in lines.items()} for m in models]
    add_totals(sheet, *reserves)

    sheet.block("Weights", "Origin", map(title, models))
    blended = {}
    for origin, line in case.lines(sheet).items():
        shares = [line.given(weights.get((model, origin)), "percent") for model in models]
        blended[origin] = sum_product(shares, [column[origin] for column in reserves])

    sheet.block("The blend", "Origin", ["Reserve", "Paid", "Ultimate"])
    lines, loaded = case.lines(sheet), case.loadings()
    own = {o: means["blend", o] - loaded.get(o, 0) for o in lines}
    reserve = {o: line.traced(blended[o], own[o], "amount") for o, line in lines.items()}
    paid = {o: line.given(case.published[o]["paid"]) for o, line in lines.items()}
    case.traced["blend"] = {o: line.put(reserve[o] + paid[o]) for o, line in lines.items()}
    add_totals(sheet, reserve, paid, case.traced["blend"])
