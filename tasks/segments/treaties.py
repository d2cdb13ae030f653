"""The treaties that cover each segment."""

from collections.abc import Iterator

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models import Triangle
from ...models.reinsurance.treaties import Terms
from .claim_parts import events_of, require_accident_dates
from .selections.places import origins_in, require_origins
from .split import SplitBook


def terms_of(triangle: Triangle, settings: Settings) -> Iterator[Terms]:
    grid = triangle.grid
    for treaty in settings.reinsurance:
        if treaty.segment in (None, triangle.segment):
            named = [i for period in treaty.origins for i in origins_in(grid, period)]
            covered = np.isin(np.arange(grid.n_origins), named) | (not treaty.origins)
            limit, each_event = treaty.limit or np.inf, treaty.each == "event"
            yield Terms(covered, treaty.share or 1, treaty.retention, limit, each_event)


def check_treaties(book: SplitBook, settings: Settings) -> None:
    for number, treaty in enumerate(settings.reinsurance, 1):
        where = f"reinsurance[{number}]"
        covered = {n: t for n, t in book.triangles.items() if treaty.segment in (None, n)}
        require_origins(treaty.origins, {triangle.grid for triangle in covered.values()}, where)
        for name, triangle in covered.items():
            if any(not part.sign for part in book.parts[name]):
                raise Refused(
                    f"{where} covers segment {name!r}, whose net or ceded amounts are in the "
                    "input. Give either those or the treaty."
                )
            if treaty.retention is not None and not triangle.monthly_claims:
                raise Refused(
                    f"{where} is an excess of loss, which needs a ledger with claim numbers, and "
                    f"segment {name!r} has none. Give its net triangle as a component instead."
                )
            if treaty.retention is not None and treaty.each == "claim":
                require_accident_dates(triangle, where)
        if treaty.each == "event" and len(covered) > 1:
            marked = [event for triangle in covered.values() for event in events_of(triangle)]
            if shared := next((event for event in marked if marked.count(event) > 1), None):
                raise Refused(
                    f"{where} would apply its retention to {shared!r} once in each segment. "
                    "Give a treaty for each segment, with its own terms."
                )
