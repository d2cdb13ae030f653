"""What the page is given: an overview of the run, and a compressed parcel for each segment."""

import base64
import math
import zlib
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import TypeAdapter

from ....models import MODELS
from ....models.core.arrays import Floats
from ....models.numerics.draws import percentiles
from ..report.attention import LABELS, is_urgent, points
from ..report.basis import coverage, notes, stated_basis
from ..report.headline import fresh_estimate, rolling
from ..report.judgements import judgements
from ..report.moves import SPANS, STEPS
from ..report.names import MAIN_METHODS, is_minor, title
from ..report.record import Record
from ..report.rows import BLEND_OR_PICK, PORTFOLIO, TOTAL, Row, decimals, segment_rows, values
from ..report.signing import DRAFT, commentary, controls_passed, signatures, status
from ..report.totals import size
from .markdown import elements

AT_A_TIME = 50
"""Segments whose parcels are made together, which bounds the memory that the page needs."""
_BINS, _MOVED_CLAIMS = 48, 10
_LISTED = {"claims": 15, "restatements": 200, "quarantine": 200}
"""Of these tables the page holds only the largest rows."""
_CHANGES = ("walk", "actual_expected", "actual_expected_incurred")
_JSON = TypeAdapter(Any)
"""Several times quicker than the standard library on numbers."""

Columns = dict[str, list[Any]]


def overview(record: Record) -> dict[str, Any]:
    """What concerns more than one segment."""
    tables = {
        "segments": record.table("segments"),
        "portfolio": record.table("portfolio"),
        "findings": record.wholes("findings"),
        "rollups": record.wholes("rollups"),
        "net": record.wholes("net", TOTAL),
        "sensitivities": record.wholes("sensitivities", PORTFOLIO),
        "contracts": record.table("contracts"),
        "judgements": judgements(record),
        "booked": record.table("booked", TOTAL),
        "tail": record.table("tail", TOTAL),
        "walk_detail": record.table("walk_detail", TOTAL),
        "controls": record.wholes("controls"),
        "roll_forward": record.wholes("roll_forward", TOTAL),
        "notes": pa.Table.from_pylist(notes(record)),
        "tails": record.table("factors", pc.field("to_development").is_null()),
        "reconciliation": record.wholes("reconciliation"),
        **{name: record.table(name, TOTAL) for name in _CHANGES},
    }
    moved = record.wholes("claim_movements")
    rates = [record.rate(segment) for segment in moved["segment"].to_pylist()]
    most = np.argsort(-np.abs(moved["change"].to_numpy() * rates), kind="stable")
    tables["claim_movements"] = moved.take(most[:_MOVED_CLAIMS])
    counts = {}
    for name, measure in (("restatements", "change"), ("quarantine", "paid")):
        table = record.wholes(name)
        counts[name] = [{"segment": s, "rows": len(r)} for s, r in segment_rows(table).items()]
        largest = np.argsort(-np.abs(table[measure].to_numpy()), kind="stable")
        tables[name] = table.take(largest[: _LISTED[name]])
    covers, models = coverage(record), _models(record)
    named = [row["model"] for row in models] + ["blend", "pick"]
    named += record.table("pick_weights")["source"].unique().to_pylist()
    for table in ("methods", "methods_declined"):
        named += record.table(table)["method"].unique().to_pylist()
    return {
        # The hashes of the files are left out, since this file is among them.
        "manifest": {name: value for name, value in record.manifest.items() if name != "files"},
        "status": status(record),
        "draft": not record.approvals and DRAFT,
        "signatures": signatures(record),
        "controls": controls_passed(record),
        "commentary": [one | {"text": elements(one["text"])} for one in commentary(record)],
        "rolled": record.review and {"run": record.review["run_id"], "how": rolling(record)},
        "reinsured": bool(record.reinsured),
        "steps": STEPS,
        "periods": SPANS,
        "mixed_currencies": record.mixed_currencies,
        "summary": [_scope(record, row, covers[name]) for name, row in record.totals.items()],
        "attention": _attention(record),
        "severities": LABELS,
        "models": models,
        "main_methods": MAIN_METHODS,
        "titles": {name: title(name) for name in named},
        "counts": counts,
        "tables": {name: _columns(table) for name, table in tables.items()},
    }


