"""Lists of how the figures were reached: methods, judgement, development and models."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from ..report.judgements import judgements
from ..report.names import MAIN_METHODS, is_minor
from ..report.record import Record
from ..report.rows import TOTAL, portfolio_first
from .bounds import Chosen, by_origin, detailed
from .listing import Column, Sheet, age_columns, column, crossed, listing, named_columns


def estimate_sheets(record: Record) -> Iterator[Sheet]:
    listed, in_detail = by_origin(record), detailed(record)
    yield from _judgement(record, listed)
    yield from _development(record, listed, in_detail)
    yield from _models(record, listed, in_detail)


def _judgement(record: Record, listed: Chosen) -> Iterator[Sheet]:
    methods = record.table("methods", ~TOTAL)
    codes = sorted(methods["method"].unique().to_pylist(), key=lambda c: c not in MAIN_METHODS)
    methods, cut = _bounded(record, listed, "methods", ~TOTAL)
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
        "Each selection and pick, with its age, and the reserve less what it would be without it",
        judgements(record),
        "segment kind number effect effect_on_blend detail reason author made age_months until "
        "status",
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
        portfolio_first(record.wholes("booked")),
        "segment origin booked indicated margin percentile",
        percentile="Chance that booked is enough",
    )
    yield listing(
        record,
        "Tail",
        "The part of the reserve that is paid after the triangle's last age, and its basis",
        record.wholes("tail", TOTAL),
        "segment method development amount sd case_reserve left_out basis",
        development="After age (months)",
        case_reserve="Case reserves at that age",
    )


def _development(record: Record, listed: Chosen, in_detail: Chosen) -> Iterator[Sheet]:
    wholes, cut = record.wholes("triangles", only=listed.only), _cut(listed, "triangles")
    is_part = pc.field("segment").isin(pa.array([*record.parts], pa.string()))
    of_parts = record.table("triangles", is_part, listed.only)
    for start, cells in (("Triangles", wholes), ("Part triangles", of_parts)):
        for measure in ("paid", "incurred"):
            if cells[measure].null_count < len(cells):
                name, about = f"{start} {measure}", f"Cumulative {measure}, by origin and age{cut}"
                shape = ("segment origin", "development", measure, age_columns(cells))
                yield crossed(record, name, about, cells, *shape)
    table, cut = _bounded(record, listed, "factors")
    yield listing(
        record,
        "Factors",
        f"Paid link ratios and the tail, as the models use them{cut}",
        table,
        "segment development to_development all_data factor standard_error to_ultimate source "
        "reason",
    )
    table, cut = _bounded(record, in_detail, "diagnostics")
    yield listing(
        record,
        "Diagnostics",
        f"Ratios by origin and age that show changes of practice{cut}",
        table,
        " ".join(table.column_names),
        development="Age (months)",
    )
    table, cut = _bounded(record, listed, "assumption_tests")
    yield listing(
        record,
        "Mack's tests",
        f"Tests for calendar effects and for correlation between link ratios{cut}",
        table,
        "segment basis test statistic lower upper passed",
        statistic=Column("Statistic", "factor"),
    )


def _models(record: Record, listed: Chosen, in_detail: Chosen) -> Iterator[Sheet]:
    weights = record.table("weights")
    totals, cut = _bounded(record, listed, "reserves", TOTAL)
    totals = totals.join(weights, ["segment", "model"])
    # The pick and the blend have no weight, and come first.
    totals = totals.append_column("rank", totals["weight"].fill_null(2.0))
    order = [("segment", "ascending"), ("rank", "descending"), ("model", "ascending")]
    yield listing(
        record,
        "Reserves by model",
        f"Each model's weight, best estimate and range{cut}",
        totals.sort_by(order),
        "segment title weight mean sd p05 p50 p95 model note",
    )
    heaviest = weights.group_by("model", use_threads=False).aggregate([("weight", "mean")])
    average = {row["model"]: row["weight_mean"] for row in heaviest.to_pylist()}
    minor = {model for model, weight in average.items() if is_minor(model, weight)}
    models = sorted(average, key=lambda model: (model in minor, -average[model], model))
    folded = minor if 1 < len(minor) < len(models) else ()
    hint = ". The + above the columns unfolds the minor models" if folded else ""

    means, cut = _bounded(record, listed, "reserves", ~TOTAL)
    published = [m for m in ("pick", "blend") if m in means["model"].unique().to_pylist()]
    columns = named_columns([*published, *models], "amount", folded)
    about = f"Each model's reserve by origin{hint}{cut}"
    shape = ("segment origin", "model", "mean", columns)
    yield crossed(record, "Models by origin", about, means, *shape)
    shape = ("segment", "model", "weight", named_columns(models, "percent", folded))
    yield crossed(
        record, "Weights", f"Each model's average share of the blend{hint}", weights, *shape
    )

    table, cut = _bounded(record, in_detail, "origin_weights")
    yield listing(
        record,
        "Weights by origin",
        f"The weights that make the blend, and the credibilities behind them{cut}",
        table,
        "segment origin title weight knowledge record agreement model",
    )
    table, cut = _bounded(record, in_detail, "parameters")
    yield listing(
        record,
        "Parameters",
        f"Each model's fitted parameters, in its own notation{cut}",
        table,
        "segment title parameter value standard_error model",
        value="Estimate",
        standard_error=Column("Standard error", "number"),
    )
    table, cut = _bounded(record, in_detail, "statistics", TOTAL)
    about = f"Other figures of each fit, before any tail{cut}"
    yield listing(record, "Statistics", about, table, "segment title statistic value model")


def _bounded(
    record: Record, chosen: Chosen, name: str, where: pc.Expression | None = None
) -> tuple[pa.Table, str]:
    return record.table(name, where, chosen.only), _cut(chosen, name)


def _cut(chosen: Chosen, name: str) -> str:
    return chosen.remark(f"all are in {name}.parquet")
