"""The monitor stage."""

from collections.abc import Mapping
from datetime import date

import pyarrow as pa

from ...data_contracts.settings import Settings
from ..book import Book
from ..compare import Previous
from ..runtime.shelf import Shelved
from . import alerts


def monitor(
    book: Book,
    tables: Mapping[str, pa.Table],
    changes: Mapping[str, pa.Table],
    previous: Previous | None,
    settings: Settings,
    today: date,
    first_published: date | None = None,
) -> dict[str, pa.Table]:
    """`first_published` is the day of the store's first run at this valuation date, if any."""
    found = alerts(
        Shelved(tables) | Shelved(changes),
        previous,
        book.sources,
        settings,
        today,
        first_published=first_published,
    )
    return {"alerts": found}
