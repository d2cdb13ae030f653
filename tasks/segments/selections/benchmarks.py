"""Benchmark patterns that come from files."""

from typing import Any

from ....data_contracts.settings import Settings


def load_benchmarks(settings: Settings) -> tuple[Settings, list[dict[str, Any]]]:
    """Settings that hold the factors in place of each file's name, and the files' records."""
    if not any(selection.benchmark for selection in settings.selections):
        return settings, []
    # Workers are given the factors, so they need not import the readers.
    from .benchmark_file import read_benchmark

    selections, records = [], []
    for number, selection in enumerate(settings.selections, 1):
        if selection.benchmark is None:
            selections.append(selection)
            continue
        factors, record = read_benchmark(selection.benchmark.expanduser(), f"Selection {number}")
        loaded = {"benchmark": None, "benchmark_to_ultimate": factors}
        selections.append(selection.model_copy(update=loaded))
        records.append({"selection": number, **record})
    return settings.model_copy(update={"selections": tuple(selections)}), records
