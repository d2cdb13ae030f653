"""What a worker does. It imports neither Prefect nor Great Expectations, and opens no file."""

import os
import pickle
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...data_contracts.settings import Settings
from ...models import Triangle
from ..figures import SegmentFigures, segment_figures
from ..fit.segment import SegmentFit, fit_segment
from ..version import code_version


class FitJob(NamedTuple):
    triangle: Triangle
    models: tuple[str, ...]


class BlendJob(NamedTuple):
    triangle: Triangle
    fit: bytes
    weights: dict[str, float]


def fit_jobs(jobs: Sequence[FitJob], settings: Settings) -> list[SegmentFit]:
    return [fit_segment(job.triangle, settings, job.models) for job in jobs]


def fit_batch(jobs: Sequence[FitJob], settings: Settings) -> list[bytes]:
    """Fits come back packed: they go to the cache, and to a worker again, as they are."""
    return [pack(fit) for fit in fit_jobs(jobs, settings)]


def blend_batch(jobs: Sequence[BlendJob], settings: Settings) -> list[SegmentFigures]:
    return [segment_figures(job.triangle, unpack(job.fit), job.weights, settings) for job in jobs]


def pack(fit: SegmentFit) -> bytes:
    return pickle.dumps(fit, pickle.HIGHEST_PROTOCOL)


def unpack(packed: bytes) -> SegmentFit:
    return pickle.loads(packed)


def one_thread() -> Any:
    """Hold BLAS to one thread, whose sums do not depend on the machine's cores."""
    import scipy.linalg  # noqa: F401 - it brings a second BLAS, which must be loaded to be limited
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def follow_parent(parent: int) -> None:
    """End this worker if the run that started it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_cluster(version: str, work: Callable[..., Any], *arguments: Any) -> Any:
    if code_version() != version:
        raise RuntimeError(
            "A Dask worker has other versions of runoff, numpy or scipy than this run, so its "
            "figures could differ. Install the same versions on every worker."
        )
    one_thread()
    return work(*arguments)
