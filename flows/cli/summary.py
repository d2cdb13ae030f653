"""What `runoff run` prints: one screen, whether there is one segment or a thousand."""

import textwrap
from collections import Counter
from collections.abc import Callable

import pyarrow.compute as pc

from ...data_contracts.messages import Message
from ...tasks.publish.report.attention import NO_RESERVE, grouped, points
from ...tasks.publish.report.basis import stated_basis
from ...tasks.publish.report.headline import headline
from ...tasks.publish.report.judgements import judgements
from ...tasks.publish.report.moves import SPANS, STEPS
from ...tasks.publish.report.names import is_minor, title
from ...tasks.publish.report.record import Record
from ...tasks.publish.report.rows import BLEND, PORTFOLIO, TOTAL, Row
from ...tasks.publish.report.signing import controls_passed
from ...tasks.store.run import Run
from ..console import printable
from .text import amounts, counted, table

_ROWS, _LISTED, _WIDTH = 12, 4, 100
_FIGURES = {
    "paid": "Paid",
    "reserve": "Reserve",
    "sd": "Std error",
    "p05": "5%",
    "p95": "95%",
    "ultimate": "Ultimate",
}
_WITHOUT_PAID = {"incurred": "Incurred", "ibnr": "IBNR", "ultimate": "Ultimate"}
_YEARS = {"current": "Current year", "prior": "Prior years"}
_BESIDE = {
    "fresh_ultimate": "Fresh ultimate",
    "fresh_reserve": "Fresh reserve",
    "blend_reserve": "Blend's reserve",
    "net": "Net reserve",
}
_ADDITIVE = ("paid", "incurred", "ibnr", "reserve", "ultimate", *_BESIDE)

Money = Callable[[float | None], str]


def summary(run: Run) -> str:
    record = Record(run.run_dir)
    whole = record.whole
    money = amounts([whole[name] or 0 for name in ("paid", "reserve", "ultimate")])
    if len(record.segments) == 1:
        body = [_by_origin(record, money), _by_part(record, money), _by_model(record, money)]
    else:
        body = [_by_segment(record, money), _subtotals(record, money), _average_weights(record)]
    parts = [
        _opening(record, money),
        _headline(record, money),
        *_attention(record, money),
        *body,
        _changes(record, money),
        _accident_years(record, money),
        _effects(record, money),
        controls_passed(record),
        _footer(run),
    ]
    return printable("\n\n".join(filter(None, parts)))


def _opening(record: Record, money: Money) -> str:
    totals = record.manifest["totals"]
    line = f"Valued at {record.valuation}: {counted(totals['segments'], 'segment')}"
    if record.whole["reserve"] is not None:
        exact = f"{totals['paid']:,.2f}".removesuffix(".00")
        line += f", paid to date {exact}, reserve {money(record.whole['reserve'])}"
    return f"{line}\n{'. '.join(stated_basis(record))}."


def _headline(record: Record, money: Money) -> str:
    facts = headline(record)
    _, *starts = table(["", ""], [[fact.label, money(fact.amount)] for fact in facts]).split("\n")
    indent = max(map(len, starts)) + 2
    return "\n".join(
        textwrap.fill(
            fact.words, _WIDTH, initial_indent=start.ljust(indent), subsequent_indent=" " * indent
        )
        for start, fact in zip(starts, facts, strict=True)
    )


def _attention(record: Record, money: Money) -> list[str]:
    several = len(record.segments) > 1
    alerts, unreserved, reviews, data = ([] for _ in range(4))
    for point in points(record):
        if point.severity != "review":
            (data if point.severity == "data" else alerts).append(point)
        else:
            (unreserved if point.kind == NO_RESERVE else reviews).append(point)

    def block(own: list[Message], noun: str, after: str = "") -> str:
        groups = grouped(own)
        lines = [
            "(critical) " * (group.first.severity == "critical")
            + (f"({money(group.amount)} at stake) " if group.amount else "")
            + group.text(several)
            for group in groups[:_LISTED]
        ]
        more = ["... and more in the report"] * (len(groups) > _LISTED)
        return "\n  ".join([f"{counted(len(own), noun)}{after}:", *lines, *more]) if own else ""

    return [
        block(alerts, "alert"),
        block(unreserved, "segment", " with no reserve, and not in the total") * several,
        block(reviews, "point", " for attention"),
        block(data, "warning", " about the data"),
    ]


