"""What the input stages hand to the rest of a run."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow as pa

from ..models import Triangle


@dataclass(frozen=True)
class Book:
    """Validated, reconciled triangles at one valuation date."""

    valuation: date
    triangles: dict[str, Triangle]
    """By segment, in name order."""
    sources: list[dict[str, Any]]
    """For the manifest, per input: `path`, `sha256`, `bytes`, `rows`, `kind` and `read_as`."""
    tables: dict[str, pa.Table]
    """The published tables that describe the data."""
