"""What `runoff run` prints: one screen, whether there is one segment or a thousand."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ...data_contracts.tables.changes import WALK_STEPS
from ...tasks.ingest.findings import place
from ...tasks.publish.announce import alert_line
from ...tasks.store.run import Run
from ..console import printable
from .text import amounts, counted, table

_ROWS, _LISTED = 15, 4
_FIGURES = {
    "paid": "Paid",
    "reserve": "Reserve",
    "sd": "Std error",
    "p05": "5%",
    "p95": "95%",
    "ultimate": "Ultimate",
}
_TOTALS = pc.field("origin").is_null()

Money = Callable[[float | None], str]


def summary(run: Run) -> str:
    totals = run.manifest["totals"]
    money = amounts([totals["paid"], totals["reserve"]])
    if totals["segments"] == 1:
        body = [_by_origin(run, money), _by_model(run, money)]
    else:
        body = [_by_segment(run, money), _average_weights(run)]
    exact = f"{totals['paid']:,.2f}".removesuffix(".00")
    parts = [
        f"Valued at {run.valuation}: {counted(totals['segments'], 'segment')}, paid to date "
        f"{exact}, reserve {money(totals['reserve'])}",
        *body,
        _changes(run, money),
        _unreserved(run),
        _warnings(run),
        _weighting_notes(run),
        _segment_notes(run),
        _listed("alert", [alert_line(row) for row in _rows(run, "alerts")], "alerts"),
        _footer(run),
    ]
    return printable("\n\n".join(filter(None, parts)))


def _rows(run: Run, name: str, condition: pc.Expression | None = None) -> list[dict[str, Any]]:
    rows = run.tables[name]
    return (rows if condition is None else rows.filter(condition)).to_pylist()


def _figures(row: dict[str, Any], money: Money) -> list[str]:
    return [money(row.get(name)) for name in _FIGURES]


def _blend(run: Run, condition: pc.Expression) -> list[dict[str, Any]]:
    """Rows of the ultimates that have a reserve, each with its range."""
    ranges = _rows(run, "reserves", condition & (pc.field("model") == "blend"))
    by_key = {(row["segment"], row["origin"]): row for row in ranges}
    rows = _rows(run, "ultimates", condition)
    return [by_key[key] | row for row in rows if (key := (row["segment"], row["origin"])) in by_key]


def _added(rows: list[dict[str, Any]]) -> dict[str, float]:
    return {name: sum(row[name] or 0 for row in rows) for name in ("paid", "reserve", "ultimate")}


def _by_origin(run: Run, money: Money) -> str:
    origins = _blend(run, pc.field("origin").is_valid())
    yearly = _rows(run, "segments")[0]["origin_months"] == 12 and origins[0]["origin"].month == 1
    lines = [
        [f"{row['origin']:{'%Y' if yearly else '%Y-%m'}}", *_figures(row, money)]
        for row in origins[-_ROWS:]
    ]
    if earlier := origins[:-_ROWS]:
        lines.insert(0, ["Earlier", *_figures(_added(earlier), money)])
    lines += [["Total", *_figures(row, money)] for row in _blend(run, _TOTALS)]
    return table(["Origin", *_FIGURES.values()], lines)


def _by_model(run: Run, money: Money) -> str:
    totals = {row["model"]: row for row in _rows(run, "reserves", _TOTALS)}
    lines = []
    for row in sorted(_rows(run, "weights"), key=lambda row: -row["weight"]):
        total = totals[row["model"]]
        weight = "left out" if row["note"] and not row["weight"] else f"{row['weight']:.1%}"
        lines.append([row["model"], weight, money(total["mean"]), money(total["sd"])])
    declined: dict[str, list[str]] = {}
    for row in _rows(run, "declined"):
        declined.setdefault(row["message"], []).append(row["model"])
    reasons = [f"Declined: {', '.join(names)}. {message}" for message, names in declined.items()]
    return "\n".join([table(["Model", "Weight", "Reserve", "Std error"], lines), *reasons])


def _by_segment(run: Run, money: Money) -> str:
    rows = sorted(_blend(run, _TOTALS), key=lambda row: -row["reserve"])
    lines = [[row["segment"], *_figures(row, money)] for row in rows[:_ROWS]]
    if rest := rows[_ROWS:]:
        lines.append([f"{len(rest):,} smaller", *_figures(_added(rest), money)])
    (portfolio,) = _rows(run, "ultimates", _TOTALS & pc.field("segment").is_null())
    p05, p95 = np.quantile(run.tables["portfolio_simulations"]["reserve"], (0.05, 0.95))
    lines.append(["Total", *_figures(portfolio | {"p05": p05, "p95": p95}, money)])
    basis = f"The total's range: {_rows(run, 'portfolio')[0]['aggregation']}."
    return f"{table(['Segment', *_FIGURES.values()], lines)}\n{basis}"


def _average_weights(run: Run) -> str:
    weights: Counter[str] = Counter()
    for row in _rows(run, "weights"):
        weights[row["model"]] += row["weight"]
    largest = (f"{name} {w / weights.total():.0%}" for name, w in weights.most_common(4))
    fits = f"{counted(len(run.tables['weights']), 'fit')} of {counted(len(weights), 'model')}"
    if declined := len(run.tables["declined"]):
        fits += f"; {declined:,} declined (reasons in declined.parquet)"
    return f"{fits}\nLargest average weights: {', '.join(largest)}"


def _changes(run: Run, money: Money) -> str:
    """The portfolio's walk, without the steps that are nil, and its payments against forecast."""
    whole = _TOTALS & pc.field("segment").is_null()
    lines = []
    for walk in _rows(run, "walk", whole):
        moved = [step for step in WALK_STEPS if step != "opening" and money(walk[step]) != money(0)]
        steps = ["opening", *moved, "closing"]
        header = [step.replace("_", " ").capitalize() for step in steps]
        lines.append(f"Since {walk['previous_valuation']}:")
        lines += table(header, [[money(walk[step]) for step in steps]], left=0).splitlines()
    for row in _rows(run, "actual_expected", whole & pc.field("actual").is_valid()):
        actual, expected = money(row["actual"]), money(row["expected"])
        lines.append(f"Earlier accidents paid {actual}, against {expected} expected.")
    return "\n  ".join(lines)


