"""The published figure in formulas: ultimates by method, the weights on them, and the result."""

from datetime import date

from ...segments.picks import ROLLED
from ..report.headline import rolling
from ..report.names import MAIN_METHODS, title
from ..report.rows import Row
from .case import ByOrigin, Case, add_totals
from .exhibit import Exhibit
from .formulas import larger, sum_product, total

Sources = dict[str, dict[date | None, float | None]]
"""Numbers by method, model, `typed` or `blend`, and then by origin."""


def picks(sheet: Exhibit, case: Case) -> None:
    if case.published[None]["ultimate"] is None:
        return
    made = case.by("origin", "picks")
    loaded = case.loadings()
    sources, weights = _sources(case, loaded)
    case.head(
        sheet,
        "Ultimates and picks",
        *["There are no picks, so the blend is published."] * (not made),
        *[f"{rolling(case.record)} The methods are today's, for comparison."] * (ROLLED in sources),
    )
    if rolled := case.by("origin", "roll_forward"):
        _roll_forward(sheet, case, rolled, sources.get(ROLLED, {}))

    known = {
        "Earned premium": {o: case.published[o]["earned_premium"] for o in case.origins},
        "Paid": {o: case.published[o]["paid"] for o in case.origins},
        "Incurred": {o: _incurred(case.published[o]) for o in case.origins},
    }
    known["Loadings"] = {o: loaded.get(o) for o in case.origins}
    known = {name: own for name, own in known.items() if any(v is not None for v in own.values())}
    sheet.block("Ultimates by method", "Origin", [*map(title, sources), *known])
    lines = case.lines(sheet)
    ultimates = [
        {
            o: line.traced(case.traced.get(source, {}).get(o), own.get(o), "amount")
            for o, line in lines.items()
        }
        for source, own in sources.items()
    ]
    given = {n: {o: line.given(own[o]) for o, line in lines.items()} for n, own in known.items()}
    add_totals(sheet, *ultimates, *given.values())
    loadings = given.get("Loadings")

    sheet.block("Weights", "Origin", map(title, sources), *["Reason"] * bool(made))
    picked = {}
    for origin, line in case.lines(sheet).items():
        shares = [line.given(weights.get(s, {}).get(origin), "percent") for s in sources]
        picked[origin] = sum_product(shares, [column[origin] for column in ultimates])
        if row := made.get(origin):
            words = [row["reason"], row["author"] and f"({row['author']})", row["note"]]
            line.put(" ".join(filter(None, words)) or None, "name")
        if loadings:
            picked[origin] += loadings[origin]
    blend = ultimates[-1] if made and "blend" in sources and not loadings else None
    _published(sheet, case, picked, given, blend)


def _roll_forward(
    sheet: Exhibit, case: Case, rows: dict[date, Row], published: dict[date | None, float | None]
) -> None:
    """Rolled ultimate = the review's + any (actual - expected) + later accidents, or else paid."""
    follows = case.record.manifest["settings"]["roll_forward"]["method"] == "expected_emergence"
    terms = {"review_ultimate": "The review's ultimate", "later_accidents": "Accidents since"}
    terms |= {"actual": "Actual since", "expected": "Expected since"} if follows else {}
    sheet.block("Roll-forward", "Origin", [*terms.values(), "Paid", title(ROLLED)])
    lines = case.lines(sheet)
    cells = {n: {o: line.given(rows[o][n] or 0.0) for o, line in lines.items()} for n in terms}
    paid = {o: line.given(case.published[o]["paid"] or 0.0) for o, line in lines.items()}
    case.traced[ROLLED] = rolled = {}
    for o, line in lines.items():
        ultimate = cells["review_ultimate"][o] + cells["later_accidents"][o]
        if follows:
            ultimate += cells["actual"][o] - cells["expected"][o]
        rolled[o] = line.traced(larger(ultimate, paid[o]), published.get(o), "amount")
    add_totals(sheet, *cells.values(), paid, rolled)


def _incurred(row: Row) -> float | None:
    return None if row["ibnr"] is None else row["ultimate"] - row["ibnr"]


def _sources(case: Case, loaded: dict[date, float]) -> tuple[Sources, Sources]:
    """The ultimates of the main methods and of whatever is picked, the blend last; the weights."""
    sources: Sources = {name: case.methods[name] for name in MAIN_METHODS if name in case.methods}
    weights: Sources = {}
    for row in case.rows("pick_weights"):
        name = row["source"]
        sources[name] = sources.get(name, case.methods.get(name, {})) | {
            row["origin"]: row["ultimate"]
        }
        weights.setdefault(name, {})[row["origin"]] = row["weight"]
    as_picked = sources.pop("blend", {})
    if means := case.by("origin", "reserves", model="blend"):
        whole = {o: case.published[o]["paid"] + means[o]["mean"] for o in case.origins}
        sources["blend"] = {o: as_picked.get(o, whole[o] - loaded.get(o, 0)) for o in whole}
    return sources, weights or {"blend": dict.fromkeys(case.origins, 1.0)}


def _published(
    sheet: Exhibit, case: Case, picked: ByOrigin, given: dict[str, ByOrigin], blend: ByOrigin | None
) -> None:
    less = {"Reserve": given.get("Paid"), "IBNR": given.get("Incurred"), "Less the blend": blend}
    less = {name: column for name, column in less.items() if column}
    premium = given.get("Earned premium")
    headings = ["Ultimate", *less, "The run's ultimate", "Moved in this sheet"]
    headings += ["Loss ratio"] * bool(premium) + ["The run's percentile in the blend"] * bool(blend)
    sheet.block("Published", "Origin", headings)
    lines = case.lines(sheet)
    run = {origin: case.published[origin]["ultimate"] for origin in lines}
    ultimate = {o: line.traced(picked[o], run[o], "amount") for o, line in lines.items()}

    def after(column: ByOrigin) -> ByOrigin:
        gaps = {origin: ultimate[origin] - column[origin] for origin in lines}
        return {o: lines[o].put(gap if gap.known else None) for o, gap in gaps.items()}

    columns = [ultimate, *map(after, less.values())]
    stored = {origin: line.given(run[origin]) for origin, line in lines.items()}
    whole, *_ = add_totals(sheet, *columns, stored, after(stored))
    made = case.by("origin", "picks")
    for origin, line in {**lines, None: sheet.lines[-1]}.items():
        if premium:
            ratio = (
                ultimate[origin] / premium[origin] if origin else whole / total([*premium.values()])
            )
            line.traced(ratio, case.published[origin]["loss_ratio"], "percent")
        if blend:
            line.given(made[origin]["percentile"], "percent")
