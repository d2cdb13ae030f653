"""The blend at 14 successive month ends, on ledgers whose later payments are known.

usage: python benchmarks/monthly.py [--ledgers FOLDER] [--books NAME ...] [--seed N] [--keep FOLDER]

The truth is everything that was later paid on accidents up to the month end. The error is the mean
absolute error as a share of it. The movement is the root mean square of the monthly change in the
error, so a blend that moves just as the truth does has none. The book's own noise is the same two
figures for a forecaster who knows the book's averages, but not how each claim will turn out.
"""

import argparse
import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from runoff.data_contracts.settings import Settings
from runoff.tasks import plain
from runoff.tasks.backtest.outcomes import paid_in
from runoff.tasks.fit.fitting import ModelFit
from runoff.tasks.fit.stage import PartFit
from runoff.tasks.segments.segment import Segment
from runoff.tasks.simulate import history_starts, simulate_ledger, simulate_premium
from runoff.tasks.value.reserve import mixture_of

MONTHS = 14
CLAIMS = 12_000
LAST = date(2024, 12, 31)
GRAINS = {"year": 12, "quarter": 3}
SETTINGS = Settings(simulations=200)
"""Only the models' means are measured, and most have closed forms."""
DRAWS = 1000
"""Of the blend, for its range."""

LEDGERS = {
    "prism": ("prism.parquet", date(2014, 12, 31)),
    "splice": ("splice_complex.csv", date(2019, 12, 31)),
}
"""The file of each third-party ledger, and its last month end with a known outcome."""
SIMULATED = {
    "ordinary": ("motor", True),
    "short_tail": ("motor", False),
    "slow_reporting": ("motor", False),
    "growing": ("motor", False),
    "shrinking": ("property", True),
    "seasonal": ("property", False),
    "migrated": ("motor", True),
    "case_strengthening": ("motor", True),
    "faster_settlement": ("motor", False),
    "heavy_tailed": ("liability", True),
}
"""The line of business of each kind of book, and whether its premium is given."""
BOOKS = [*LEDGERS, *SIMULATED]


class Valuation(NamedTuple):
    """One month end of one book. Each field is by segment."""

    segments: dict[str, Segment]
    fits: dict[str, PartFit]
    later: dict[str, pd.DataFrame]
    """The later transactions on accidents up to the month end."""


def valuations(book: str, grain: str, seed: int, ledgers: Path | None) -> Iterator[Valuation]:
    inputs, ledger = _inputs(book, grain, seed, ledgers)
    as_of, starts = (LEDGERS[book][1], None) if book in LEDGERS else (LAST, history_starts(book))
    settings = Settings(as_of=as_of, triangles={"grain": grain, "history_starts": starts})
    with tempfile.TemporaryDirectory() as workdir:
        read = plain.ingest(inputs, settings, Path(workdir))
        last = plain.build_triangles(plain.validate(read, settings), settings)
    for day in pd.date_range(end=last.valuation, periods=MONTHS, freq="ME"):
        triangles = {name: triangle.at(day.date()) for name, triangle in last.triangles.items()}
        then = replace(last, valuation=day.date(), triangles=triangles)
        segments = dict(plain.apply_judgement(then, SETTINGS))
        later = ledger[(ledger.accident_date <= day) & (ledger.transaction_date > day)]
        by_segment = {name: later[later.segment == name] for name in segments}
        yield Valuation(segments, dict(plain.fit(segments, SETTINGS)), by_segment)


def _inputs(book: str, grain: str, seed: int, ledgers: Path | None) -> tuple[list, pd.DataFrame]:
    """What the run reads, and the whole ledger."""
    if book in LEDGERS:
        path = ledgers / LEDGERS[book][0]
        ledger = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
        dates = {c: pd.to_datetime(ledger[c]) for c in ("accident_date", "transaction_date")}
        return [path], ledger.assign(segment=ledger.get("segment", "all"), **dates)
    line, priced = SIMULATED[book]
    about = {"segments": [line], "kind": book}
    ledger = simulate_ledger(CLAIMS, seed=100 * seed + BOOKS.index(book), **about)
    premium = [simulate_premium(CLAIMS, origin_months=GRAINS[grain], **about)] if priced else []
    return [ledger, *premium], ledger


def kept(
    folder: Path | None, book: str, grain: str, seed: int, ledgers: Path | None
) -> list[Valuation]:
    """`valuations`, through a folder of pickles, so that weights can be tried without refitting."""
    months = valuations(book, grain, seed, ledgers)
    if folder is None:
        return list(months)
    path = folder / f"{book}-{grain}-{seed}.pickle"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps([tuple(month) for month in months]))
    return [Valuation(*month) for month in pickle.loads(path.read_bytes())]


def without_history(fit: PartFit) -> PartFit:
    """As with `blend.diagonals = 0`, where the blend learns nothing from past forecasts."""

    def forgetful(model: ModelFit) -> ModelFit:
        record = model.record._replace(hindcasts={})
        return ModelFit(model.forecast, model.reserve, model.next_period, model.diagnostics, record)

    return replace(fit, fitted={name: forgetful(model) for name, model in fit.fitted.items()})


