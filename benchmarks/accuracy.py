"""How the blend would have done on Schedule P squares, cut at the end of their last accident year.

usage: python benchmarks/accuracy.py PANEL.parquet [ALL_INSURERS.parquet]

The baseline is Mack on paid with a lognormal ultimate, as in Meyers (2015).
"""

import sys
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from runoff.data_contracts.settings import Settings
from runoff.models import MODELS, Triangle
from runoff.models.blending.skill import crps, distance_from_uniform, percentile_of, ratio_interval
from runoff.models.numerics.draws import stream
from runoff.tasks import plain
from runoff.tasks.blend.mixture import draw_blend, mixture_of
from runoff.tasks.book import Book
from runoff.tasks.fit.stage import SegmentFit

Squares = dict[str, tuple[Triangle, float]]


def read_squares(path: Path) -> Squares:
    """Each segment's triangle, and what it went on to pay."""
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
        )
        squares[name] = triangle, paid[:, -1].sum() - triangle.latest_paid.sum()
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
    squares: Squares, fits: dict[str, SegmentFit], rule: str = "stacking", alone: bool = False
) -> np.ndarray:
    settings = Settings(blend={"rule": rule})
    segments = judged(squares, settings)
    weightings = {}
    for run in [{name: s} for name, s in segments.items()] if alone else [segments]:
        weightings |= plain.weigh(run, fits, settings)
    mixtures = (mixture_of(name, fits[name], weightings[name].weights) for name in segments)
    return np.array([draw_blend(m, settings.simulations, 0).draws.total for m in mixtures])


def judged(squares: Squares, settings: Settings) -> dict:
    triangles = {name: triangle for name, (triangle, _) in squares.items()}
    return dict(plain.apply_judgement(Book(date.min, triangles, [], {}), settings))


def report(title: str, squares: Squares, by_line: bool) -> None:
    settings = Settings()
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
    default = blended(squares, fits)
    line("Default blend", default)
    line("The same, one segment a run", blended(squares, fits, alone=True))
    line("Plain Bayesian updating", blended(squares, fits, "bayes"))
    line("Equal weights", blended(squares, fits, "equal"))
    paid_only = {name: (replace(t, incurred=None), y) for name, (t, y) in squares.items()}
    fits = plain.fit(judged(paid_only, settings), settings)
    line("Default blend, given no case reserves", blended(paid_only, fits))
    lines = np.array([name.split("-")[0] for name in squares])
    for name in np.unique(lines) if by_line else ():
        line(f"Default blend, {name}", default, lines == name)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    panel = read_squares(Path(sys.argv[1]))
    report("Panel", panel, by_line=True)
    if len(sys.argv) == 3:
        everyone = read_squares(Path(sys.argv[2])).items()
        others = {name: pair for name, pair in everyone if name not in panel and active(pair[0])}
        report("Other active insurers", others, by_line=False)
