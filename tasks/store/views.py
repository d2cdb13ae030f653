"""A run's tables as a printout and as plots, for someone at a Python prompt."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...models.core.model import listed
from ...models.core.printing import Printout, origin_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .run import Run

_AMOUNTS = ["paid", "case_reserve", "ibnr", "reserve", "sd", "ultimate"]
_BLUE, _ORANGE = "#1f5fa8", "#c8551b"
_MOST_ORIGINS = 12


def printout(run: Run) -> Printout:
    """What is published: by origin for one segment, and otherwise by segment."""
    rows, totals = run.table("ultimates"), run.manifest["totals"]
    title = f"Run {run.run_id}, valued at {run.valuation}. Alerts: {totals['alerts']}"
    own = rows[rows.segment.notna()]
    currencies = _currencies(run)
    if own.segment.nunique() == 1:
        rows, by = own.sort_values("origin"), "origin"
        labels = [*origin_labels(rows.origin.dropna().tolist()), "Total"]
        title += f". In {currencies[own.segment.iloc[0]]}" if currencies else ""
    else:
        rows, by = rows[rows.origin.isna()].sort_values("segment"), "segment"
        labels = [_named(None if pd.isna(name) else name, currencies) for name in rows.segment]
    amounts = rows[_AMOUNTS].set_axis(pd.Index(labels, name=by))
    return Printout(title, amounts.dropna(axis="columns", how="all"))


def plot_range(run: Run, segment: str | None, ax: Axes | None) -> Axes:
    segment = _chosen(run, segment)
    if segment is None:
        draws = run.table("portfolio_simulations").reserve
    else:
        rows = _rows(run, "simulations", segment)
        draws = rows.get("picked", rows.reserve).fillna(rows.reserve)
    name = _named(segment, _currencies(run))
    if draws.empty:
        raise Refused(f"{name} has no range, as no model gave one. The table `segments` says why.")
    reserve = _rows(run, "ultimates", segment).query("origin.isna()").reserve.item()
    least, low, high, most = np.quantile(draws, [0.001, 0.05, 0.95, 0.999])
    ax = _axes(ax, f"{name}: the reserve at {run.valuation}")
    ax.axvspan(low, high, color="#e6edf6", label=f"90% range: {_amount(low)} to {_amount(high)}")
    ax.hist(draws, bins=50, range=(least, most), color=_BLUE)
    ax.axvline(reserve, color=_ORANGE, linewidth=2, label=f"Reserve: {_amount(reserve)}")
    ax.set(xlabel="Future payments", ylabel="Draws")
    ax.xaxis.set_major_formatter(lambda value, _: _amount(value))
    ax.locator_params(axis="x", nbins=6)
    ax.margins(y=0.2)
    ax.legend(frameon=False, loc="upper right")
    return ax


def plot_development(run: Run, segment: str | None, ax: Axes | None) -> Axes:
    from matplotlib import colormaps

    if (segment := _chosen(run, segment)) is None:
        raise Refused(f"Name the segment to plot: {listed(run.table('segments').segment, 12)}.")
    known, future = (_rows(run, name, segment) for name in ("triangles", "projections"))
    measure = "paid" if known.paid.notna().any() else "incurred"
    origins = sorted(set(known.origin))[-_MOST_ORIGINS:]
    colours = colormaps["viridis_r"](np.linspace(0.15, 1, len(origins)))
    ax = _axes(ax, f"{_named(segment, _currencies(run))}: development at {run.valuation}")
    for origin, label, colour in zip(origins, origin_labels(origins), colours, strict=True):
        past, ahead = known[known.origin == origin], future[future.origin == origin]
        ax.plot(past.development, past[measure], ".-", color=colour, label=str(label))
        ages, latest = [past.development.iloc[-1], *ahead.development], past[measure].iloc[-1]
        ax.plot(ages, [latest, *ahead["mean"]], "--", color=colour)
        low, high = ([latest, *ahead[column]] for column in ("p05", "p95"))
        ax.fill_between(ages, low, high, color=colour, alpha=0.1, linewidth=0)
    forecast = "" if future.empty else " (dashed: the forecast, with its 90% range)"
    ax.set(xlabel=f"Age in months{forecast}", ylabel=f"Cumulative {measure}")
    ax.yaxis.set_major_formatter(lambda value, _: _amount(value))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
    return ax


def _chosen(run: Run, segment: str | None) -> str | None:
    """The only segment needs no naming. Among several, None is the portfolio."""
    names = run.table("segments").segment.tolist()
    if segment is not None and segment not in names:
        raise Refused(f"There is no segment {segment!r}. The segments: {listed(names, 12)}.")
    return names[0] if len(names) == 1 else segment


def _rows(run: Run, table: str, segment: str | None) -> pd.DataFrame:
    rows = run.table(table)
    return rows[rows.segment.isna() if segment is None else rows.segment == segment]


def _currencies(run: Run) -> dict[str | None, str]:
    """By segment, with the portfolio's under None. Empty unless a reporting currency is set."""
    rates = run.tables["exchange_rates"].to_pylist() if "exchange_rates" in run.tables else []
    whole: dict[str | None, str] = {None: rates[0]["reporting"]} if rates else {}
    return whole | {row["segment"]: row["currency"] for row in rates}


def _named(segment: str | None, currencies: dict[str | None, str]) -> str:
    name = "Portfolio" if segment is None else segment
    return f"{name} ({currencies[segment]})" if segment in currencies else name


def _amount(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"


def _axes(ax: Axes | None, title: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(8, 4.5), layout="constrained")
    ax.set_title(title, loc="left", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
