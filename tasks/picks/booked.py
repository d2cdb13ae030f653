"""The booked reserves that belong to a valuation date."""

from collections import Counter

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.settings.picks import Booked
from ..book import Book
from ..judgement.selections import require_segment
from .placing import require_origins


def booked_for(book: Book, settings: Settings) -> list[Booked]:
    """Refuses one that names a segment or an origin that is not there, or repeats another."""
    found = []
    for number, entry in enumerate(settings.booked, 1):
        if entry.as_of not in (None, book.valuation):
            continue
        where = f"Booked reserve {number}"
        if entry.segment is None and len(book.triangles) == 1:
            entry = entry.model_copy(update={"segment": next(iter(book.triangles))})
        if entry.segment is not None:
            require_segment(entry.segment, book.triangles, where)
            require_origins(entry.reserves, [book.triangles[entry.segment].grid], where)
        elif entry.reserves:
            raise Refused(f"{where} is by origin, so it needs a segment.")
        found.append(entry)
    for segment, count in Counter(entry.segment for entry in found).items():
        if count > 1:
            raise Refused(
                f"{segment or 'The whole book'} has {count} booked reserves at {book.valuation}. "
                "Give each its as_of."
            )
    return found
