"""The monitor stage."""

from collections.abc import Mapping
from datetime import date

import pyarrow as pa

from ...data_contracts.settings import Settings
from ..book import Book
from ..compare import Previous
from . import alerts


def monitor(
    book: Book,
    tables: Mapping[str, pa.Table],
    changes: Mapping[str, pa.Table],
    previous: Previous | None,
    settings: Settings,
    today: date,
    repeated: bool = False,
) -> dict[str, pa.Table]:
    """`repeated` is whether the store already holds a run at this valuation date."""
    found = alerts(
        {**tables, **changes}, previous, book.sources, settings, today, repeated=repeated
    )
    return {"alerts": found}