def reserves(month: Valuation) -> Iterator[dict]:
    unlearnt = {name: without_history(fit) for name, fit in month.fits.items()}
    blends = {
        "blend": plain.weigh(month.segments, month.fits, SETTINGS),
        "start": plain.weigh(month.segments, unlearnt, SETTINGS),
    }
    for segment, fit in month.fits.items():
        means = {name: model.reserve.mean[:-1] for name, model in fit.fitted.items()}
        row = {"segment": segment, "truth": month.later[segment].paid.sum()}
        for label, weightings in blends.items():
            row[label] = sum(w @ means[name] for name, w in weightings[segment].by_origin.items())
        models = mixture_of(segment, fit, blends["blend"][segment].by_origin)
        risk = month.segments[segment].model_risk
        draws = paid_in(models.mixture.grid.future, models, Settings(simulations=DRAWS), risk)
        low, high = np.quantile(draws[-1], (0.05, 0.95))
        row["held"] = low <= row["truth"] <= high
        yield row | {name: mean.sum() for name, mean in means.items()}


def own_noise(ledger: pd.DataFrame, last: date) -> dict[str, float]:
    """Of one segment's ledger. No model enters, and the averages are taken with hindsight.

    An open claim is expected to pay a fixed multiple of its case reserve, or without those the
    same as any other. Other claims arrive by chance. Either way, the variance of the total is the
    sum of the squares of the claims' surprises.
    """
    surprises, truth = {}, []
    for day in pd.date_range(end=last, periods=MONTHS, freq="ME"):
        rows = ledger[ledger.accident_date <= day]
        past = rows.transaction_date <= day
        later, known = rows.paid.where(~past, 0).groupby(rows.claim_id).sum(), rows[past]
        held = known.groupby("claim_id").last().get("case_reserve")
        held = (known.groupby("claim_id").paid.sum() == 0) * 1.0 if held is None else held
        held = held.reindex(later.index, fill_value=0)
        surprises[day] = later - held * later[held > 0].sum() / held.sum()
        truth.append(later.sum())
    shares = pd.DataFrame(surprises).fillna(0)
    variance, moves = ((s**2).sum() / np.square(truth) for s in (shares, shares.diff(axis=1)))
    return {
        "Own noise: error": np.sqrt(2 / np.pi * variance).mean(),
        "Own noise: movement": np.sqrt(moves.iloc[1:].mean()),
    }


def measures(rows: pd.DataFrame) -> dict[str, float]:
    """Of one segment's month ends. The best model is chosen with hindsight."""
    errors = rows.drop(columns=["segment", "truth", "held"]).sub(rows.truth, axis=0)
    size = errors.abs().div(rows.truth, axis=0)
    movement = np.sqrt((errors.diff().div(rows.truth, axis=0) ** 2).mean())
    return {
        "Error": size.blend.mean(),
        "Worst month": size.blend.max(),
        "Movement": movement.blend,
        "90% range holds": rows.held.mean(),
        "Starting weights: error": size.start.mean(),
        "Starting weights: movement": movement.start,
        "Mack: error": size.mack.mean(),
        "Mack: movement": movement.mack,
        "Best model: error": size.drop(columns=["blend", "start"]).mean(skipna=False).min(),
    }


def main(books: list[str] | None, ledgers: Path | None, seed: int, keep: Path | None) -> None:
    table = []

    def line(label: str, grain: str, found: dict[str, float]) -> None:
        if not table:
            print(f"| Book | Grain | {' | '.join(found)} |\n" + "| --- " * (len(found) + 2) + "|")
        print(
            f"| {label} | {grain} | {' | '.join(f'{v:.1%}' for v in found.values())} |", flush=True
        )
        table.append(found)

    for book in books or (BOOKS if ledgers else SIMULATED):
        ledger, last = _inputs(book, "year", seed, ledgers)[1], LEDGERS.get(book, ("", LAST))[1]
        noise = {segment: own_noise(rows, last) for segment, rows in ledger.groupby("segment")}
        for grain in GRAINS:
            months = kept(keep, book, grain, seed, ledgers)
            rows = pd.DataFrame(row for month in months for row in reserves(month))
            for segment, own in rows.groupby("segment"):
                line(f"{book} {segment}", grain, measures(own) | noise[segment])
    line("Mean", "", pd.DataFrame(table).mean().to_dict())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ledgers", type=Path, help="the folder that holds prism and SPLICE")
    parser.add_argument("--books", nargs="+", choices=BOOKS)
    parser.add_argument("--seed", type=int, default=0, help="of the simulated books")
    parser.add_argument("--keep", type=Path, help="keep the fits here, and reuse any that are")
    options = parser.parse_args()
    if not options.ledgers and {*(options.books or ())} & {*LEDGERS}:
        parser.error("prism and splice need --ledgers")
    main(**vars(options))
