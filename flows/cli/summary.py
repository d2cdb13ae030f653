"""What `runoff run` prints: one screen, whether there is one segment or a thousand."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import pyarrow.compute as pc

from ...tasks.publish.announce import alert_line
from ...tasks.publish.manifest import blend_totals
from ...tasks.store.run import Run
from .text import amounts, counted, printable, table

_ROWS, _LISTED = 15, 5
_FIGURES = {"mean": "Reserve", "sd": "Std error", "p05": "5%", "p95": "95%"}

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
        _unreserved(run),
        _warnings(run),
        _listed("alert", [alert_line(row) for row in _rows(run, "alerts")], "alerts"),
        _footer(run),
    ]
    return printable("\n\n".join(filter(None, parts)))


def _rows(run: Run, name: str, condition: pc.Expression | None = None) -> list[dict[str, Any]]:
    rows = run.tables[name]
    return (rows if condition is None else rows.filter(condition)).to_pylist()


def _figures(row: dict[str, Any], money: Money) -> list[str]:
    return [money(row.get(name)) for name in _FIGURES]


def _by_origin(run: Run, money: Money) -> str:
    rows = _rows(run, "reserves", pc.field("model") == "blend")
    origins = [row for row in rows if row["origin"]]
    yearly = _rows(run, "segments")[0]["origin_months"] == 12 and origins[0]["origin"].month == 1
    lines = [
        [f"{row['origin']:{'%Y' if yearly else '%Y-%m'}}", *_figures(row, money)]
        for row in origins[-_ROWS:]
    ]
    if earlier := origins[:-_ROWS]:
        lines.insert(0, ["Earlier", *_figures({"mean": sum(r["mean"] for r in earlier)}, money)])
    lines += [["Total", *_figures(row, money)] for row in rows if not row["origin"]]
    return table(["Origin", *_FIGURES.values()], lines)


def _by_model(run: Run, money: Money) -> str:
    totals = {row["model"]: row for row in _rows(run, "reserves", pc.field("origin").is_null())}
    lines = [
        [row["model"], f"{row['weight']:.1%}", *_figures(totals[row["model"]], money)[:2]]
        for row in sorted(_rows(run, "weights"), key=lambda row: -row["weight"])
    ]
    declined: dict[str, list[str]] = {}
    for row in _rows(run, "declined"):
        declined.setdefault(row["message"], []).append(row["model"])
    reasons = [f"Declined: {', '.join(names)}. {message}" for message, names in declined.items()]
    return "\n".join([table(["Model", "Weight", "Reserve", "Std error"], lines), *reasons])


def _by_segment(run: Run, money: Money) -> str:
    rows = sorted(blend_totals(run.tables["reserves"]).to_pylist(), key=lambda row: -row["mean"])
    lines = [[row["segment"], *_figures(row, money)] for row in rows[:_ROWS]]
    if rest := rows[_ROWS:]:
        others = {"mean": sum(row["mean"] for row in rest)}
        lines.append([f"{len(rest):,} smaller", *_figures(others, money)])
    lines.append(["Total", *_figures({"mean": run.manifest["totals"]["reserve"]}, money)])
    return table(["Segment", *_FIGURES.values()], lines)


def _average_weights(run: Run) -> str:
    weights: Counter[str] = Counter()
    for row in _rows(run, "weights"):
        weights[row["model"]] += row["weight"]
    largest = (f"{name} {w / weights.total():.0%}" for name, w in weights.most_common(4))
    fits = f"{counted(len(run.tables['weights']), 'fit')} of {counted(len(weights), 'model')}"
    if declined := len(run.tables["declined"]):
        fits += f"; {declined:,} declined (reasons in declined.parquet)"
    return f"{fits}\nLargest average weights: {', '.join(largest)}"


def _unreserved(run: Run) -> str:
    rows = _rows(run, "segments", pc.field("status") != "reserved")
    lines = [f"{row['segment']}: {row['note'] or 'every model declined'}" for row in rows]
    return _listed("segment", lines, "segments", " with no reserve, so not in the total")


def _warnings(run: Run) -> str:
    rows = _rows(run, "findings", pc.field("severity") == "warning")
    return _listed("warning", [alert_line(row) for row in rows], "findings", " about the data")


def _listed(noun: str, lines: list[str], name: str, after: str = "") -> str:
    more = [f"... and {len(lines) - _LISTED:,} more in {name}.parquet"] * (len(lines) > _LISTED)
    shown = [f"{counted(len(lines), noun)}{after}:", *lines[:_LISTED], *more]
    return "\n  ".join(shown) if lines else ""


def _footer(run: Run) -> str:
    manifest, lines = run.manifest, []
    if cached := manifest["cache"]["segments_cached"]:
        fitted = counted(manifest["cache"]["segments_fitted"], "segment")
        lines.append(f"Fitted     {fitted}; {cached:,} unchanged came from the cache")
    if manifest["previous_run"]:
        lines.append(f"Follows    {manifest['previous_run']}")
    lines += [f"Published  {run.run_dir}", f"Report     {run.run_dir / 'report.html'}"]
    return "\n".join(lines)
