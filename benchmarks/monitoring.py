"""How well each month's expected payments hold, and how often the default alerts fire.

usage: python benchmarks/monitoring.py [--ledgers FOLDER] [--books NAME ...] [--keep FOLDER]
       python benchmarks/monitoring.py --panel PANEL.parquet

The books, and the fits in `--keep`, are those of monthly.py. With `--panel`, Schedule P is valued
at 1996 and then at 1997.
"""

import argparse
import tempfile
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

import pandas as pd
from monthly import BOOKS, GRAINS, SIMULATED, Valuation, kept

from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables import build_table
from runoff.flows.pipeline import Results, calculate, close
from runoff.tasks import plain
from runoff.tasks.book import TABLES, Book, data_rows
from runoff.tasks.close.pair import Previous
from runoff.tasks.runtime.runtime import Runtime

SIMULATIONS = 2000


class Fitted:
    """The plain stages, with fits that are already made."""

    def __init__(self, fits: dict) -> None:
        self.fit = lambda *_: fits

    def __getattr__(self, stage: str) -> object:
        return getattr(plain, stage)


def monthly_run(month: Valuation) -> Results:
    triangles = {name: segment.triangle for name, segment in month.segments.items()}
    described = [data_rows(triangle) for triangle in triangles.values()]
    data = {table: build_table(table, [rows[table] for rows in described]) for table in TABLES}
    book = Book(next(iter(triangles.values())).grid.valuation, triangles, [], data)
    settings = Settings(as_of=book.valuation, simulations=SIMULATIONS)
    book = plain.split(book, settings)
    segments = plain.apply_judgement(book, settings)
    return calculate(book, segments, settings, Runtime(), Fitted(month.fits))


def panel_run(panel: Path, year: int) -> Results:
    settings = Settings(as_of=date(year, 12, 31), simulations=SIMULATIONS)
    with tempfile.TemporaryDirectory() as workdir:
        read = plain.ingest([panel], settings, Path(workdir))
        book = plain.build_triangles(plain.validate(read, settings), settings)
    book = plain.split(book, settings)
    return calculate(book, plain.apply_judgement(book, settings), settings, Runtime())


def compared(runs: Iterable[Results]) -> Iterator[pd.DataFrame]:
    """For each run after the first, a row for each segment. The alerts are printed."""
    previous = None
    for results in runs:
        book, settings = results.today.book, results.today.settings
        tables = results.tables | close(results, previous, book.valuation)
        if previous:
            alerts = tables["alerts"].to_pandas()
            for alert in alerts.itertuples():
                print(f"  {book.valuation} {alert.severity} {alert.kind}: {alert.message}")
            rows = pd.concat(
                [
                    totals(tables, "actual_expected", "actual", "expected", "percentile"),
                    totals(tables, "walk", "experience", "weights"),
                    totals(previous.tables, "one_year", "loss"),
                ],
                axis=1,
            )
            # An alert about the whole run counts against its first segment.
            names = alerts["segment"].fillna(rows.index[0])
            counts = pd.crosstab(names, alerts["severity"])
            yield rows.join(counts.reindex(rows.index, columns=["critical", "warning"])).fillna(
                {"critical": 0, "warning": 0}
            )
        manifest = {"valuation": book.valuation, "settings": settings.model_dump(), "inputs": []}
        previous = Previous(manifest, tables)


def totals(tables: dict, name: str, *columns: str) -> pd.DataFrame:
    rows = tables[name].to_pandas().query("segment.notna() and origin.isna()")
    return rows.set_index("segment")[list(columns)]


def measures(rows: pd.DataFrame) -> pd.Series:
    off_centre = (rows["percentile"].dropna() - 0.5).abs()
    return pd.Series(
        {
            "comparisons": len(rows),
            "actual/expected": rows["actual"].sum() / rows["expected"].sum(),
            "in 50% range": (off_centre < 0.25).mean(),
            "in 90% range": (off_centre < 0.45).mean(),
            "critical": rows["critical"].sum(),
            "warnings": rows["warning"].sum(),
        }
    )


def main(
    books: list[str] | None, ledgers: Path | None, seed: int, keep: Path | None, panel: Path | None
) -> None:
    if panel:
        (rows,) = compared(panel_run(panel, year) for year in (1996, 1997))
        print(measures(rows).round(3).to_string())
        beyond = rows["experience"] + rows["weights"] > rows["loss"]
        print(f"moves beyond the 99.5% one-year loss: {beyond.sum()}")
        return
    found = {}
    for book in books or (BOOKS if ledgers else SIMULATED):
        for grain in GRAINS:
            print(book, grain, flush=True)
            months = kept(keep, book, grain, seed, ledgers)
            found[book, grain] = pd.concat(compared(map(monthly_run, months)))
    rows = pd.concat(found, names=["book", "grain", "segment"])
    for keys in (["book", "segment", "grain"], ["grain"]):
        print(rows.groupby(keys, sort=False).apply(measures).round(3).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ledgers", type=Path, help="the folder that holds prism and SPLICE")
    parser.add_argument("--books", nargs="+", choices=BOOKS)
    parser.add_argument("--seed", type=int, default=0, help="of the simulated books")
    parser.add_argument("--keep", type=Path, help="keep the fits here, and reuse any that are")
    parser.add_argument("--panel", type=Path, help="Schedule P, in place of the ledgers")
    main(**vars(parser.parse_args()))
