"""Two waits, each beside the same in an earlier release, whose `runoff` command is given.

python benchmarks/release.py ../runoff-0.2.0/.venv/bin/runoff [--repeats 3]

- `runoff check` on a small triangle until it shows it, beside that release's whole command.
- A rolled January with its journal, beside that release's fresh one. Each follows its own December.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from measuring import measure

DATA = Path(__file__).parents[1] / "tests/data"
TRIANGLE, CLOSE = DATA / "cases/ages_from_12_paid.csv", DATA / "close"
OURS = str(Path(sys.executable).with_name("runoff"))
ROLLED = "\n[roll_forward]\nreview_months = [12]\nloss_ratio = 0.7\n"


def until_shown(command: str) -> float:
    start = time.perf_counter()
    with subprocess.Popen([command, "check", TRIANGLE], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        process.stdout.readline()
        seconds = time.perf_counter() - start
        process.stdout.read()
    return seconds


def close(command: str, folder: Path, day: str) -> float:
    files = map(str, (CLOSE / "ledger.csv.gz", CLOSE / "premium.csv"))
    places = "--config", str(folder / "runoff.toml"), "--out", str(folder / "runs")
    return measure([command, "run", *files, "--as-of", day, *places]).seconds


def year_end(command: str, folder: Path, more_settings: str) -> None:
    folder.mkdir()
    (folder / "runoff.toml").write_text((CLOSE / "year_end.toml").read_text() + more_settings)
    close(command, folder, "2024-12-31")
    shutil.copytree(folder / "runs", folder / "december")


def january(command: str, folder: Path) -> float:
    shutil.rmtree(folder / "runs")
    shutil.copytree(folder / "december", folder / "runs")
    return close(command, folder, "2025-01-31")


def report(what: str, pairs: list[tuple[float, float]]) -> None:
    ours, theirs = map(median, zip(*pairs, strict=True))
    print(f"{what}: {ours:.1f} s against {theirs:.1f} s; ratio {ours / theirs:.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", help="the runoff command of an earlier release")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    earlier, repeats = arguments.earlier, range(arguments.repeats)
    whole_check = [earlier, "check", str(TRIANGLE)]
    report("check", [(until_shown(OURS), measure(whole_check).seconds) for _ in repeats])
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RUNOFF_HOME"] = folder
        ours, theirs = Path(folder, "ours"), Path(folder, "theirs")
        year_end(OURS, ours, ROLLED)
        year_end(earlier, theirs, "")
        report("January", [(january(OURS, ours), january(earlier, theirs)) for _ in repeats])


if __name__ == "__main__":
    main()
