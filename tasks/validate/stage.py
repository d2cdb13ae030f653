"""The validate stage."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from ...data_contracts import limits
from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows, build_table
from ...models.core.grid import month_end, month_number
from ..ingest import Ingested
from ..ingest.engine import connect
from .cells import Cells, check_cells, check_volumes
from .contracts import check_contracts
from .ledger import check_ledger
from .ledger_rows import Ledger
from .verdict import Verdict


@dataclass(frozen=True)
class Validated:
    ingested: Ingested
    valuation: date
    losses: Ledger | Cells
    volumes: list[Cells]
    """Tables of premium, exposure or prior ultimates given apart from the losses."""
    quarantine: pa.Table
    findings: list[Message]
    contracts: pa.Table
    """The results of the users' own."""


def validate(ingested: Ingested, settings: Settings) -> Validated:
    """Raises `Refused`, naming the bad rows, unless few enough may be quarantined."""
    return next(validations(ingested, settings))


def validations(ingested: Ingested, settings: Settings, early: bool = False) -> Iterator[Validated]:
    """The result. If `early`, it follows one with the same rows, but without the suites' warnings
    or the users' contracts, for which Great Expectations need not be loaded."""
    as_of = settings.as_of
    if as_of and not limits.FIRST_YEAR <= as_of.year <= limits.LAST_YEAR:
        raise Refused(f"as_of {as_of} is not between {limits.FIRST_YEAR} and {limits.LAST_YEAR}")
    if as_of and as_of != (end := month_end(month_number(as_of))):
        raise Refused(f"as_of must be a month end, such as {end}, not {as_of}")
    verdict = Verdict(
        [part.source for part in ingested.parts], settings.input.quarantine, not early
    )
    if any(part.source.kind == "ledger" for part in ingested.parts):
        losses = check_ledger(ingested, settings, verdict)
    else:
        losses = check_cells(ingested, settings, verdict)
    starts = settings.triangles.history_starts
    days = starts.values() if isinstance(starts, dict) else [starts]
    if any(day and day > losses.valuation for day in days):
        raise Refused(f"triangles.history_starts is after the valuation date {losses.valuation}")
    volumes = check_volumes(ingested, settings, losses.valuation, verdict)
    verdict.enforce()

    def validated(contracts: list[Rows]) -> Validated:
        findings = [*ingested.findings, *verdict.findings()]
        quarantine = build_table("quarantine", verdict.quarantine())
        about = (volumes, quarantine, findings, build_table("contracts", contracts))
        return Validated(ingested, losses.valuation, losses, *about)

    results = []
    if early:
        yield validated(results)
        verdict.catch_up()
    if settings.contracts:
        with connect(ingested.workdir, settings.input.memory_mb) as connection:
            results = check_contracts(connection, [losses, *volumes], settings, verdict)
    yield validated(results)
