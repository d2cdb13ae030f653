"""A large CSV ledger to validated triangles, beside a bare DuckDB read and group-by of the file.

    python benchmarks/ledger.py [--rows 10000000] [--repeats 3]

Each side runs in a fresh process, and its time includes its imports.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RATIO, MEGABYTES = 8, 2000

LEDGER = """
    with rows as (select i, i // 8 as claim, i % 8 as k from range($rows) t(i)),
    dated as (
        select *, date '2010-01-01' + (hash(claim) % 3650)::int as accident_date,
            accident_date + (hash(claim, 1) % 90)::int as report_date
        from rows)
    select printf('C%08d', claim) as claim_id, 'line ' || claim % 10 as segment,
        accident_date, report_date,
        report_date + (k * (hash(claim, 2) % 200))::int as transaction_date,
        (hash(i, 3) % 1000000 / 100)::decimal(12, 2) as paid,
        if(k = 7, 0, hash(i, 4) % 5000000 / 100)::decimal(12, 2) as case_reserve,
        if(k = 7, 'closed', 'open') as status
    from dated order by transaction_date, i"""

BARE = """
import sys, duckdb
duckdb.execute('set enable_progress_bar = false')
cells = duckdb.execute('''
    select segment, year(accident_date), year(transaction_date), sum(paid)
    from read_csv(?) group by all''', [sys.argv[1]]).fetchall()
print(sum(cell[-1] for cell in cells))
"""

RUNOFF = """
import sys, tempfile, pathlib
from runoff.data_contracts.settings import Settings
from runoff.tasks.ingest import ingest
from runoff.tasks.triangles import build_triangles
from runoff.tasks.validate import validate
settings = Settings()
with tempfile.TemporaryDirectory() as workdir:
    ingested = ingest(sys.argv[1:], settings, pathlib.Path(workdir))
    book = build_triangles(validate(ingested, settings), settings)
print(sum(triangle.latest_paid.sum() for triangle in book.triangles.values()))
"""

WRITE = """
import sys, duckdb
duckdb.execute('set enable_progress_bar = false')
duckdb.sql(sys.argv[1], params={"rows": int(sys.argv[2])}).write_csv(sys.argv[3])
"""


def measure(program: str, *arguments: object) -> tuple[float, float, float, str]:
    """Wall seconds, CPU seconds, peak megabytes and output of a program."""
    start = time.perf_counter()
    command = [sys.executable, "-c", program, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("a measured process failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes, output


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ledger.csv"
        measure(WRITE, LEDGER, options.rows, path)
        print(f"{options.rows:,} rows, {path.stat().st_size / 1e6:,.0f} MB, {os.cpu_count()} cores")
        runs = [(measure(BARE, path), measure(RUNOFF, path)) for _ in range(options.repeats)]
    bare, ours = (min(side) for side in zip(*runs, strict=True))
    for name, (wall, cpu, megabytes, _) in (("DuckDB", bare), ("runoff", ours)):
        print(f"{name}: {wall:.1f} s, {cpu:.1f} s of CPU, {megabytes:,.0f} MB")
    ratio, peak = ours[0] / bare[0], max(run[2] for _, run in runs)
    print(f"ratio {ratio:.1f} (target {RATIO}), by CPU {ours[1] / bare[1]:.1f}")
    print(f"peak {peak:,.0f} MB (target {MEGABYTES:,})")
    paid = [float(side[3].split()[-1]) for side in (bare, ours)]
    if abs(paid[0] / paid[1] - 1) > 1e-9:
        raise SystemExit(f"the totals paid differ: {paid}")
    return int(ratio > RATIO or peak > MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())
