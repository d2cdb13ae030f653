"""Tuning for the processes that are runoff's own: the command, a deployed run and the workers.

A program that imports or calls runoff is left as it was. Importing this loads no heavy library.
"""

import gc
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType

_tuned = False


def tune_process() -> None:
    global _tuned
    _tuned = True
    # glibc hands freed arrays back to the kernel unless it has seen a larger one freed. Showing it
    # one saves each block of draws its page faults, which cost more than the arithmetic.
    bytes(30 * 2**20)


@contextmanager
def quick_imports() -> Iterator[None]:
    """Spare the collector the libraries' objects, which it would search again and again in vain."""
    if not (_tuned and gc.isenabled()):
        yield
        return
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        gc.enable()


@cache
def great_expectations() -> ModuleType:
    """The library, which takes seconds to import, with its analytics off."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    with quick_imports(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import great_expectations

    return great_expectations
