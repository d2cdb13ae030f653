"""The age of each selection and pick, and which are due to be confirmed, changed or dropped."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

from pydantic import ValidationError

from ...data_contracts.settings import Settings
from ...data_contracts.settings.judgement import Selection, in_force, substance
from ...data_contracts.settings.picks import Pick
from ...models.core.grid import month_number
from ..store.run import Run
from .pair import Previous
from .recorded import basis_of
from .roll_forward import is_rolled

MONTHS_UNTIL_DUE = 12
"""Where no months are named for reviews."""


class Aged(NamedTuple):
    """A row of `judgements`."""

    kind: str
    number: int
    segment: str | None
    reason: str
    made: date
    until: date | None
    age_months: int
    status: Literal["current", "due", "expired"]


def aged(settings: Settings, valuation: date, previous: Previous | Run | None) -> Iterator[Aged]:
    """One that gives no date is as old as it was in the previous run, if that had it."""
    seen = _first_seen(previous) if previous and previous.valuation <= valuation else {}
    for kind, number, one in _each(settings):
        made = one.made or seen.get(_gist(kind, one), valuation)
        age = month_number(valuation) - month_number(made)
        due = age >= MONTHS_UNTIL_DUE
        if settings.roll_forward:
            due = age > 0 and not is_rolled(valuation, settings)
        status = "expired" if not in_force(one, valuation) else "due" if due else "current"
        yield Aged(kind, number, one.segment, one.reason, made, one.until, age, status)


def _each(settings: Settings) -> Iterator[tuple[str, int, Selection | Pick]]:
    for kind, entries in (("selection", settings.selections), ("pick", settings.picks)):
        for number, one in enumerate(entries, 1):
            yield kind, number, one


def _gist(kind: str, one: Selection | Pick) -> str:
    return json.dumps([kind, substance(one)], sort_keys=True)


def _first_seen(previous: Previous | Run) -> dict[str, date]:
    rows = previous.tables["judgements"].to_pylist() if "judgements" in previous.tables else []
    made = {(row["kind"], row["number"]): row["made"] for row in rows}
    try:
        then = basis_of(previous.manifest["settings"])
    except ValidationError:
        return {}
    return {_gist(k, one): made.get((k, n), previous.valuation) for k, n, one in _each(then)}