def parcels(record: Record) -> list[str]:
    """One for each row of the summary. The page unpacks only the one that it shows."""
    names = list(record.totals)
    lots = (names[start : start + AT_A_TIME] for start in range(0, len(names), AT_A_TIME))
    return [parcel for segments in lots for parcel in _parcels(record, segments)]


def _parcels(record: Record, segments: list[str | None]) -> list[str]:
    read, wholes = (partial(rows, only=segments) for rows in (record.table, record.wholes))
    cells = ["segment", "origin", "development"]
    ranges = ["segment", "model", "origin", "mean", "sd", "p05", "p25", "p75", "p95"]
    residuals = read("residuals")
    claims = read("claims").sort_by([("shortfall", "descending"), ("mean", "descending")])
    weights = read("weights")
    minor = list(map(is_minor, values(weights["model"]), values(weights["weight"])))
    tables = {
        "ultimates": read("ultimates", ~TOTAL),
        "reserves": read("reserves", TOTAL | BLEND_OR_PICK).select(ranges),
        "percentiles": read("percentiles", TOTAL),
        "one_year": read("one_year", TOTAL),
        **{name: read(name, ~TOTAL) for name in _CHANGES},
        "triangles": read("triangles").select(
            [*cells, "paid", "incurred", "reported_count", "closed_count", "recorded_paid"]
        ),
        "residuals": residuals.select([*cells, "model"]).append_column(
            "residual", pa.array(residuals["residual"].to_numpy().round(2))
        ),
        "parameters": _rounded(read("parameters"), 5),
        "statistics": read("statistics", TOTAL).drop_columns("origin"),
        "notes": read("notes", pc.field("model").is_valid()),
        "claims": claims,
        "parts": wholes("parts", TOTAL),
        "net": wholes("net", ~TOTAL),
        "roll_forward": wholes("roll_forward", ~TOTAL),
        "movements": wholes("movements", pc.field("basis") != "ceded"),
        "claim_movements": wholes("claim_movements"),
        **{name: wholes(name) for name in ("net_cash_flows", "net_risk_adjustment")},
        "sensitivities": wholes("sensitivities", ~PORTFOLIO),
        "weights": weights.append_column("minor", pa.array(minor, pa.bool_())),
        "booked": read("booked", ~TOTAL),
        "methods": _rounded(read("methods"), 9),
        "origin_weights": _rounded(
            read("origin_weights").select(["segment", "model", "origin", "weight"]), 3
        ),
        "diagnostics": _rounded(read("diagnostics"), 4),
        "patterns": _rounded(read("patterns"), 7),
    }
    whole = (
        "picks",
        "pick_weights",
        "left_out_links",
        "assumption_tests",
        "methods_declined",
        "scores",
        "declined",
        "factors",
        "projections",
        "cash_flows",
    )
    tables |= {name: read(name) for name in (*whole, "excluded_links", "risk_adjustment")}

    histograms = {segment: _histogram(draws) for segment, draws in record.segment_draws(segments)}
    if None in segments:
        histograms[None] = _histogram(record.portfolio_draws)
    parts: dict[str | None, dict[str, Columns]] = defaultdict(dict)
    for name, table in tables.items():
        kept = {s: rows[: _LISTED.get(name)] for s, rows in segment_rows(table).items()}
        if not kept:
            continue
        columns = _columns(table.drop_columns("segment").take(np.concatenate([*kept.values()])))
        start = 0
        for segment, rows in kept.items():
            end = start + len(rows)
            parts[segment][name] = {key: column[start:end] for key, column in columns.items()}
            start = end
    return [
        _pack({name: parts[s].get(name, {}) for name in tables} | {"histogram": histograms.get(s)})
        for s in segments
    ]


