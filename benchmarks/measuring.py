"""Timing whole commands, with the memory and CPU time of every process that they start."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

_TICK, _TICKS_A_SAMPLE = 0.05, 10


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """Peak of all processes together, counting shared pages once."""
    cpu: float
    """Seconds, of all processes together."""
    own_cpu: float
    """Of the commands' own processes, without any that they start."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu:.0f} CPU s), {self.megabytes:,.0f} MB"


def measure(*commands: list[str], **environment: str) -> Cost:
    """Run the commands side by side. Anything else that this process has started counts too."""
    used: dict[int, float] = {}

    def sample() -> int:
        memory = 0
        for member in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                used[member.pid] = sum(member.cpu_times()[:2])
                memory += member.memory_full_info().pss
        return memory

    peak, before, ticks = sample(), sum(used.values()), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    start = time.perf_counter()
    running = [psutil.Popen(c, env=os.environ | environment, **quiet) for c in commands]
    # Until it is waited for, a process that has ended still tells its CPU time.
    while any(process.status() != psutil.STATUS_ZOMBIE for process in running):
        time.sleep(_TICK)
        if not (ticks := ticks + 1) % _TICKS_A_SAMPLE:
            peak = max(peak, sample())
    seconds = time.perf_counter() - start
    sample()
    for process in running:
        if status := process.wait():
            raise subprocess.CalledProcessError(status, process.args)
    own = sum(used[process.pid] for process in running)
    return Cost(seconds, peak / 2**20, sum(used.values()) - before, own)


def run(frame: pd.DataFrame, folder: Path, *options: str, settings: str = "") -> Cost:
    """A default run whose input, settings file and store are in `folder`."""
    folder.mkdir(exist_ok=True)
    frame.to_parquet(source := folder / "input.parquet")
    if settings:
        (config := folder / "settings.toml").write_text(settings)
        options += ("--config", str(config))
    command = [sys.executable, "-m", "runoff.flows.cli", "run", str(source), *options]
    return measure([*command, "--out", str(folder / "runs")])


def latest(folder: Path) -> Path:
    return max((folder / "runs").glob("*/manifest.json")).parent


def compare(what: str, ours: Cost, yardstick: Cost, target: float, by: str = "seconds") -> None:
    ratio = getattr(ours, by) / getattr(yardstick, by)
    print(f"{what}: {ours} against {yardstick}; ratio {ratio:.2f} (target {target})", flush=True)
