"""Ceded reserves, and the split at a threshold, on simulated ledgers whose outcomes are known.

usage: python benchmarks/parts.py [--books N] [--first-seed N] [--only layers|split]

Each book is ten accident years, valued at the end of the last. The truth is all later payments.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from runoff.flows.config.request import make_request
from runoff.flows.pipeline import calculate, read
from runoff.models.blending.skill import crps, percentile_of
from runoff.tasks.runtime.runtime import Runtime
from runoff.tasks.simulate import simulate_ledger, simulate_premium

AS_OF, CLAIMS = "2024-12-31", 4000
LAYERS = {
    ("ordinary", "motor"): (20_000, 60_000),
    ("ordinary", "liability"): (100_000, 300_000),
    ("heavy_tailed", "motor"): (30_000, 200_000),
    ("heavy_tailed", "liability"): (150_000, 850_000),
}
"""Retention and limit, by kind of book and line."""
THRESHOLDS = {"motor": 100_000, "liability": 500_000}


def book(kind: str, line: str, seed: int) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """The input, and each claim's paid to date and ultimate."""
    ledger = simulate_ledger(CLAIMS, segments=[line], seed=seed, kind=kind)
    to_date = ledger.paid.where(ledger.transaction_date <= pd.Timestamp(AS_OF), 0)
    claims = pd.DataFrame({"paid": to_date, "ultimate": ledger.paid}).groupby(ledger.claim_id).sum()
    return [ledger, simulate_premium(CLAIMS, segments=[line], kind=kind)], claims


def tables(inputs: list[pd.DataFrame], **settings: object) -> dict:
    request = make_request(inputs, as_of=AS_OF, simulations=2000, **settings)
    with tempfile.TemporaryDirectory() as folder, Runtime() as runtime:
        return calculate(*read(request, Path(folder)), request.settings, runtime).tables


def layers(seeds: range) -> None:
    print("| Book | Layer | Ceded / truth | 90% range holds |\n| --- | --- | --- | --- |")
    found = []
    for (kind, line), (retention, limit) in LAYERS.items():
        treaty = {"kind": "excess_of_loss", "retention": retention, "limit": limit}
        for seed in seeds:
            inputs, claims = book(kind, line, seed)
            ceded = (claims - retention).clip(0, limit).sum()
            truth = np.array(ceded["ultimate"] - ceded["paid"])
            draws = tables(inputs, reinsurance=[treaty])["net_simulations"]["ceded"].to_numpy()
            found.append((draws.mean() / truth, draws.mean(), truth, percentile_of(draws, truth)))
        _, mean, truth, place = np.array(found[-len(seeds) :]).T
        held = np.mean(np.abs(place - 0.5) <= 0.45)
        name = f"{kind}, {line} | {limit:,} over {retention:,}"
        print(f"| {name} | {mean.sum() / truth.sum():.2f} | {held:.0%} |", flush=True)
    ratio, _, _, place = np.array(found).T
    print(f"| All | | {ratio.mean():.2f} | {np.mean(np.abs(place - 0.5) <= 0.45):.0%} |")


def split(seeds: range) -> None:
    print("\n| Book | Run | Reserve / truth | CRPS / unsplit | 90% range holds |")
    print("| --- " * 5 + "|")
    for line, threshold in THRESHOLDS.items():
        found = {"unsplit": [], "split": []}
        for seed in seeds:
            inputs, claims = book("heavy_tailed", line, seed)
            truth = np.array((claims.ultimate - claims.paid).sum())
            for name, large in (("unsplit", []), ("split", [{"threshold": threshold}])):
                draws = tables(inputs, large_claims=large)["simulations"]["reserve"].to_numpy()
                skill = crps(draws, truth), percentile_of(draws, truth)
                found[name].append((draws.mean(), truth, *skill))
        baseline = np.array(found["unsplit"])[:, 2].sum()
        for name, rows in found.items():
            mean, truth, loss, place = np.array(rows).T
            figures = f"{mean.sum() / truth.sum():.2f} | {loss.sum() / baseline:.2f}"
            held = np.mean(np.abs(place - 0.5) <= 0.45)
            print(f"| heavy_tailed, {line} | {name} | {figures} | {held:.0%} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=25)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--only", choices=["layers", "split"])
    options = parser.parse_args()
    for part in (layers, split):
        if options.only in (None, part.__name__):
            part(range(options.first_seed, options.first_seed + options.books))
