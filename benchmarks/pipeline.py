"""Whole `runoff run` commands, each beside its yardstick in the same run.

python benchmarks/pipeline.py $DATA/panel.parquet [--only panel,single,segments,claims,monthly]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from runoff.flows.environment import keep_private
from runoff.tasks.simulate import simulate_ledger

PEER = """
import sys, warnings
from pathlib import Path
import library
warnings.simplefilter("ignore")
for _, triangle in library.load(Path(sys.argv[1]), None):
    library.peer(triangle)
"""
EMPTY_FLOW = """
import duckdb, great_expectations, numpy, pandas, pyarrow.parquet, scipy.linalg, scipy.special
from prefect import flow
flow(name="empty")(lambda: None)()
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """Peak of all processes together, counting shared pages once."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def measure(*commands: list[str], **environment: str) -> Cost:
    """Run the commands side by side."""
    start, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    running = [subprocess.Popen(c, env=os.environ | environment, **quiet) for c in commands]
    for process in running:
        while process.returncode is None:
            with suppress(psutil.Error):
                family = psutil.Process().children(recursive=True)
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
    return Cost(time.perf_counter() - start, peak / 2**20)


def run(frame: pd.DataFrame, folder: Path, *options: str) -> Cost:
    """A default run whose input and store are in `folder`."""
    folder.mkdir(exist_ok=True)
    frame.to_parquet(source := folder / "input.parquet")
    command = [sys.executable, "-m", "runoff.flows.cli", "run", str(source), *options]
    return measure([*command, "--out", str(folder / "runs")])


def latest(folder: Path) -> Path:
    return max((folder / "runs").glob("*/manifest.json")).parent


def compare(what: str, ours: Cost, yardstick: Cost, target: float) -> None:
    ratio = ours.seconds / yardstick.seconds
    print(f"{what}: {ours} against {yardstick}; ratio {ratio:.2f} (target {target})", flush=True)


def panel(data: pd.DataFrame, work: Path) -> None:
    """Against chainladder's Mack and bootstrap, in one process for each core."""
    cores = os.cpu_count() or 1
    share = data.groupby("segment").ngroup() % cores
    for core in range(cores):
        data[share == core].to_parquet(work / f"{core}.parquet")
    search_path = os.pathsep.join(sys.path)
    peers = ([sys.executable, "-c", PEER, str(work / f"{core}.parquet")] for core in range(cores))
    peer = measure(*peers, PYTHONPATH=search_path, OMP_NUM_THREADS="1")
    compare("Panel, against chainladder", run(data, work / "panel"), peer, 0.5)
    again = run(data, work / "panel")
    cache = json.loads((latest(work / "panel") / "manifest.json").read_text())["cache"]
    print(f"Unchanged re-run: {again}; {cache['segments_fitted']} segments refitted")


def single(data: pd.DataFrame, work: Path) -> None:
    one = data[data.segment == data.segment.iloc[0]]
    pairs = [
        (run(one, work / f"single{k}"), measure([sys.executable, "-c", EMPTY_FLOW]))
        for k in range(3)
    ]
    ours, empty = (Cost(*map(median, zip(*side, strict=True))) for side in zip(*pairs, strict=True))
    compare("One triangle, against an empty flow (median of 3)", ours, empty, 1.3)


def segments(data: pd.DataFrame, work: Path) -> None:
    few = data[data.groupby("segment").ngroup() % 2 == 0]
    many = pd.concat(few.assign(segment=few.segment + f"-{copy}") for copy in range(10))
    what = f"{many.segment.nunique():,} segments, against a tenth"
    compare(what, run(many, work / "many"), run(few, work / "few"), 12)


def claims(data: pd.DataFrame, work: Path) -> None:
    costs = [
        run(simulate_ledger(count), work / f"claims{count}", "--as-of", "2024-12-31")
        for count in (1_000_000, 100_000)
    ]
    compare("A ledger of a million claims, against a tenth", *costs, 12)


def monthly_triangle(size: int) -> pd.DataFrame:
    rng = np.random.default_rng(size)
    pattern = np.diff(1 - np.exp(-4.5 * (np.arange(1, size + 1) / size) ** 1.2), prepend=0)
    paid = (7e5 * pattern * rng.lognormal(0, 0.3, (size, size))).cumsum(axis=1)
    incurred = paid + (1.004 * paid[:, -1:] - paid) * rng.lognormal(-0.1, 0.1, (size, size))
    origin, age = np.nonzero(np.add.outer(np.arange(size), np.arange(size)) < size)
    months = pd.date_range("2010-01-01", periods=size, freq="MS")
    cells = {"paid": paid[origin, age], "incurred": incurred[origin, age], "premium": 1e6}
    return pd.DataFrame({"origin": months[origin], "development": age + 1, **cells})


def monthly(data: pd.DataFrame, work: Path) -> None:
    costs = [run(monthly_triangle(size), work / f"monthly{size}") for size in (120, 40)]
    compare("Monthly 120 x 120, against 40 x 40", *costs, 10)
    declined = pd.read_parquet(latest(work / "monthly120") / "declined.parquet")
    print("  declined:", dict(zip(declined.model, declined.reason, strict=True)))


def main() -> None:
    cases = {case.__name__: case for case in (panel, single, segments, claims, monthly)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path, help="long annual triangles, by segment")
    parser.add_argument("--only", default=",".join(cases))
    arguments = parser.parse_args()
    data = pd.read_parquet(arguments.panel)
    data = data[data.origin + data.development // 12 - 1 <= data.origin.max()]
    keep_private()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = str(Path(folder) / "prefect")
        measure([sys.executable, "-c", EMPTY_FLOW])  # Makes Prefect's database, for both sides.
        for name in arguments.only.split(","):
            cases[name](data, Path(folder))


if __name__ == "__main__":
    main()
