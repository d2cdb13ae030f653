"""How near the default reserve comes to the whole liability, on books with a short history.

usage: python benchmarks/tail.py PANEL.parquet [LEDGER ...] [--only PART ...]

`history` keeps the last five or seven accident years of Schedule P squares. Their outcome is paid
plus case reserves at ten years of age. `ledgers` keeps five or six accident years of simulated
ledgers and of those given, and compares with all later payments. `ranges` counts 5th percentiles
below zero on the whole squares. accuracy.py scores those squares without a tail.
"""

from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from runoff.data_contracts.settings import Settings
from runoff.flows.config.request import make_request
from runoff.flows.pipeline import calculate, read_book
from runoff.models import Triangle
from runoff.models.development.links import links_of
from runoff.tasks import plain
from runoff.tasks.book import Book
from runoff.tasks.runtime.runtime import Runtime
from runoff.tasks.simulate import simulate_ledger

PARTS = ("history", "paid", "ledgers", "ranges")
SIMULATIONS = 2000


def published(triangles: dict[str, Triangle], tail: str = "auto") -> dict[str, pd.DataFrame]:
    settings = Settings(simulations=SIMULATIONS, tail={"method": tail})
    book = Book(next(iter(triangles.values())).grid.valuation, triangles, [], {})
    book = plain.split(book, settings)
    tables = calculate(book, plain.apply_judgement(book, settings), settings, Runtime()).tables
    return {name: tables[name].to_pandas() for name in ("reserves", "tail")}


def totals(rows: pd.DataFrame) -> pd.DataFrame:
    kept = rows["origin"].isna() & (rows.get("model", "blend") == "blend")
    return rows[kept].set_index("segment")


def recent(panel: pd.DataFrame, years: int) -> tuple[dict[str, Triangle], pd.DataFrame]:
    """The triangles of the last accident years, with their paid to date and their ultimates."""
    triangles, outcomes = {}, {}
    for name, rows in panel[panel["origin"] > panel["origin"].max() - years].groupby("segment"):
        wide = rows.pivot(index="origin", columns="development")
        paid, incurred = wide["paid"].to_numpy(), wide["incurred"].to_numpy()
        triangles[name] = Triangle.from_array(
            paid[:, :years],
            first_origin=date(wide.index[0], 1, 1),
            incurred=incurred[:, :years],
            premium=wide["premium"].to_numpy()[:, 0],
            segment=name,
        )
        outcomes[name] = triangles[name].latest_paid.sum(), incurred[:, -1].sum()
    return triangles, pd.DataFrame(outcomes, index=["paid", "ultimate"]).T


def history(panel: pd.DataFrame, years: int, with_case: bool) -> None:
    triangles, known = recent(panel, years)
    unpaid = known["ultimate"] - known["paid"]

    def line(label: str, mean: pd.Series, holds: str = "") -> None:
        ratio, error = mean / unpaid, ((mean - unpaid).abs() / known["ultimate"]).mean()
        workers = ratio[ratio.index.str.startswith("wkcomp")].median()
        figures = f"{ratio.median():.2f} | {workers:.2f} | {holds} | {error:.2%}"
        print(f"| {years} | {label} | {figures} |", flush=True)

    if not with_case:
        triangles = {name: replace(t, incurred=None) for name, t in triangles.items()}
    tables = published(triangles)
    blend = totals(tables["reserves"]).reindex(unpaid.index)
    holds = f"{unpaid.between(blend['p05'], blend['p95']).mean():.0%}"
    line("Default" if with_case else "Default, on paid alone", blend["mean"], holds)
    if with_case:
        line("The same without its tail", blend["mean"] - totals(tables["tail"])["amount"])
        projected = {
            name: links_of(t, "incurred").project(t.latest(t.incurred))[:, -1].sum()
            for name, t in triangles.items()
        }
        line("Incurred chain ladder", pd.Series(projected) - known["paid"])


def ledgers(paths: list[Path]) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "simulated", simulate_ledger(20_000)
    for path in paths:
        yield path.stem, pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)


def young_ledger(name: str, ledger: pd.DataFrame, years: int, skipped: int) -> None:
    accident, booked = (pd.to_datetime(ledger[c]) for c in ("accident_date", "transaction_date"))
    first = accident.min().year + skipped
    valuation = date(first + years - 1, 12, 31)
    kept = accident.dt.year.between(first, valuation.year)
    with TemporaryDirectory() as folder:
        book = read_book(make_request([ledger[kept]], as_of=valuation), Path(folder))
    later = ledger[kept & (booked > pd.Timestamp(valuation))]
    later = later.assign(segment=later.get("segment", "all")).groupby("segment")["paid"].sum()
    tables = published(dict(book.triangles))
    reserve, tail = totals(tables["reserves"])["mean"], totals(tables["tail"])["amount"]
    for segment, paid in later.items():
        errors = np.array([reserve[segment], reserve[segment] - tail[segment]]) / paid - 1
        book_name = f"{name}, {segment} | {first}-{valuation.year}"
        print(f"| {book_name} | {errors[0]:+.0%} | {errors[1]:+.0%} |", flush=True)


def ranges(panel: pd.DataFrame) -> None:
    for tail in ("auto", "none"):
        blend = published(recent(panel, 10)[0], tail)["reserves"].query("model == 'blend'")
        below = (blend["p05"] < 0).groupby(blend["origin"].isna()).mean()
        print(f"| {tail} | {below[False]:.0%} | {below[True]:.1%} |", flush=True)


def header(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n{'| --- ' * len(names)}|")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path)
    parser.add_argument("ledgers", type=Path, nargs="*")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    panel = pd.read_parquet(options.panel)
    for part in (part for part in ("history", "paid") if part in options.only):
        header("Years", "Forecast", "Median ratio", "In workers' comp.", "Range holds", "Error")
        for years in (5, 7):
            history(panel, years, with_case=part == "history")
    if "ledgers" in options.only:
        header("Ledger", "Accident years", "Error", "Without the tail")
        for name, ledger in ledgers(options.ledgers):
            for years, skipped in ((5, 0), (6, 0), (5, 2), (6, 1)):
                young_ledger(name, ledger, years, skipped)
    if "ranges" in options.only:
        header("Tail", "Origins with a 5th percentile below 0", "Totals")
        ranges(panel)


if __name__ == "__main__":
    main()
