"""Which lists the workbook has, and their columns."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ....data_contracts.tables.changes import WALK_STEPS
from ..attention import LABELS, Point
from ..basis import stated_basis
from ..names import MAIN_METHODS, is_minor
from ..record import Record
from ..rows import PORTFOLIO, TOTAL
from .book import book_sheets
from .bounds import Chosen, by_origin, detailed
from .listing import Column, Sheet, age_columns, column, crossed, listing, named_columns

_ULTIMATES = "paid case_reserve ibnr reserve ultimate earned_premium loss_ratio present_value sd"
_RECORDS = {
    "Restatements": (
        "History that differs from what the previous run saw",
        "restatements",
        "segment origin measure valuation before after change",
    ),
    "Alerts": ("What the monitoring rules found", "alerts", "segment severity kind message"),
    "Reconciliation": (
        "From the input to the triangles",
        "reconciliation",
        "segment measure input quarantined overlap triangle difference",
    ),
    "Contracts": (
        "Your own checks on the input",
        "contracts",
        "contract segment purpose expectation severity success rows unexpected_rows observed file "
        "row kwargs",
    ),
    "Declined": ("Models that did not fit, and why", "declined", "segment title model message"),
    "Data findings": (
        "Warnings and notes about the data",
        "findings",
        "segment severity check file row column message",
    ),
}
"""Lists that need no more than their table and columns."""


def figure_sheets(record: Record, points: list[Point]) -> Iterator[Sheet]:
    risks = "cv p05 p95 disagreement risk_adjustment one_year_loss opening change"
    judged = "tail left_out blend_reserve pick_percentile booked margin ceded net"
    yield listing(
        record,
        "Summary",
        "Each segment from paid to ultimate, with its range and risk measures",
        pa.Table.from_pylist(record.summary),
        f"segment {_ULTIMATES} {risks} {judged} note",
        **_risk_headings(record),
    )
    columns = [*map(column, ("segment", "message")), column("amount", "At stake")]
    yield Sheet(
        "Points to review",
        "Everything that needs attention, the largest amounts first",
        [*columns, column("origin"), column("kind")],
        [(p.segment, p.message, p.amount, p.origin, LABELS[p.severity]) for p in points],
    )
    keys = ["segment", "origin"]
    origins = record.wholes("ultimates", ~TOTAL).join(
        record.ranges.filter(~TOTAL).select([*keys, "p05", "p95"]), keys
    )
    tails = record.table("tail", ~TOTAL).select([*keys, "amount"])
    yield listing(
        record,
        "By origin",
        "Each origin from paid to ultimate",
        _ordered(origins.join(tails, keys)),
        f"segment origin {_ULTIMATES} p05 p95 amount",
        amount=column("tail"),
    )


def detail_sheets(record: Record) -> Iterator[Sheet]:
    yield from book_sheets(record)
    yield from _judgement(record)
    yield from _development(record)
    yield from _models(record)
    yield from _risk(record)
    yield from _changes(record)
    for name, (about, source, columns) in _RECORDS.items():
        yield listing(
            record,
            name,
            about,
            record.table(source) if source == "declined" else record.wholes(source),
            columns,
        )
    columns = [Column("Item", "name"), Column("Value", "text")]
    yield Sheet("Basis", "The run, its inputs and its settings", columns, list(_basis(record)))


def _judgement(record: Record) -> Iterator[Sheet]:
    methods = record.table("methods", ~TOTAL)
    codes = sorted(methods["method"].unique().to_pylist(), key=lambda c: c not in MAIN_METHODS)
    methods, cut = _bounded(by_origin(record), "methods", methods)
    shape = ("segment origin", "method", "ultimate", named_columns(codes, "amount"))
    yield crossed(record, "Methods", f"Ultimates by every method{cut}", methods, *shape)
    yield listing(
        record,
        "Picks by origin",
        "Every pick beside the blend, with its reason",
        record.table("picks"),
        "segment origin ultimate reserve blend_reserve percentile basis reason author note",
        percentile=column("pick_percentile"),
    )
    yield listing(
        record,
        "Effects",
        "What each selection and pick does: the reserve, less what it would be without that one",
        record.table("effects"),
        "segment kind number effect effect_on_blend detail reason author",
        effect="Effect on the reserve",
        effect_on_blend="Effect on the blend",
    )
    yield listing(
        record,
        "Selections",
        "Each selection, its reason, and the models that could not apply it",
        record.selections(),
        "segment selection basis kind detail reason ignored_by ignored_weight",
    )
    yield listing(
        record,
        "Booked",
        "Booked reserves against the indicated ones",
        _portfolio_first(record.wholes("booked")),
        "segment origin booked indicated margin percentile",
        percentile="Chance that booked is enough",
    )
    yield listing(
        record,
        "Tail",
        "The part of the blend that is paid after the triangle's last age, and its basis",
        record.wholes("tail", TOTAL),
        "segment method development amount sd case_reserve left_out basis",
        development="After age (months)",
        case_reserve="Case reserves at that age",
    )


def _development(record: Record) -> Iterator[Sheet]:
    of_parts = record.table(
        "triangles", pc.field("segment").isin(pa.array([*record.parts], pa.string()))
    )
    for start, cells in (("Triangles", record.wholes("triangles")), ("Part triangles", of_parts)):
        for measure in ("paid", "incurred"):
            if cells[measure].null_count < len(cells):
                name, about = f"{start} {measure}", f"Cumulative {measure}, by origin and age"
                shape = ("segment origin", "development", measure, age_columns(cells))
                yield crossed(record, name, about, cells, *shape)
    yield listing(
        record,
        "Factors",
        "Paid link ratios and the tail, as the models use them",
        record.table("factors"),
        "segment development to_development all_data factor standard_error to_ultimate source "
        "reason",
    )
    table, cut = _bounded(detailed(record), "diagnostics", record.table("diagnostics"))
    yield listing(
        record,
        "Diagnostics",
        f"Ratios by origin and age that show changes of practice{cut}",
        table,
        " ".join(table.column_names),
        development="Age (months)",
    )
    yield listing(
        record,
        "Mack's tests",
        "Tests for calendar effects and for correlation between link ratios",
        record.table("assumption_tests"),
        "segment basis test statistic lower upper passed",
        statistic=Column("Statistic", "factor"),
    )


def _models(record: Record) -> Iterator[Sheet]:
    weights = record.table("weights")
    totals = record.table("reserves", TOTAL).join(weights, ["segment", "model"])
    # The pick and the blend have no weight, and come first.
    totals = totals.append_column("rank", totals["weight"].fill_null(2.0))
    order = [("segment", "ascending"), ("rank", "descending"), ("model", "ascending")]
    yield listing(
        record,
        "Reserves by model",
        "Each model's weight, best estimate and range",
        totals.sort_by(order),
        "segment title weight mean sd p05 p50 p95 model note",
    )
    heaviest = weights.group_by("model", use_threads=False).aggregate([("weight", "mean")])
    average = {row["model"]: row["weight_mean"] for row in heaviest.to_pylist()}
    minor = {model for model, weight in average.items() if is_minor(model, weight)}
    models = sorted(average, key=lambda model: (model in minor, -average[model], model))
    folded = minor if 1 < len(minor) < len(models) else ()
    hint = ". The + above the columns unfolds the minor models" if folded else ""

    means, cut = _bounded(by_origin(record), "reserves", record.table("reserves", ~TOTAL))
    published = [m for m in ("pick", "blend") if m in means["model"].unique().to_pylist()]
    columns = named_columns([*published, *models], "amount", folded)
    about = f"Each model's reserve by origin{hint}{cut}"
    shape = ("segment origin", "model", "mean", columns)
    yield crossed(record, "Models by origin", about, means, *shape)
    shape = ("segment", "model", "weight", named_columns(models, "percent", folded))
    yield crossed(record, "Weights", f"Each model's share of the blend{hint}", weights, *shape)

    table, cut = _bounded(detailed(record), "parameters", record.table("parameters"))
    yield listing(
        record,
        "Parameters",
        f"Each model's fitted parameters, in its own notation{cut}",
        table,
        "segment title parameter value standard_error model",
        value="Estimate",
        standard_error=Column("Standard error", "number"),
    )
    table, cut = _bounded(detailed(record), "statistics", record.table("statistics", TOTAL))
    about = f"Other figures of each fit, before any tail{cut}"
    yield listing(record, "Statistics", about, table, "segment title statistic value model")


def _bounded(chosen: Chosen, name: str, table: pa.Table) -> tuple[pa.Table, str]:
    return chosen.rows(table), chosen.remark(f"all are in {name}.parquet")


def _risk(record: Record) -> Iterator[Sheet]:
    yield listing(
        record,
        "Cash flows",
        "The reserve by period of payment",
        _portfolio_first(record.wholes("cash_flows")),
        "segment period_end mean p05 p95 present_value",
    )
    yield listing(
        record,
        "Percentiles",
        "The reserve that is enough with each probability",
        _portfolio_first(record.wholes("percentiles", TOTAL)),
        "segment level reserve tvar",
    )
    yield listing(
        record,
        "One-year risk",
        "How far the ultimate may move in twelve months",
        _portfolio_first(record.wholes("one_year", TOTAL)),
        "segment level loss sd merz_wuthrich note",
        loss="One-year loss",
        sd="Its standard deviation",
    )


def _changes(record: Record) -> Iterator[Sheet]:
    yield listing(
        record,
        "Reserve walk",
        "From the previous reserve to this one",
        _portfolio_first(record.wholes("walk", TOTAL)),
        f"segment {' '.join(WALK_STEPS)} closing note",
    )
    yield listing(
        record,
        "Changed settings",
        "The parts of that step of the walk",
        _portfolio_first(record.wholes("walk_detail", TOTAL)),
        "segment version estimation picks exchange note",
    )
    yield listing(
        record,
        "Actual v expected",
        "Payments since the previous run, against its forecast",
        record.wholes("actual_expected"),
        "segment origin previous_valuation actual expected p05 p95 percentile note",
    )
    yield listing(
        record,
        "Incurred v expected",
        "The change in incurred since the previous run, against what its IBNR implied",
        record.wholes("actual_expected_incurred"),
        "segment origin previous_valuation ibnr actual expected note",
        ibnr="Previous IBNR",
    )


def _risk_headings(record: Record) -> dict[str, str]:
    chosen = record.manifest["settings"]["figures"]
    discounted = "" if record.summary[0]["present_value"] is None else ", discounted"
    return {
        "risk_adjustment": f"Risk adjustment at {chosen['confidence'] * 100:g}%{discounted}",
        "one_year_loss": f"One-year loss at {chosen['one_year_level'] * 100:g}%",
    }


def _ordered(table: pa.Table) -> pa.Table:
    return table.sort_by([("segment", "ascending"), ("origin", "ascending")])


def _portfolio_first(table: pa.Table) -> pa.Table:
    return pa.concat_tables([table.filter(PORTFOLIO), table.filter(~PORTFOLIO)])


def _basis(record: Record) -> Iterator[tuple[str, str | float | date | None]]:
    manifest = record.manifest
    yield "Valuation date", record.valuation
    yield "Run", manifest["run_id"]
    yield "Created (UTC)", manifest["created"][:19].replace("T", " ")
    yield "Compared with", manifest["previous_run"] or "No earlier run"
    if manifest["supersedes"]:
        yield "Supersedes", manifest["supersedes"]
    yield "Amounts", f"{'. '.join(stated_basis(record))}. Reserves are undiscounted."
    for row in record.rows("portfolio"):
        yield "Portfolio", ". ".join(filter(None, [row["aggregation"], row["note"]]))
        yield "Discounting", row["discounting"]
        yield "One-year loss", row["one_year_method"]
    for number, source in enumerate(manifest["inputs"], 1):
        yield from _flattened([(f"Input {number}", source)], " ")
    yield from _flattened([("Version of", manifest["versions"])], " ")
    yield from _flattened(manifest["settings"].items(), ".")


def _flattened(items: Iterable[tuple[str, Any]], joint: str) -> Iterator[tuple[str, Any]]:
    for name, value in items:
        if isinstance(value, dict):
            yield from _flattened(((f"{name}{joint}{k}", v) for k, v in value.items()), joint)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from _flattened(((f"{name}[{i}]", v) for i, v in enumerate(value, 1)), joint)
        elif isinstance(value, list | bool):
            if value != []:
                yield name, json.dumps(value, ensure_ascii=False)
        elif value is not None:
            yield name, value
