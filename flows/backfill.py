"""Which valuation dates a store lacks."""

from datetime import date

from ..data_contracts.errors import Refused
from ..models.core.grid import month_end, month_number
from ..tasks.store.store import Store
from .config.request import Request

MONTHS = {"month": 1, "quarter": 3, "year": 12}


def missing_dates(
    request: Request, first: date | None, last: date | None, every: str, *, again: bool
) -> list[date]:
    """Month ends from `first` to `last`, in order, but for those published, unless `again`."""
    published = {run.valuation for run in Store(request.store).runs()}
    first = first or min(published, default=None)
    if first is None:
        raise Refused(f"{request.store} holds no run to go on from. Give the first date: --from.")
    latest = request.last_month_end()
    last = last or latest
    if first > last:
        raise Refused(f"--from {first} is after --to {last}.")
    if month_number(last) > month_number(latest):
        raise Refused(f"--to {last} is in a month that has not ended.")
    dates = map(month_end, range(month_number(first), month_number(last) + 1, MONTHS[every]))
    return [day for day in dates if again or day not in published]
