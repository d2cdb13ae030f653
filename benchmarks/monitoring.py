"""How often the default alerts fire on ordinary data, and how well the ranges hold.

python benchmarks/monitoring.py                  # twelve month ends of simulated ledgers
python benchmarks/monitoring.py --timing-error 0 # the same, with no allowance for working days
python benchmarks/monitoring.py PANEL.parquet    # Schedule P, 1996 and then 1997
"""

import argparse
import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import pandas as pd

from runoff.data_contracts.settings import Settings
from runoff.data_contracts.settings.figures import FigureSettings
from runoff.flows.pipeline import calculate
from runoff.tasks.compare import Previous, compare
from runoff.tasks.ingest import ingest
from runoff.tasks.judgement.stage import apply_judgement
from runoff.tasks.monitor import alerts
from runoff.tasks.runtime.runtime import Runtime
from runoff.tasks.simulate import simulate_ledger, simulate_premium
from runoff.tasks.triangles import build_triangles
from runoff.tasks.validate import validate

BOOKS = {"a": (3_000, 11), "b": (15_000, 12), "c": (3_000, 13), "d": (15_000, 14)}
"""Claims and seed of each simulated book of three segments."""


def simulated() -> list[pd.DataFrame]:
    ledgers, premiums = [], []
    for book, (claims, seed) in BOOKS.items():
        ledger, premium = simulate_ledger(claims, seed=seed), simulate_premium(claims)
        ledger["claim_id"] = book + ledger["claim_id"].astype(str)
        for frame, frames in ((ledger, ledgers), (premium, premiums)):
            frames.append(frame.assign(segment=frame["segment"].astype(str) + f" {book}"))
    return [pd.concat(ledgers), pd.concat(premiums)]


def segment_totals(
    inputs: list, days: list[date], workdir: Path, figures: dict
) -> Iterator[pd.DataFrame]:
    """Values each day in turn, printing its alerts, and yields what each later run compared."""
    read, previous = ingest(inputs, Settings(), workdir), None
    for day in days:
        settings = Settings(as_of=day, simulations=2000, figures=FigureSettings(**figures))
        book = build_triangles(validate(read, settings), settings)
        tables = calculate(book, apply_judgement(book, settings), settings, Runtime()).tables
        tables |= compare(tables, previous, book, settings)
        for alert in alerts(tables, previous, book.sources, settings, day).to_pylist():
            print(day, alert["kind"], alert["segment"], alert["message"], flush=True)
        if previous:
            frames = (
                tables["actual_expected"].to_pandas(),
                tables["walk"].select(["segment", "origin", "experience", "weights"]).to_pandas(),
                previous.tables["one_year"].select(["segment", "origin", "loss"]).to_pandas(),
            )
            totals = (f.query("segment.notna() and origin.isna()") for f in frames)
            yield pd.concat([f.set_index("segment") for f in totals], axis=1)
        manifest = {"valuation": day, "settings": settings.model_dump(), "inputs": book.sources}
        previous = Previous(manifest, tables)


def main(panel: list[str], **figures: float) -> None:
    if panel:
        inputs, days = panel, [date(1996, 12, 31), date(1997, 12, 31)]
    else:
        inputs = simulated()
        days = [day.date() for day in pd.date_range("2023-06-30", periods=13, freq="ME")]
    with tempfile.TemporaryDirectory() as workdir:
        rows = pd.concat(segment_totals(inputs, days, Path(workdir), figures))
    percentile = rows["percentile"].dropna()
    print(f"{len(percentile)} comparisons")
    print(f"actual over expected: {rows['actual'].sum() / rows['expected'].sum():.3f}")
    for width in (0.5, 0.9):
        print(f"inside the {width:.0%} range: {((percentile - 0.5).abs() < width / 2).mean():.1%}")
    if panel:
        beyond = rows["experience"] + rows["weights"] > rows["loss"]
        print(f"moves beyond the 99.5% one-year loss: {beyond.sum()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", nargs="*")
    parser.add_argument("--timing-error", type=float, default=argparse.SUPPRESS)
    main(**vars(parser.parse_args()))