def _scope(record: Record, row: Row, covers: str) -> Row:
    part = record.parts.get(row["segment"])
    about = {
        "decimals": decimals(row),
        "covers": covers,
        "fresh": fresh_estimate(row),
        "basis": stated_basis(record, row["segment"]),
    }
    known = {name: value for name, value in _finite(row).items() if value is not None}
    place = {
        "segment": row["segment"],
        "part_of": part and part.of,
        "sign": part.sign if part else 1,
    }
    return known | about | place


def _attention(record: Record) -> Columns:
    """In order. Points of one kind share a number."""
    ranked, kinds = points(record), {}
    numbers = [kinds.setdefault((p.severity, p.kind), len(kinds)) for p in ranked]
    return {
        **{name: [getattr(p, name) for p in ranked] for name in ("severity", "segment", "amount")},
        "origin": [p.origin and record.origin(p.segment, p.origin) for p in ranked],
        "message": [p.words for p in ranked],
        "urgent": list(map(is_urgent, ranked)),
        "kind": numbers,
    }


def _pack(parcel: dict[str, Any]) -> str:
    return base64.b64encode(zlib.compress(_JSON.dump_json(parcel), 3)).decode()


def _rounded(table: pa.Table, figures: int) -> pa.Table:
    """Its numbers to the figures, or the whole number, that the page shows of them."""
    for name in (field.name for field in table.schema if pa.types.is_floating(field.type)):
        numbers = table[name].to_numpy()
        with np.errstate(all="ignore"):
            scale = 10 ** np.clip(figures - 1 - np.floor(np.log10(np.abs(numbers))), 0, 22)
            rounded = pa.array(np.rint(numbers * scale) / scale)
        table = table.set_column(table.column_names.index(name), name, rounded)
    return table


def _columns(table: pa.Table) -> Columns:
    """As JSON can hold them: dates as text, and null for whatever is not finite."""
    return {
        name: values(column.cast(pa.string()) if pa.types.is_date(column.type) else column)
        for name, column in zip(table.column_names, table.columns, strict=True)
    }


def _finite(row: Row) -> Row:
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in row.items()
    }


def _histogram(draws: Floats) -> Columns:
    """The share of the draws in equal bins over their middle 99.5%. Empty if they do not vary."""
    if not len(draws):
        return {}
    low, high = percentiles(draws, (0.0025, 0.9975))
    if high - low <= 1e-6 * max(abs(low), abs(high)):
        return {}
    counts, edges = np.histogram(draws, min(_BINS, math.isqrt(len(draws))), (low, high))
    shares = counts / len(draws)
    return {"from": edges[:-1].tolist(), "to": edges[1:].tolist(), "share": shares.tolist()}


def _models(record: Record) -> list[Row]:
    """Each model's part in the whole run."""
    sizes = {
        s: size(record.totals[s]) for s in record.table("weights")["segment"].unique().to_pylist()
    }
    total, reserved = sum(sizes.values()), len(sizes)
    blank = {"fitted": 0, "used": 0, "declined": 0, "weight": 0.0, "by_reserve": 0.0}
    models: dict[str, Row] = defaultdict(blank.copy)
    for row in record.table("weights").to_pylist():
        model = models[row["model"]]
        model["fitted"] += 1
        model["used"] += row["weight"] > 0
        model["weight"] += row["weight"] / max(reserved, 1)
        model["by_reserve"] += row["weight"] * sizes[row["segment"]] / (total or 1)
    reasons = record.table("declined").group_by(["model", "message"], use_threads=False)
    counted = reasons.aggregate([([], "count_all")]).sort_by([("count_all", "descending")])
    for row in counted.to_pylist():
        models[row["model"]]["declined"] += row["count_all"]
        models[row["model"]].setdefault("reason", row["message"])
    return [
        {"model": name, "method": _method(name), "minor": is_minor(name, own["by_reserve"]), **own}
        for name, own in models.items()
    ]


def _method(model: str) -> str | None:
    """The first line of its docstring. An older run may name a model that has since gone."""
    about = MODELS[model].__doc__ if model in MODELS else None
    return about.splitlines()[0] if about else None
