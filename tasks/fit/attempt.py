"""Telling a model that cannot fit some data from one that has a fault."""

import logging
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ...models import Declined, Model, Triangle

logger = logging.getLogger(__name__)
Result = TypeVar("Result")


class ModelFault(RuntimeError):
    """A model raised an error that is neither a decline nor a numerical breakdown."""


def attempt(work: Callable[[], Result], model: Model, triangle: Triangle) -> Result | Declined:
    """A numerical breakdown is a decline. Any other error is a fault, and stops the run."""
    try:
        return work()
    except Declined as declined:
        return declined.with_traceback(None)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        logger.debug("%s failed on segment %r", model.name, triangle.segment, exc_info=error)
        return Declined("failed", f"The calculation failed: {type(error).__name__}: {error}")
    except (ModelFault, MemoryError):
        raise
    except Exception as error:
        raise ModelFault(
            f"The model {model.name} has a fault, on segment {triangle.segment!r} at "
            f"{triangle.grid.valuation}: {type(error).__name__}: {error}. "
            "To run without it, name the other models."
        ) from error
