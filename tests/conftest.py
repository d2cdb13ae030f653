"""The test processes are tuned as the command is, so that two of them share two cores well."""

import gc
import os

import pytest

from runoff.tasks.runtime.imports import tune_process

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
tune_process()


@pytest.fixture(scope="session", autouse=True)
def spare_the_collector():
    """It would search the libraries and the collected tests again and again."""
    gc.freeze()
