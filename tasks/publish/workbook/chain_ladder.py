"""The chain ladder in formulas, from the triangle through its averages to the ultimates."""

from datetime import date
from itertools import pairwise
from typing import NamedTuple

from ....data_contracts.tables.judgement import AVERAGES
from ..report.rows import Row
from .case import ByOrigin, Case, add_totals
from .exhibit import Exhibit
from .formulas import Formula, average, product, sum_product

Cells = dict[int, ByOrigin]
"""By age, and then by origin."""
Average = tuple[str, int | None]
"""Its name, and how many of the latest diagonals it takes; None for all."""

_NAMES = {"volume": "Weighted average", "simple": "Simple average", "medial": "Medial average"}


class Developed(NamedTuple):
    """The cells from which the other methods of a basis start."""

    latest: ByOrigin
    to_ultimate: ByOrigin
    inputs: dict[date, Row]


def chain_ladder(sheet: Exhibit, case: Case, basis: str) -> Developed | None:
    method, inputs = f"{basis}_chain_ladder", case.by("origin", "method_inputs", basis=basis)
    if method not in case.methods or not inputs:
        return None
    case.head(sheet, sheet.name)
    pattern = case.by("development", "patterns", basis=basis)
    amounts = _triangle(sheet, case, basis, sorted(pattern))
    named = case.rows("left_out_links", basis=basis, cause="excluded")
    excluded = [(row["origin"], row["development"]) for row in named]
    averages = _averages(sheet, case, set(excluded), amounts, pattern)
    onward = _selection(sheet, pattern, averages)

    partial = any(row["earned"] != 1 for row in inputs.values())
    migrated = any(row["unrecorded"] for row in inputs.values())
    extras = ["Share on accidents to date"] * partial + ["Paid before the ledger"] * migrated
    headings = ["Age (months)", f"{basis.capitalize()} to date", "To ultimate", *extras]
    sheet.block("Ultimates", "Origin", [*headings, "Ultimate"])
    lines, latest, factors, ultimates = case.lines(sheet), {}, {}, {}
    for origin, line in lines.items():
        row = inputs[origin]
        age = row["development"]
        line.put(age, "count")
        own = amounts[min(age, max(amounts))].get(origin)
        latest[origin] = line.traced(own, row["latest"], "amount")
        factors[origin] = line.traced(onward.get(age), row["to_ultimate"], "factor")
        ultimates[origin] = latest[origin] * factors[origin]
        if partial:
            ultimates[origin] *= line.given(row["earned"], "percent")
        if migrated:
            ultimates[origin] -= line.given(row["unrecorded"])
    traced = case.trace(method, lines, ultimates)
    add_totals(sheet, None, latest, None, *[None] * len(extras), traced)
    return Developed(latest, factors, inputs)


def _triangle(sheet: Exhibit, case: Case, basis: str, ages: list[int]) -> Cells:
    known = {(row["origin"], row["development"]): row[basis] for row in case.rows("triangles")}
    sheet.block(f"Cumulative {basis}, by age in months", "Origin", ages)
    lines = case.lines(sheet)
    return {
        age: {origin: line.given(known.get((origin, age))) for origin, line in lines.items()}
        for age in ages
    }


def _averages(
    sheet: Exhibit,
    case: Case,
    excluded: set[tuple[date, int]],
    amounts: Cells,
    pattern: dict[int, Row],
) -> dict[Average, dict[int, Formula]]:
    """The exclusions, the link ratios, and under them each average by age."""
    links = dict(pairwise(amounts))
    headings = [f"{start}-{end}" for start, end in links.items()]
    seen = {
        age: [o for o in case.origins if amounts[age][o].known and amounts[end][o].known]
        for age, end in links.items()
    }
    if not any(seen.values()):
        sheet.block("Factors", "Age in months", [*headings, "Tail"])
        return {}

    sheet.block(
        "Exclusions: 1 keeps a link ratio in the averages, 0 leaves it out", "Origin", headings
    )
    kept: Cells = {age: {} for age in links}
    for origin, line in case.lines(sheet).items():
        for age in links:
            out = (origin, age) in excluded and origin in seen[age]
            flag = int(not out) if origin in seen[age] else None
            kept[age][origin] = line.put(flag, "count", "excluded" if out else "input")

    sheet.block("Link ratios", "Origin", [*headings, "Tail"])
    ratios: Cells = {age: {} for age in links}
    for origin, line in case.lines(sheet).items():
        for age, end in links.items():
            ratio = amounts[end][origin] / amounts[age][origin]
            look = "struck" if (origin, age) in excluded else "plain"
            ratios[age][origin] = line.put(ratio if ratio.known else None, "factor", look)

    calendar = case.record.calendars[case.segment]
    now = _month(case.record.valuation) + 1

    def formula(name: str, latest: int | None, age: int) -> Formula | None:
        end, reach = links[age], (latest or 0) * calendar["step_months"]
        taken = [o for o in seen[age] if not latest or _month(o) + end > now - reach]
        if not taken:
            return None
        run = [origin for origin in case.origins if taken[0] <= origin <= taken[-1]]
        flags, starts, ends, own = (
            [column[origin] for origin in run]
            for column in (kept[age], amounts[age], amounts[end], ratios[age])
        )
        weighted = sum_product(flags, ends) / sum_product(flags, starts)
        result = weighted if name == "volume" else average(name, own, flags)
        return result if result.known else None

    chosen = [_chosen(row) for row in pattern.values() if row["source"] in _NAMES]
    averages = {}
    for name, latest in dict.fromkeys([*AVERAGES.values(), *chosen]):
        line = sheet.line(_label((name, latest)))
        averages[name, latest] = {a: line.put(formula(name, latest, a), "factor") for a in links}
    return averages


def _selection(
    sheet: Exhibit, pattern: dict[int, Row], averages: dict[Average, dict[int, Formula]]
) -> dict[int, Formula]:
    """The selected factors. Gives the factor to ultimate at each age."""
    rows = [pattern[age] for age in sorted(pattern)]
    if any(row["benchmark"] is not None for row in rows):
        for label, name in (("Benchmark", "benchmark"), ("Its weight", "benchmark_weight")):
            line = sheet.line(label, "plain")
            for row in rows:
                line.given(row[name], "factor")
    selected, sources, onward = (
        sheet.line("Selected", "bold"),
        sheet.line("From"),
        sheet.line("To ultimate", "bold"),
    )
    factors = []
    for row in rows:
        own = averages.get(_chosen(row), {}).get(row["development"])
        factors.append(selected.traced(own, row["factor"], "factor"))
        sources.put(_source(row), "count", "remark")
    reasons = dict.fromkeys(row["reason"] for row in rows if row["reason"])
    for reason in reasons:
        ages = ", ".join(str(row["development"]) for row in rows if row["reason"] == reason)
        where = "" if all(row["reason"] == reason for row in rows[:-1]) else f" at {ages} months"
        sheet.line(f"Reason{where}: {reason}", "remark")
    return {
        row["development"]: onward.traced(product(factors[place:]), row["to_ultimate"], "factor")
        for place, row in enumerate(rows)
    }


def _chosen(row: Row) -> Average:
    return row["source"], row["latest_diagonals"]


def _label(chosen: Average) -> str:
    name, latest = chosen
    return f"{_NAMES[name]}, latest {latest}" if latest else _NAMES[name]


def _source(row: Row) -> str:
    if row["source"] not in _NAMES:
        return row["source"].replace("_", " ")
    return _label(_chosen(row)).lower().replace(" average", "").replace(", latest", "")


def _month(day: date) -> int:
    return 12 * day.year + day.month - 1