def _unreserved(run: Run) -> str:
    rows = _rows(run, "segments", pc.field("status") != "reserved")
    title = f"{counted(len(rows), 'segment')} with no reserve, and not in the total"
    return _block(title, _grouped(run, rows, "note"), "segments")


def _warnings(run: Run) -> str:
    rows = _rows(run, "findings", pc.field("severity") == "warning")
    several, lines = run.manifest["totals"]["segments"] > 1, []
    for row in rows:
        where = place(row["file"], row["row"], row["column"]) or (several and row["segment"])
        lines.append(f"{where}: {row['message']}" if where else row["message"])
    return _listed("warning", lines, "findings", " about the data")


def _weighting_notes(run: Run) -> str:
    rows = _rows(run, "segments", (pc.field("status") == "reserved") & pc.field("note").is_valid())
    return _listed("note", _grouped(run, rows, "note"), "segments", " on the weights")


def _segment_notes(run: Run) -> str:
    rows = _rows(run, "notes", pc.field("model").is_null())
    return _listed("note", _grouped(run, rows, "message"), "notes")


def _grouped(run: Run, rows: list[dict[str, Any]], column: str) -> list[str]:
    """One line for texts that begin alike but for their figures; the commonest first."""
    if run.manifest["totals"]["segments"] == 1:
        return [row[column] for row in rows]
    groups: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        groups.setdefault(re.sub(r"\d|:.*", "", row[column] or ""), []).append(row)
    return [
        f"{first['segment']}{f' and {len(rest):,} more' if rest else ''}: {first[column]}"
        for first, *rest in sorted(groups.values(), key=len, reverse=True)
    ]


def _listed(noun: str, lines: list[str], name: str, after: str = "") -> str:
    return _block(counted(len(lines), noun) + after, lines, name)


def _block(title: str, lines: list[str], name: str) -> str:
    """The first few lines, and the table in which to find the rest."""
    more = [f"... and more in {name}.parquet"] * (len(lines) > _LISTED)
    return "\n  ".join([f"{title}:", *lines[:_LISTED], *more]) if lines else ""


def _footer(run: Run) -> str:
    manifest, lines = run.manifest, []
    if cached := manifest["cache"]["segments_cached"]:
        fitted = counted(manifest["cache"]["segments_fitted"], "segment")
        lines.append(f"Fitted     {fitted}; {cached:,} unchanged came from the cache")
    if manifest["previous_run"] != manifest["supersedes"] and manifest["previous_run"]:
        lines.append(f"Follows    {manifest['previous_run']}")
    if manifest["supersedes"]:
        lines.append(f"Supersedes {manifest['supersedes']}")
    lines += [f"Published  {run.run_dir}", f"Report     {run.run_dir / 'report.html'}"]
    return "\n".join(lines)