def _figures(record: Record, first: str, rows: list[tuple[str, Row]], money: Money) -> str:
    """Columns that are empty throughout are left out."""
    wanted = _WITHOUT_PAID if record.whole["reserve"] is None else _FIGURES
    wanted = wanted | _BESIDE
    names = [name for name in wanted if any(row.get(name) is not None for _, row in rows)]
    lines = [[label, *(money(row.get(name)) for name in names)] for label, row in rows]
    return table([first, *(wanted[name] for name in names)], lines)


def _added(rows: list[Row]) -> Row:
    known = (name for name in _ADDITIVE if all(row.get(name) is not None for row in rows))
    return {name: sum(row[name] for row in rows) for name in known}


def _by_origin(record: Record, money: Money) -> str:
    if record.whole["ultimate"] is None:
        return ""
    own = pc.field("segment") == record.segments[0]
    ranges = {row["origin"]: row for row in record.ranges.filter(own).to_pylist()}
    picks = {row["origin"]: {"incurred": row["incurred"]} for row in record.rows("picks", own)}
    for row in record.rows("reserves", own & BLEND) * record.whole["picked"]:
        picks.setdefault(row["origin"], {})["blend_reserve"] = row["mean"]
    for row in record.rows("roll_forward", own):
        picks.setdefault(row["origin"], {})["fresh_ultimate"] = row["fresh_ultimate"]
    net = {row["origin"]: {"net": row["net"]} for row in record.rows("net")}
    rows = [
        (
            str(record.origin(row["segment"], origin)) if (origin := row["origin"]) else "Total",
            ranges.get(origin, {}) | picks.get(origin, {}) | net.get(origin, {}) | row,
        )
        for where in (~TOTAL, TOTAL)
        for row in record.rows("ultimates", own & where)
    ]
    shown = _ROWS + 1
    if len(earlier := rows[:-shown]) > 1:
        rows = [("Earlier", _added([row for _, row in earlier])), *rows[-shown:]]
    return _figures(record, "Origin", rows, money)


def _by_model(record: Record, money: Money) -> str:
    if record.whole["paid"] is None or record.parts:
        return ""
    totals = {row["model"]: row for row in record.rows("reserves", TOTAL)}
    models = sorted(record.rows("weights"), key=lambda row: -row["weight"])
    minor = [row for row in models if is_minor(row["model"], row["weight"])]
    minor *= len(minor) > 1
    lines = []
    for row in (row for row in models if row not in minor):
        name, total = row["model"], totals[row["model"]]
        weight = "left out" if row["note"] and not row["weight"] else f"{row['weight']:.1%}"
        lines.append([title(name), name, weight, money(total["mean"]), money(total["sd"])])
    if minor:
        weight = sum(row["weight"] for row in minor)
        share = sum(row["weight"] * totals[row["model"]]["mean"] for row in minor)
        mean = money(share / weight if weight else None)
        lines.append([f"{len(minor)} minor models", "", f"{weight:.1%}", mean, ""])
    declined: dict[str, list[str]] = {}
    for row in record.rows("declined"):
        declined.setdefault(row["message"], []).append(title(row["model"]))
    reasons = [f"Declined: {'; '.join(names)}. {message}" for message, names in declined.items()]
    header = ["Model", "In settings", "Weight", "Reserve", "Std error"]
    return "\n".join([table(header, lines, left=2), *reasons] if lines else reasons)


def _by_segment(record: Record, money: Money) -> str:
    portfolio, *segments = map(_converted, record.summary)
    key = "ultimate" if portfolio["reserve"] is None else "reserve"
    ranked = sorted((row for row in segments if row[key] is not None), key=lambda row: -row[key])
    if not ranked:
        return ""
    rows = [(row["segment"], row) for row in ranked[:_ROWS]]
    if rest := ranked[_ROWS:]:
        rows.append((f"{len(rest):,} smaller", _added(rest)))
    text = _figures(record, "Segment", [*rows, ("Total", portfolio)], money)
    if record.mixed_currencies:
        text += f"\nThis table is all in {portfolio['currency']}."
    if portfolio["p05"] is None:
        return text
    return f"{text}\nThe total's range: {record.rows('portfolio')[0]['aggregation']}."


def _converted(row: Row) -> Row:
    names = {*_FIGURES, *_ADDITIVE}
    return row | {name: row[name] * row["rate"] for name in names if row.get(name) is not None}


def _worth(record: Record, segment: str) -> float:
    """What one unit of a segment's or a part's reserve adds to the portfolio's."""
    return record.rate(segment) * (record.parts[segment].sign if segment in record.parts else 1)


def _by_part(record: Record, money: Money) -> str:
    rows = [(row["part"], row) for row in record.rows("parts", TOTAL)]
    return _figures(record, "Part", rows, money) if rows else ""


