"""Mack and the ODP bootstrap as library calls on one core, beside chainladder in the same run.

python benchmarks/library.py $DATA/panel.parquet [--triangles N]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import NamedTuple

import chainladder as cl
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from runoff.models import MODELS, Triangle
from runoff.models.numerics.draws import reserve_draws, stream

DRAWS = 10_000
TARGET = 20


class Figures(NamedTuple):
    mack_reserve: float
    mack_error: float
    bootstrap_median: float
    bootstrap_quartile_range: float


def figures(reserve: float, error: float, draws: np.ndarray) -> Figures:
    """Quantiles, since a bootstrap that divides by resampled volumes may have no stable mean."""
    low, median, high = np.quantile(draws, [0.25, 0.5, 0.75])
    return Figures(reserve, error, median, high - low)


def ours(triangle: Triangle) -> Figures:
    mack = MODELS["mack"]().fit(triangle)
    error = mack.prediction_error()
    assert error is not None
    draws = reserve_draws(MODELS["odp_bootstrap"]().fit(triangle), stream(0), DRAWS)[0][-1]
    return figures(mack.reserve.sum(), error.total, draws)


def peer(triangle: cl.Triangle) -> Figures:
    mack = cl.MackChainladder().fit(
        cl.Development(sigma_interpolation="mack").fit_transform(triangle)
    )
    resampled = cl.BootstrapODPSample(n_sims=DRAWS, random_state=0).fit_transform(triangle)
    draws = np.nansum(cl.Chainladder().fit(resampled).ibnr_.values, axis=(1, 2, 3))
    return figures(np.nansum(mack.ibnr_.values), mack.total_mack_std_err_.iloc[0, 0], draws)


def load(panel: Path, count: int | None) -> list[tuple[Triangle, cl.Triangle]]:
    """Each segment in both libraries' forms, cut at the end of its last origin."""
    segments = [rows for _, rows in pd.read_parquet(panel).groupby("segment")]
    if count:
        segments = segments[:: max(len(segments) // count, 1)][:count]
    pairs = []
    for rows in segments:
        rows = rows.assign(year=rows.origin + rows.development // 12 - 1)
        rows = rows[rows.year <= rows.origin.max()]
        paid = rows.pivot(index="origin", columns="development", values="paid")
        theirs = cl.Triangle(
            rows, origin="origin", development="year", columns="paid", cumulative=True
        )
        pairs.append((Triangle.from_array(paid, first_origin=date(paid.index[0], 1, 1)), theirs))
    return pairs


def timed(work: Callable[..., Figures], triangle: object) -> tuple[float, ...]:
    start = time.process_time()
    result = work(triangle)
    return time.process_time() - start, *result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path, help="long annual triangles of paid, by segment")
    parser.add_argument("--triangles", type=int, help="use only so many, evenly spaced")
    arguments = parser.parse_args()
    pairs = load(arguments.panel, arguments.triangles)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        # The first pair is run twice, so that neither side is timed while it warms up.
        runs = [(timed(ours, mine), timed(peer, theirs)) for mine, theirs in [pairs[0], *pairs]]
    mine, theirs = np.array(runs[1:]).transpose(1, 2, 0)

    print(f"{len(pairs)} triangles, {DRAWS:,} draws, CPU time a triangle")
    print(f"runoff       {1000 * mine[0].mean():7.1f} ms")
    print(f"chainladder  {1000 * theirs[0].mean():7.1f} ms")
    print(f"ratio        {theirs[0].sum() / mine[0].sum():7.1f} (target {TARGET})")
    print(f"\n{'relative difference':26}  median  90th percentile  largest")
    for name, a, b in zip(Figures._fields, mine[1:], theirs[1:], strict=True):
        gaps = np.abs(a - b) / np.maximum(np.abs(a), np.abs(b))
        median, high, largest = np.nanquantile(gaps, [0.5, 0.9, 1])
        print(f"{name:26} {median:7.2%} {high:16.2%} {largest:8.2%}")


if __name__ == "__main__":
    main()
