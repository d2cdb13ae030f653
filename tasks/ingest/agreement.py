"""Checks that the tables read agree with the settings and with each other."""

from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.roles import LEDGER, TRIANGLE, VOLUMES, unit
from ...data_contracts.settings import Settings
from .findings import ask, setting
from .layouts.headers import named_columns
from .raw import RawTable
from .source import Source

_MONEY = ("paid", "amount", "incurred", "case_reserve", "premium", "prior_ultimate")
_OF_TRIANGLES = ("ages", "lag", "first_origin", "valued_at", "earlier_diagonals")
_OF_LEDGERS = ("covariates", "transaction_types", "statuses")


def check_settings_apply(tables: list[RawTable], sources: list[Source], settings: Settings) -> None:
    """A setting that matches nothing is probably misspelt, or meant for other input."""
    options = settings.input
    ledger = any(source.kind == "ledger" for source in sources)
    kind, other = ("a ledger", "triangles") if ledger else ("a triangle", "ledgers")
    usable = {*(LEDGER if ledger else TRIANGLE)}
    if any(source.kind == "volumes" for source in sources):
        usable |= {"origin", *VOLUMES}
    for role, given in options.columns.items():
        if all(named_columns(table.headers, given) is None for table in tables):
            headers = ", ".join(dict.fromkeys(f"'{h}'" for t in tables for h in t.headers if h))
            raise Refused(
                f"input.columns gives {given!r} for {role}, but no input has such a column; "
                f"the headers are {headers[:600]}"
            )
        if given and role not in usable:
            apart = "; give it by origin, in a table of its own" if role in VOLUMES else ""
            raise Refused(
                f"input.columns gives {given!r} for {role}, but the input is read as {kind}, "
                f"which has no such role{apart}. Its roles are {', '.join(sorted(usable))}"
            )
        if (
            given
            and role in ("paid", "incurred")
            and all(s.kind.startswith(("wide", "vol")) for s in sources)
        ):
            raise Refused(
                f"input.columns gives {given!r} for {role}, but this is a wide triangle, whose "
                f"columns are ages; say what it holds, as in {tables[0].measure_setting(role)}"
            )
    for name in _OF_TRIANGLES if ledger else _OF_LEDGERS:
        if getattr(options, name):
            raise Refused(f"input.{name} is for {other}, but the input is {kind}; take it out")
    if options.transaction_types and not any("transaction_type" in s.headers for s in sources):
        raise Refused(
            "input.transaction_types is set, but no column of types is in use; name it with "
            "--column transaction_type=HEADER"
        )
    numbers = {t.first_number: t.name for t in tables if t.first_number is not None}
    if options.first_origin is not None and not numbers:
        raise Refused(
            "input.first_origin is for numbered origins, but these are dated; take it out"
        )
    if len(numbers) > 1:
        one, another, *_ = numbers.values()
        raise Refused(f"{one} and {another} number their origins from different starts; date them")
    names = {name for table in tables for name in (*table.known_as, *table.labels)}
    for name, by_table in (("measures", options.measures), ("segments", options.segments)):
        if unknown := sorted(by_table.keys() - names):
            raise Refused(
                f"input.{name} names '{unknown[0]}', which is no sheet or file read; they are "
                f"{', '.join(repr(table.label) for table in tables)}"
            )


def check_agreement(sources: list[Source], tables: list[RawTable], basis: str | None) -> None:
    """Tables that are to be joined must be of one kind."""
    losses = [source for source in sources if source.kind != "volumes"]
    if not any(source.incremental.keys() & {"paid", "incurred"} for source in losses):
        skipped = [f for table in tables for f in table.findings if f.kind == "sheet_not_read"]
        if skipped:
            lines = [f"{finding.file}: {finding.words}" for finding in skipped[:3]]
            lines += [f"{len(skipped) - 3} more are not read"] if skipped[3:] else []
            unread = [table.label for table in tables if {*table.findings} & {*skipped}]
            cause = "\n".join([*lines, "No table of paid or incurred amounts is left"])
            raise ask(cause, {f"'{x}' is paid": {"input.measures": {x: "paid"}} for x in unread})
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
    numbered = {"claim_id" in s.headers: s.name for s in losses if s.kind == "ledger" and s.rows}
    if len(numbered) > 1:
        raise Refused(
            f"{numbered[True]} has claim numbers but {numbered[False]} has none; name its column "
            "with --column claim_id=HEADER, or do without them by --column claim_id="
        )
    reserves = {role: s.name for s in losses for role in s.incremental if s.kind == "ledger"}
    if {"incurred", "case_reserve"} <= reserves.keys():
        raise Refused(
            f"{reserves['incurred']} gives incurred but {reserves['case_reserve']} gives case "
            "reserves; give a ledger one or the other throughout"
        )
    bases = {source.basis: source.name for source in sources if source.basis}
    if len(bases) > 1 and not basis:
        (one, first), (other, second), *_ = bases.items()
        raise Refused(
            f"{first} is by {one} period but {second} is by {other} period; give both one basis, "
            f"or if they are, say which, as in {setting('triangles.basis', one)}"
        )
    for role in {role for source in losses for role in source.incremental}:
        forms = {s.incremental[role]: s.name for s in losses if role in s.incremental}
        if len(forms) > 1:
            raise Refused(
                f"{role} holds changes in {forms[True]} but amounts to date in {forms[False]}; "
                "give both in one form"
            )


def uneven_units(sources: list[Source]) -> list[Message]:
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
    return [Message("warning", "mixed_units", message)]


def uneven_ledgers(sources: list[Source]) -> list[Message]:
    """Warn of balances that some extracts give and others do not."""
    ledgers = [source for source in sources if source.kind == "ledger" and source.rows]
    if any(key.component for source in ledgers for key in source.keys.values()):
        return []
    findings = []
    for role in ("case_reserve", "status"):
        lacking = [s.name for s in ledgers if role not in s.headers | s.incremental]
        if 0 < len(lacking) < len(ledgers):
            message = f"there is no {role} column, so each claim keeps what other files give it"
            findings.append(Message("warning", f"no_{role}", message, file=lacking[0]))
    return findings