def _subtotals(record: Record, money: Money) -> str:
    """At the first level only."""
    rows = record.rows("rollups", pc.field("level") == 1)
    net = {row["group"]: row["reserve"] for row in rows if row["basis"] == "net"}
    gross = sorted((r for r in rows if r["basis"] == "gross"), key=lambda r: -(r["reserve"] or 0))
    lines = [(row["group"], row | {"net": net.get(row["group"])}) for row in gross[:_ROWS]]
    more = "\n... and more in rollups.parquet" * (len(gross) > _ROWS)
    return _figures(record, "Subtotal", lines, money) + more if lines else ""


def _average_weights(record: Record) -> str:
    weights: Counter[str] = Counter()
    for row in record.rows("weights"):
        weights[row["model"]] += row["weight"]
    if not weights.total():
        return ""
    largest = (f"{title(name)} {w / weights.total():.0%}" for name, w in weights.most_common(3))
    fits = f"{counted(len(record.table('weights')), 'fit')} of {counted(len(weights), 'model')}"
    if declined := len(record.table("declined")):
        fits += f"; {declined:,} declined (reasons in declined.parquet)"
    return f"{fits}\nLargest average weights: {'; '.join(largest)}"


def _changes(record: Record, money: Money) -> str:
    """The portfolio's walk, without the steps that are nil, and its payments against forecast."""
    whole = TOTAL & PORTFOLIO
    lines = []
    for walk in record.rows("walk", whole):
        if record.whole["reserve"] is None and not walk["opening"]:
            continue
        moved = {step: name for step, name in STEPS.items() if money(walk[step]) != money(0)}
        steps = {"opening": "Opening", **moved, "closing": "Closing"}
        lines.append(f"Since {walk['previous_valuation']}:")
        lines += table(
            [*steps.values()], [[money(walk[step]) for step in steps]], left=0
        ).splitlines()
    lines += [row["note"] for row in record.rows("walk_detail", whole) if row["note"]]
    for row in record.rows("actual_expected", whole & pc.field("actual").is_valid()):
        actual, expected = money(row["actual"]), money(row["expected"])
        lines.append(f"Earlier accidents paid {actual}, against {expected} expected.")
    return "\n  ".join(lines)


def _accident_years(record: Record, money: Money) -> str:
    rows = record.rows("movements", PORTFOLIO)
    moved = {(r["period"], r["basis"], r["accident_years"]): r["change_in_ultimate"] for r in rows}
    bases = {"gross": ", gross", "net": ", net"} if record.reinsured else {"gross": ""}
    columns = [(basis, years) for basis in bases for years in ("current", "prior")]
    header = [f"{_YEARS[years]}{bases[basis]}" for basis, years in columns]
    lines = [
        [SPANS[period], *(money(moved[period, *key]) for key in columns)]
        for period in dict.fromkeys(row["period"] for row in rows)
    ]
    return table(["Change in ultimate", *header], lines) if lines else ""


def _effects(record: Record, money: Money) -> str:
    """Of each selection and pick, over all its segments; the largest first."""
    effects: dict[tuple[str, str], float] = {}
    for row in judgements(record).to_pylist():
        if row["effect"] is None or (record.review and money(row["effect"]) == money(0)):
            continue  # The review's judgement is in the figures that are held.
        key = (f"{row['kind'].capitalize()} {row['number']}", row["reason"])
        effects[key] = effects.get(key, 0) + row["effect"] * _worth(record, row["segment"])
    ranked = sorted(effects, key=lambda key: -abs(effects[key]))
    lines = [
        [name, textwrap.shorten(reason, 70, placeholder="..."), money(effects[name, reason])]
        for name, reason in ranked[:_LISTED]
    ]
    more = ["... and more in effects.parquet"] * (len(ranked) > _LISTED)
    return "\n".join([table(["Judgement", "Reason", "Effect"], lines, left=2), *more]) * bool(lines)


def _footer(run: Run) -> str:
    manifest, lines = run.manifest, []
    if cached := manifest.get("cache", {}).get("segments_cached"):
        fitted = counted(manifest["cache"]["segments_fitted"], "segment")
        lines.append(f"Fitted     {fitted}; {cached:,} unchanged came from the cache")
    if manifest["previous_run"] != manifest["supersedes"] and manifest["previous_run"]:
        lines.append(f"Follows    {manifest['previous_run']}")
    if rolled := manifest.get("rolled_from"):
        lines.append(f"Review     {rolled}")
    if manifest["supersedes"]:
        lines.append(f"Supersedes {manifest['supersedes']}")
    lines += [f"Published  {run.run_dir}", f"Report     {run.run_dir / 'report.html'}"]
    return "\n".join(lines)
