"""The speed of reading input, each figure as a ratio to a yardstick in the same run.

    python benchmarks/ledger.py [--rows 10000000] [--repeats 3]

- A large CSV ledger to validated triangles, beside a bare DuckDB read and group-by of the file.
- The same ledger with a blank line, and in Windows-1252, beside the regular one.
- `runoff check` on a small triangle, beside the import of its libraries.

Each side runs in a fresh process, and its time includes its imports. The ledger's process is tuned
as the `runoff` command tunes its own.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

MEGABYTES = 1000
TARGETS = {
    ("ledger", "DuckDB"): 6.7,
    ("blank line", "ledger"): 1.5,
    ("Windows-1252", "ledger"): 1.5,
    ("check", "imports"): 1.2,
}
TRIANGLE = Path(__file__).parents[1] / "tests/data/cases/ages_from_12_paid.csv"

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
from runoff.tasks.runtime.imports import quick_imports, tune_process
tune_process()
with quick_imports():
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

CHECK = "import sys; from runoff.flows.cli import main; sys.exit(main())"

IMPORTS = """
import os
os.environ["GX_ANALYTICS_ENABLED"] = "false"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import duckdb, great_expectations, numpy, pandas, pyarrow.parquet, pydantic, scipy.special
"""

WRITE = """
import sys, duckdb
duckdb.execute('set enable_progress_bar = false')
duckdb.sql(sys.argv[1], params={"rows": int(sys.argv[2])}).write_csv(sys.argv[3])
"""


class Measured(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def measure(program: str, *arguments: object) -> Measured:
    start = time.perf_counter()
    command = [sys.executable, "-c", program, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("a measured process failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Measured(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes, output)


def write_variants(ledger: Path, blank: Path, western: Path) -> None:
    """One with a blank line half way down, and one with an accent on a tenth of its rows."""
    with ledger.open("rb") as source, blank.open("wb") as gapped, western.open("wb") as accented:
        gap = b"\n"
        while block := source.read(1 << 20) + source.readline():
            gapped.write(block)
            if source.tell() > ledger.stat().st_size / 2:
                gapped.write(gap)
                gap = b""
            accented.write(block.replace(b"line 0", "línea 0".encode("cp1252")))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path, blank, western = (Path(folder) / f"{x}.csv" for x in ("ledger", "blank", "western"))
        measure(WRITE, LEDGER, options.rows, path)
        write_variants(path, blank, western)
        print(f"{options.rows:,} rows, {path.stat().st_size / 1e6:,.0f} MB, {os.cpu_count()} cores")
        ledgers = {"ledger": path, "blank line": blank, "Windows-1252": western}
        programs = {
            "DuckDB": (BARE, path),
            **{name: (RUNOFF, file) for name, file in ledgers.items()},
            "imports": (IMPORTS,),
            "check": (CHECK, "check", TRIANGLE),
        }
        runs = [
            {name: measure(*program) for name, program in programs.items()}
            for _ in range(options.repeats)
        ]
    best = {name: min(run[name] for run in runs) for name in programs}
    for name, (seconds, cpu_seconds, megabytes, _) in best.items():
        print(f"{name}: {seconds:.1f} s, {cpu_seconds:.1f} s of CPU, {megabytes:,.0f} MB")
    paid = {name: float(best[name].output.split()[-1]) for name in ("DuckDB", *ledgers)}
    if max(paid.values()) / min(paid.values()) - 1 > 1e-9:
        raise SystemExit(f"the totals paid differ: {paid}")
    peak = max(run[name].megabytes for run in runs for name in ledgers)
    print(f"peak {peak:,.0f} MB (target {MEGABYTES:,})")
    missed = peak > MEGABYTES
    for (work, yardstick), target in TARGETS.items():
        ratio = best[work].seconds / best[yardstick].seconds
        by_cpu = best[work].cpu_seconds / best[yardstick].cpu_seconds
        print(f"{work} against {yardstick}: {ratio:.2f} (target {target}), by CPU {by_cpu:.2f}")
        missed |= ratio > target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
