"""Whole `runoff run` commands, each beside its yardstick in the same run.

python benchmarks/pipeline.py $DATA/panel.parquet [--only panel,pick] [--copies 10]

The cases are panel, pick, diagonal, segments, dask, single, claims and monthly. One more,
dask_segments, runs only if it is named, as it takes as long again as segments.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from cluster import dask_cluster
from measuring import Cost, compare, latest, measure, run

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
PICK = """
[[picks]]
reason = "A benchmark"
segment = "{segment}"
newest = 1
methods = {{ {method} = 1 }}
"""


@dataclass
class Bench:
    data: pd.DataFrame
    work: Path
    copies: int

    @cached_property
    def cold(self) -> Cost:
        """The default run with an empty cache. Its store is in `work / "cold"`."""
        return run(self.data, self.work / "cold")

    @property
    def many(self) -> pd.DataFrame:
        names = self.data.segment
        return pd.concat(self.data.assign(segment=names + f"-{k}") for k in range(self.copies))


def panel(bench: Bench) -> None:
    """Against chainladder's Mack and bootstrap, in one process for each core."""
    data, work, cores = bench.data, bench.work, os.cpu_count() or 1
    share = data.groupby("segment").ngroup() % cores
    for core in range(cores):
        data[share == core].to_parquet(work / f"{core}.parquet")
    search_path = os.pathsep.join(sys.path)
    peers = ([sys.executable, "-c", PEER, str(work / f"{core}.parquet")] for core in range(cores))
    peer = measure(*peers, PYTHONPATH=search_path, OMP_NUM_THREADS="1")
    compare("Panel, against chainladder", bench.cold, peer, 0.33)


def pick(bench: Bench) -> None:
    cold, folder, segment = bench.cold, bench.work / "cold", bench.data.segment.iloc[0]
    for what, method in (("made", "paid_bf"), ("changed", "incurred_bf")):
        again = run(bench.data, folder, settings=PICK.format(segment=segment, method=method))
        compare(f"One pick {what}, against a cold run", again, cold, 0.3)
    cache = json.loads((latest(folder) / "manifest.json").read_text())["cache"]
    print(f"  {cache['segments_fitted']} segments refitted")


def diagonal(bench: Bench) -> None:
    """It also compares itself with the year before, which the cold run has no need to do."""
    data, folder = bench.data, bench.work / "diagonal"
    run(data[calendar_year(data) < data.origin.max()], folder)
    compare("One new diagonal, against a cold run", run(data, folder), bench.cold, 0.6)


def segments(bench: Bench) -> None:
    many = run(bench.many, bench.work / "many")
    shutil.rmtree(bench.work / "many")
    what = f"{bench.many.segment.nunique():,} segments, against {bench.data.segment.nunique():,}"
    compare(f"{what}; time", many, bench.cold, 1.2 * bench.copies)
    compare(f"{what}; memory", many, bench.cold, 1.5, by="megabytes")
    print(f"  {flow_share(many)} (target 10%)", flush=True)


def flow_share(cost: Cost) -> str:
    share = cost.own_cpu / cost.cpu
    return f"the flow's process takes {cost.own_cpu:.1f} CPU s, or {share:.1%} of all"


def on_dask(data: pd.DataFrame, workers: int, folder: Path) -> Cost:
    """The cost includes that of the scheduler and the workers."""
    with dask_cluster(workers, folder) as cluster:
        cost = run(data, folder, settings=f'[execution]\ndask_address = "{cluster.address}"')
    shutil.rmtree(folder)
    count = data.segment.nunique()
    sent, received = (cluster.traffic[way] / count / 1000 for way in ("sent", "received"))
    print(f"{count:,} segments on a Dask cluster of {workers}: {cost}; {flow_share(cost)}")
    print(f"  for each segment, {sent:,.0f} kB sent and {received:,.0f} kB received", flush=True)
    return cost


def dask(bench: Bench) -> None:
    one, two = (on_dask(bench.data, workers, bench.work / "dask") for workers in (1, 2))
    print(f"Two Dask workers, against one: ratio {two.seconds / one.seconds:.2f}", flush=True)


def dask_segments(bench: Bench) -> None:
    on_dask(bench.many, 2, bench.work / "dask")


def single(bench: Bench) -> None:
    one = bench.data[bench.data.segment == bench.data.segment.iloc[0]]
    pairs = [
        (run(one, bench.work / f"single{k}"), measure([sys.executable, "-c", EMPTY_FLOW]))
        for k in range(3)
    ]
    ours, empty = (Cost(*map(median, zip(*side, strict=True))) for side in zip(*pairs, strict=True))
    compare("One triangle, against an empty flow (median of 3)", ours, empty, 1.3)


def claims(bench: Bench) -> None:
    costs = [
        run(simulate_ledger(count), bench.work / f"claims{count}", "--as-of", "2024-12-31")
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


def monthly(bench: Bench) -> None:
    costs = [run(monthly_triangle(size), bench.work / f"monthly{size}") for size in (120, 40)]
    compare("Monthly 120 x 120, against 40 x 40", *costs, 10)
    declined = pd.read_parquet(latest(bench.work / "monthly120") / "declined.parquet")
    print("  declined:", dict(zip(declined.model, declined.reason, strict=True)))


def calendar_year(data: pd.DataFrame) -> pd.Series:
    return data.origin + data.development // 12 - 1


def main() -> None:
    usual = panel, pick, diagonal, segments, dask, single, claims, monthly
    cases = {case.__name__: case for case in (*usual, dask_segments)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path, help="long annual triangles, by segment")
    parser.add_argument("--only", default=",".join(case.__name__ for case in usual))
    parser.add_argument("--copies", type=int, default=10, help="of the panel, for a large book")
    arguments = parser.parse_args()
    data = pd.read_parquet(arguments.panel)
    data = data[calendar_year(data) <= data.origin.max()]
    keep_private()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = str(Path(folder) / "prefect")
        os.environ["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "300"
        measure([sys.executable, "-c", EMPTY_FLOW])  # Makes Prefect's database, for both sides.
        bench = Bench(data, Path(folder), arguments.copies)
        for name in arguments.only.split(","):
            cases[name](bench)


if __name__ == "__main__":
    main()
