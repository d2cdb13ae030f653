"""`claim_mixed`: REML beside statsmodels' MixedLM, and the time and memory of a large ledger.

python benchmarks/claims.py [--peer-claims 5000] [--claims 1000000]
"""

import argparse
import pickle
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from claims_accuracy import read_triangles

from runoff.models import MODELS
from runoff.models.numerics.draws import reserve_draws, stream
from runoff.tasks.simulate import simulate_ledger

RATIO, MEGABYTES = 20, 2000


def beside_statsmodels(claims: int) -> bool:
    """Both fit claims drawn from the paper's model. Our time is the whole fit, forecast and all."""
    from statsmodels.regression.mixed_linear_model import MixedLM

    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from support.claims import ledger_triangle, lognormal_ledger, on_grid
    from support.synthetic import grid_of

    grid = grid_of(10)
    ledger = lognormal_ledger(grid, claims)
    triangle = ledger_triangle(ledger, grid)
    start = time.process_time()
    forecast = MODELS["claim_mixed"]().fit(triangle)
    ours = time.process_time() - start

    rows = on_grid(ledger[ledger.transaction_date <= pd.Timestamp(grid.valuation)], grid)
    z = np.column_stack([np.ones(len(rows)), rows.year, np.log(rows.year)])
    x = np.column_stack([np.eye(grid.n_origins)[rows.origin], z[:, 1:]])
    # MixedLM converges sooner and more surely on orthogonal terms, which span the same model.
    z = z @ np.linalg.inv(np.linalg.cholesky(z.T @ z / len(z))).T
    start = time.process_time()
    peer = MixedLM(rows.log_paid.to_numpy(), x, rows.claim_id.to_numpy(), z).fit(reml=True)
    theirs = time.process_time() - start

    likelihood = forecast.diagnostics().statistics["log_likelihood"]
    print(f"{claims:,} claims: runoff {ours:.3f} s, MixedLM {theirs:.1f} s of CPU")
    print(f"  {theirs / ours:.0f} times as fast (target {RATIO})")
    print(f"  REML log-likelihood {likelihood:.3f} against {peer.llf:.3f}")
    return theirs / ours >= RATIO and likelihood > peer.llf - 1e-3


def write_triangle(claims: int, path: Path) -> None:
    ledger = simulate_ledger(claims, segments=["motor"])
    path.write_bytes(pickle.dumps(read_triangles(ledger, "2024-12-31")["motor"]))


def fit_triangle(path: Path) -> bool:
    triangle = pickle.loads(path.read_bytes())
    start = time.process_time()
    forecast = MODELS["claim_mixed"]().fit(triangle)
    claims = int(forecast.diagnostics().statistics["claims"])
    fitted = time.process_time()
    reserve_draws(forecast, stream(0), 10_000)
    drawn = time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{claims:,} reported claims: fit and claims table {fitted - start:.1f} s of CPU")
    print(f"  10,000 draws {drawn - fitted:.3f} s; pickle {len(pickle.dumps(forecast)):,} bytes")
    print(f"  peak memory {megabytes:.0f} MB (target {MEGABYTES})")
    return megabytes < MEGABYTES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-claims", type=int, default=5000)
    parser.add_argument("--claims", type=int, default=1_000_000)
    arguments = parser.parse_args()
    # Each step has a process to itself, so that the peak memory is that of the fit.
    fresh = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with fresh, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "triangle.pickle")
        fresh.submit(write_triangle, arguments.claims, path).result()
        small = fresh.submit(fit_triangle, path).result()
    return 0 if beside_statsmodels(arguments.peer_claims) and small else 1


if __name__ == "__main__":
    sys.exit(main())
