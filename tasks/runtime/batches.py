"""Cutting work into batches that outweigh the cost of a task and end together."""

from collections.abc import Callable, Sequence
from typing import Any

# Rough CPU seconds. They decide only how work is shared out, never a figure.
WORTH_WORKERS = 3.0
LONGEST_BATCH = 3.0
_SHORTEST_BATCH = 0.4
MOST_JOBS = 25
"""In a batch, all of whose jobs and results are in memory at once."""


class Batch:
    """Jobs that go to one worker together."""

    def __init__(self, name: str, work: Callable[[Any], Any], jobs: Sequence[Any]) -> None:
        self.name, self._work, self._jobs = name, work, jobs

    def __call__(self) -> list[Any]:
        return [self._work(job) for job in self._jobs]


def batches(seconds: Sequence[float], workers: int) -> list[list[int]]:
    """Indices of the jobs, longest first, in batches that shrink as the work runs out."""
    left = sum(seconds)
    result: list[list[int]] = []
    room = 0.0
    for index in sorted(range(len(seconds)), key=lambda i: -seconds[i]):
        if room <= 0 or len(result[-1]) == MOST_JOBS:
            share = left / (2 * workers) if workers > 1 else left
            room = min(max(share, _SHORTEST_BATCH), LONGEST_BATCH)
            result.append([])
        result[-1].append(index)
        room -= seconds[index]
        left -= seconds[index]
    return result
