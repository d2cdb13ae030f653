"""How the blend would have done on Schedule P squares, cut at the end of their last accident year.

usage: python benchmarks/accuracy.py PANEL.parquet [ALL_INSURERS.parquet] [--simulations N]

The baseline is Mack on paid with a lognormal ultimate, as in Meyers (2015). Outcomes stop at the
last age, so no tail is added.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from monthly import without_history
from scipy.special import ndtri

from runoff.data_contracts.settings import Settings
from runoff.models import MODELS, Triangle
from runoff.models.blending.skill import crps, distance_from_uniform, percentile_of, ratio_interval
from runoff.models.numerics.draws import stream
from runoff.tasks import plain
from runoff.tasks.book import Book
from runoff.tasks.fit.stage import PartFit
from runoff.tasks.value.reserve import Reserve, draw_blend, mixture_of

Squares = dict[str, tuple[Triangle, float]]


def read_squares(path: Path, years_back: int = 0) -> Squares:
    """Each segment's triangle, and what it went on to pay up to its last age."""
    squares = {}
    for name, rows in pd.read_parquet(path).groupby("segment"):
        wide = rows.pivot(index="origin", columns="development")
        paid = wide["paid"].to_numpy()
        triangle = Triangle.from_array(
            paid,
            first_origin=date(wide.index[0], 1, 1),
            incurred=wide["incurred"].to_numpy(),
            premium=wide["premium"].to_numpy()[:, 0],
            segment=name,
        ).cut(years_back)
        origins, ages = triangle.grid.shape
        squares[name] = triangle, paid[:origins, ages - 1].sum() - triangle.latest_paid.sum()
    return squares


def active(triangle: Triangle) -> bool:
    """Writing business in every year, with payments in most: judged at the cut, not after."""
    paid = triangle.latest_paid
    writing = (triangle.premium > 0).all() and (paid > 0).sum() >= 8 and paid.sum() > 200
    # The baseline is a lognormal ultimate, so Mack's has to be positive.
    return bool(writing and paid.sum() + MODELS["mack"]().fit(triangle).reserve.sum() > 0)


def lognormal_mack(triangle: Triangle, n: int) -> np.ndarray:
    forecast, paid = MODELS["mack"]().fit(triangle), triangle.latest_paid.sum()
    ultimate = paid + forecast.reserve.sum()
    variance = np.log1p((forecast.prediction_error().total / ultimate) ** 2)
    normal = ndtri((np.arange(n) + 0.5) / n)
    return ultimate * np.exp(np.sqrt(variance) * normal - variance / 2) - paid


def blended(
    squares: Squares, fits: dict[str, PartFit], settings: Settings, rule: str = "stacking"
) -> Iterator[Reserve]:
    segments = judged(squares, settings)
    weightings = plain.weigh(segments, fits, Settings(blend={"rule": rule}))
    for name in segments:
        mixture = mixture_of(name, fits[name], weightings[name].by_origin)
        yield draw_blend(mixture, settings.simulations, 0)


def totals(blends: Iterator[Reserve]) -> np.ndarray:
    return np.array([blend.draws.total for blend in blends])


def judged(squares: Squares, settings: Settings) -> dict:
    triangles = {name: triangle for name, (triangle, _) in squares.items()}
    return dict(plain.apply_judgement(Book(date.min, triangles, [], {}), settings))


def report(title: str, squares: Squares, simulations: int, in_full: bool = False) -> None:
    settings = Settings(simulations=simulations, tail={"method": "none"})
    triangles = [triangle for triangle, _ in squares.values()]
    outcome = np.array([value for _, value in squares.values()])
    premium = np.array([t.premium.sum() for t in triangles])
    ultimate = np.array([t.latest_paid.sum() for t in triangles]) + outcome
    mack = np.array([lognormal_mack(t, settings.simulations) for t in triangles])
    baseline = crps(mack, outcome) / premium

    def line(label: str, draws: np.ndarray, kept: np.ndarray | slice = slice(None)) -> None:
        loss, pit = (crps(draws, outcome) / premium)[kept], percentile_of(draws, outcome)[kept]
        low, high = ratio_interval(loss, baseline[kept], stream(0))
        error = np.abs((draws.mean(axis=1) - outcome) / ultimate)[kept].mean()
        print(
            f"| {label} | {loss.mean() / baseline[kept].mean():.2f} | {low:.2f}-{high:.2f} "
            f"| {((pit >= 0.05) & (pit <= 0.95)).mean():.0%} "
            f"| {distance_from_uniform(pit):.3f} | {error:.1%} |",
            flush=True,
        )

    print(f"\n{title}: {len(squares)} segments\n")
    print("| Forecast | CRPS / Mack | 95% interval | 90% range holds | KS | Error of ultimate |")
    print("| --- " * 6 + "|")
    line("Mack on paid", mack)
    fits = plain.fit(judged(squares, settings), settings)
    found = [
        (b.draws.total, b.reserve().percentiles[0.05]) for b in blended(squares, fits, settings)
    ]
    default, lowest = (np.array(column) for column in zip(*found, strict=True))
    line("Default blend", default)
    unlearnt = {name: without_history(fit) for name, fit in fits.items()}
    line("Starting weights", totals(blended(squares, unlearnt, settings)))
    if not in_full:
        return
    lines = np.array([name.split("-")[0] for name in squares])
    for name in np.unique(lines):
        line(f"Default blend, {name}", default, lines == name)
    for rule in ("stacking_by_segment", "bayes", "equal"):
        line(f"Rule {rule}", totals(blended(squares, fits, settings, rule)))
    paid_only = {name: (replace(t, incurred=None), y) for name, (t, y) in squares.items()}
    fits = plain.fit(judged(paid_only, settings), settings)
    line("Default blend, given no case reserves", totals(blended(paid_only, fits, settings)))
    # The oldest origin has no reserve.
    origins, whole = (lowest[:, 1:-1] < 0).mean(), (lowest[:, -1] < 0).mean()
    print(f"\nThe 5th percentile is below zero for {origins:.1%} of origins, {whole:.1%} of totals")


def main(panel: Path, all_insurers: Path | None, simulations: int) -> None:
    squares = read_squares(panel)
    report("Panel", squares, simulations, in_full=True)
    report("Panel, cut two years earlier", read_squares(panel, years_back=2), simulations)
    if all_insurers:
        everyone = read_squares(all_insurers).items()
        others = {name: pair for name, pair in everyone if name not in squares and active(pair[0])}
        report("Other active insurers", others, simulations)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path)
    parser.add_argument("all_insurers", type=Path, nargs="?")
    parser.add_argument("--simulations", type=int, default=Settings().simulations)
    main(**vars(parser.parse_args()))
