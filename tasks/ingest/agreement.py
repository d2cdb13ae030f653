"""Checks that the tables read agree with the settings and with each other."""

from ...data_contracts.errors import Refused
from ...data_contracts.roles import unit
from ...data_contracts.settings import Settings
from .findings import Finding
from .headers import named_columns
from .raw import RawTable
from .source import Source

_MONEY = ("paid", "amount", "incurred", "case_reserve", "premium", "prior_ultimate")


def check_settings_apply(tables: list[RawTable], settings: Settings) -> None:
    """A setting that matches nothing is probably misspelt."""
    options = settings.input
    for role, given in options.columns.items():
        if all(named_columns(table.headers, given) is None for table in tables):
            headers = ", ".join(dict.fromkeys(f"'{h}'" for t in tables for h in t.headers if h))
            raise Refused(
                f"input.columns gives {given!r} for {role}, but no input has such a column; "
                f"the headers are {headers[:600]}"
            )
    names = {name for table in tables for name in table.known_as}
    for setting, given in (("measures", options.measures), ("segments", options.segments)):
        if unknown := sorted(given.keys() - names):
            raise Refused(f"input.{setting} names '{unknown[0]}', which is no sheet or file read")


def check_agreement(sources: list[Source]) -> None:
    """Tables that are to be joined must be of one kind."""
    losses = [source for source in sources if source.kind != "volumes"]
    if not any(source.incremental.keys() & {"paid", "incurred"} for source in losses):
        names = ", ".join(source.name for source in sources) or "the input"
        raise Refused(
            f"{names}: there is no column of paid or incurred amounts; name one with "
            "--column paid=HEADER or --column incurred=HEADER, or for a wide triangle in "
            "input.measures"
        )
    if not any(source.rows for source in losses):
        raise Refused(f"{losses[0].name} has a header but no rows")
    by_kind = {source.kind == "ledger": source.name for source in losses}
    if len(by_kind) > 1:
        raise Refused(
            f"{by_kind[True]} is a ledger but {by_kind[False]} is a triangle; run them apart"
        )
    by_segments = {source.segmented: source.name for source in losses}
    if len(by_segments) > 1:
        raise Refused(
            f"{by_segments[True]} has segments but {by_segments[False]} has none; name its column "
            "with --column segment=HEADER, or its segment in input.segments"
        )
    for role in {role for source in losses for role in source.incremental}:
        forms = {s.incremental[role]: s.name for s in losses if role in s.incremental}
        if len(forms) > 1:
            raise Refused(
                f"{role} holds changes in {forms[True]} but amounts to date in {forms[False]}; "
                "give both in one form"
            )


def uneven_units(sources: list[Source]) -> list[Finding]:
    """Units in headers are not applied, so they had better agree."""
    units = {
        unit(header): f"'{header}' in {source.name}"
        for source in sources
        for role, header in source.headers.items()
        if role in _MONEY
    }
    currencies = [where for name, where in units.items() if name not in (None, "thousands")]
    if len(currencies) > 1:
        raise Refused(
            f"{currencies[0]} and {currencies[1]} are in different currencies: convert to one, or "
            "run each alone"
        )
    if "thousands" not in units or len(units) == 1:
        return []
    scaled = units.pop("thousands")
    message = f"{scaled} is in thousands, but {min(units.values())} may not be; neither is rescaled"
    return [Finding("warning", "mixed_units", message)]


def uneven_ledgers(sources: list[Source]) -> list[Finding]:
    """Warn of balances that some extracts give and others do not."""
    ledgers = [source for source in sources if source.kind == "ledger" and source.rows]
    findings = []
    for role in ("case_reserve", "status"):
        lacking = [s.name for s in ledgers if role not in s.headers | s.incremental]
        if 0 < len(lacking) < len(ledgers):
            message = f"there is no {role} column, so each claim keeps what other files give it"
            findings.append(Finding("warning", f"no_{role}", message, file=lacking[0]))
    return findings
