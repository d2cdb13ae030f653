"""The test processes are tuned as the command is, so that two of them share two cores well."""

import gc
import os

import pytest

from runoff.tasks.runtime.imports import tune_process

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
tune_process()

SLOW = (
    "integration",
    "test_pairs",
    "test_close",
    "test_combinations",
    "test_changes",
    "test_month",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The slow files go first, so that the workers end together."""
    for item in items:
        if item.path.parent.name in SLOW or item.path.name.startswith(SLOW):
            item.add_marker("slow")
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


@pytest.fixture(scope="session", autouse=True)
def spare_the_collector():
    """It would search the libraries and the collected tests again and again."""
    gc.freeze()
