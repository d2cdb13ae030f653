"""The role of each column of a table, and so what kind of table it is."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from ....data_contracts.errors import Question, Refused
from ....data_contracts.roles import LEDGER, MEASURES, TRIANGLE, VOLUMES, plain
from ....data_contracts.segments import SEPARATOR, WHOLE_BOOK
from ....data_contracts.settings.input import InputSettings
from ....data_contracts.vocabulary import english
from ..dates import parse_age, parse_period
from ..engine import literal
from ..findings import ask
from ..raw import RawTable
from . import loose

LEDGER_AMOUNTS = ("paid", "paid_to_date", "amount", "case_reserve", "case_movement", "incurred")
_TRIANGLE_AMOUNTS = (*MEASURES, "reported", "incremental_paid", "incremental_incurred")
_MONEY = ("paid", "incurred", "reported", "case_reserve")
_VAGUE = re.compile(".*(year|quarter|month|period)|[ac]y|claim")
"""Headers that give way to a date or a claim number."""
_ANY_ONE = ("event", "policy_date", "measure")
"""Roles for which the first of several columns will do, as a catastrophe's code or its name."""
_PERIODS = ("year", "period", "quarter", "month", "financialyear", "fiscalyear", "fy")
T = TypeVar("T")
Kind = Literal["ledger", "claims", "triangle", "wide triangle", "volumes"]
Found = dict[str, list[int]]


class MissingColumns(Question):
    roles: Sequence[str] = ()
    ledger: bool = False


@dataclass
class Layout:
    """What a table is, and which columns play which role."""

    kind: Kind
    columns: dict[str, int]
    segment: list[int] = field(default_factory=list)
    rivals: list[int] = field(default_factory=list)
    """Other columns that could be a ledger's `paid`."""
    ages: dict[int, str] = field(default_factory=dict)
    """The age or valuation date at the head of each column of a wide triangle."""
    loss_run: bool = False
    """Whether a ledger lists its claims at each valuation date."""

    def segment_sql(self, table: RawTable, options: InputSettings) -> str:
        """SQL for the name of each row's segment, with its component if it has one."""
        texts = [f"({table.text(column)})" for column in self.segment]
        texts = texts or [literal(setting_for(table, options.segments) or WHOLE_BOOK)]
        if table.component:
            texts.append(literal(table.component))
        elif "component" in self.columns:
            texts.append(f"({table.text(self.columns['component'])})")
        return f" || {literal(SEPARATOR)} || ".join(texts)

    def is_segmented(self, table: RawTable, options: InputSettings) -> bool:
        return bool(self.segment) or setting_for(table, options.segments) not in (None, WHOLE_BOOK)

    def unused(self, table: RawTable) -> list[int]:
        used = {*self.columns.values(), *self.segment, *self.ages, *table.also_used}
        return [i for i, name in enumerate(table.names) if name and i not in used]

    def describe(self, table: RawTable) -> None:
        roles = [("segment", column) for column in self.segment] + list(self.columns.items())
        table.read_as.append(", ".join(f"{role} = '{table.headers[i]}'" for role, i in roles))
        if unused := [f"'{table.headers[i]}'" for i in self.unused(table)]:
            table.read_as.append(f"not used: {', '.join(unused)}")


def setting_for(table: RawTable, by_name: Mapping[str, T]) -> T | None:
    return next((by_name[name] for name in table.known_as if name in by_name), None)


def named_columns(headers: Sequence[str], given: str | tuple[str, ...]) -> list[int] | None:
    """Positions of the columns that a setting names, as `a`, `a+b` or a list; None if absent."""

    def position(name: str) -> int | None:
        alike = (i for i, header in enumerate(headers) if plain(header) == plain(name) != "")
        return headers.index(name) if name in headers else next(alike, None)

    if not given:
        return []
    if isinstance(given, str):
        given = (given,) if position(given) is not None else tuple(filter(None, given.split("+")))
    found = [i for name in given if (i := position(name)) is not None]
    return found if len(found) == len(given) else None


def read_layout(table: RawTable, options: InputSettings) -> Layout:
    """A ledger may yet lack its accident dates, which a table of claims can give."""
    ledger = candidates(table.names, LEDGER, options)
    found = candidates(table.names, TRIANGLE, options)
    # Amounts to date by origin, with no claim, are a triangle whatever their dates are called.
    by_origin = "paid_to_date" in ledger and "claim_id" not in ledger and "valuation" in found
    if ("transaction_date" in ledger and not by_origin) or (
        "claim_id" in ledger and "development" not in found
    ):
        return _ledger(table, ledger, found.get("valuation"), options)
    ages = age_headers(table.names)
    if ages and "origin" not in found and found.get("development") == [min(ages) - 1]:
        del found["development"]  # The corner names the columns, not the rows.
    if "origin" not in found and not ages:
        only_volumes = not found.keys() & {"development", "amount", *_TRIANGLE_AMOUNTS}
        names = (*_PERIODS, "calendaryear", "calendarperiod", "cy") if only_volumes else _PERIODS
        if years := [i for i, h in enumerate(table.names) if plain(english(h)) in names]:
            found = {"origin": years} | {role: at for role, at in found.items() if at != years}
    origin = " ".join(loose.words(table.names[i]) for i in found.get("origin", []))
    if "premium" not in {*found, *options.columns} and re.search(loose.UNDERWRITING, origin):
        written = [i for i, name in enumerate(table.names) if loose.is_written_premium(name)]
        found |= {"premium": written} if len(written) == 1 else {}
    timed = bool(found.keys() & {"development", "valuation"})
    if ages and not timed and ("origin" in found or min(ages) > 0) and not _is_data(table, ages):
        found = {
            role: at for role, at in found.items() if role not in (*_TRIANGLE_AMOUNTS, "amount")
        }
        layout = _layout("wide triangle", table, {"origin": [min(ages) - 1]} | found, options)
        layout.ages = ages
        return layout
    if found.keys() & {*_TRIANGLE_AMOUNTS} or not timed:
        found = {role: at for role, at in found.items() if role not in ("amount", "measure")}
    if found.keys() & VOLUMES and not found.keys() & _TRIANGLE_AMOUNTS and not timed:
        require(table, "table of premium or exposure", found, [("origin",)])
        return _layout("volumes", table, found, options)
    needs = [("origin",), ("development", "valuation"), (*_TRIANGLE_AMOUNTS, *VOLUMES, "amount")]
    require(table, "triangle", found, needs)
    return _layout("triangle", table, found, options)


def _is_data(table: RawTable, ages: dict[int, str]) -> bool:
    """Whether what seem to be ages are the first origin's amounts, for want of a header."""
    first = min(ages)
    return not table.recognised and first > 0 and parse_period(table.names[first - 1]) is not None


def _ledger(
    table: RawTable, found: Found, valuation: list[int] | None, options: InputSettings
) -> Layout:
    if "transaction_date" not in found and valuation:
        found["transaction_date"] = valuation
    if "transaction_date" not in found and "accident_date" in found:
        dates = [i for i, name in enumerate(table.names) if plain(english(name)) == "date"]
        found |= {"transaction_date": dates} if dates else {}
    if "transaction_date" not in found:
        return _layout("claims", table, found, options)
    loss_run = bool({*found["transaction_date"]} & {*(valuation or ())})
    dated = english(table.names[found["transaction_date"][0]])
    loss_run = "claim_id" in found and (loss_run or plain(dated) in TRIANGLE["valuation"])
    loss_run = loss_run and not re.search("(?i)pay|trans|account", dated)
    if loss_run and "case_reserve" not in found and "case_reserve" not in options.columns:
        names = ("reserve", "reserves", "totalreserve", "totalreserves")
        if reserves := [i for i, name in enumerate(table.names) if plain(english(name)) in names]:
            found["case_reserve"] = reserves
    require(table, "ledger", found, [LEDGER_AMOUNTS])
    found |= {"incurred": found["incurred"][:1]} if "incurred" in found else {}
    layout = _layout("ledger", table, found, options)
    layout.rivals = [i for i in found.get("paid", []) if i != layout.columns["paid"]]
    layout.loss_run = loss_run
    return layout


def age_headers(headers: Sequence[str]) -> dict[int, str]:
    ages = {i: str(age) for i, h in enumerate(headers) if (age := parse_age(h)) is not None}
    if "N+1" in headers[1:] and headers[at := headers.index("N+1") - 1] == "N":
        ages = {at: "0"} | ages
    dates = {i: h for i, h in enumerate(headers) if parse_period(h) or parse_period(h, False)}
    return ages if len(ages) >= len(dates) else dates


def candidates(
    headers: Sequence[str], roles: Mapping[str, frozenset[str]], options: InputSettings
) -> Found:
    """The columns that could play each role: by settings, then listed names, then their words."""
    named = {role: named_columns(headers, given) for role, given in options.columns.items()}
    found = {role: columns for role in roles if (columns := named.get(role)) is not None}
    settled, taken = {*found}, {i for columns in found.values() for i in columns}
    keys = [(i, plain(english(header))) for i, header in enumerate(headers)]
    for role in roles.keys() - settled:
        found[role] = [i for i, key in keys if key in roles[role] and i not in taken]
    if "currency" not in settled:  # It may be one of a segment's columns as well.
        found["currency"] = [i for i, key in keys if key in roles["currency"]]
    taken |= {i for columns in found.values() for i in columns}

    patterns = loose.LEDGER if roles is LEDGER else loose.TRIANGLE
    guessed: Found = {}
    for i, header in enumerate(headers):
        role = loose.loose_role(header, patterns) if header and i not in taken else None
        if role and role not in settled and not found[role]:
            guessed.setdefault(role, []).append(i)
    money = (i for role in _MONEY for i in [*found.get(role, []), *guessed.get(role, [])])
    bases = {loose.reinsurance_basis(headers[i]) for i in money}
    for role, columns in guessed.items():
        # Gross and net side by side are the user's to choose between.
        if len(bases) > 1:
            columns = [i for i in columns if not loose.reinsurance_basis(headers[i])]
        whole = [i for i in columns if not loose.says_incremental(headers[i])] or columns
        found[role] = whole if len(whole) == 1 else []
    return {role: columns for role in roles if (columns := found[role])}


def require(
    table: RawTable, kind: str, found: Mapping[str, object], needs: Sequence[tuple[str, ...]]
) -> None:
    if not (missing := [roles[0] for roles in needs if not found.keys() & roles]):
        return
    given = [header for header in table.headers if header]
    if given and 2 * sum(bool(re.fullmatch(r"[\d\W]+(e0)?", h)) for h in given) > len(given):
        raise Refused(
            f"{table.name} has no header: row {table.first_row - 1} already holds figures. Add a "
            "row above it that names the columns. A wide triangle needs its ages there, as in "
            "'origin,12,24,36', and its origins, such as 2020, in a first column"
        )
    headers = ", ".join(repr(header[:40]) for header in given[:30])
    headers += f" and {len(given) - 30} more" if given[30:] else ""
    roles, cure = missing, f"--column {missing[0]}=HEADER"
    if missing == ["paid"] and kind == "triangle":
        missing, cure = ["paid", "incurred"], f"{cure} or --column incurred=HEADER"
    skip = f", or pass over it with {table.measure_setting('ignore')}" if table.sheet else ""
    hints: dict[tuple[str, ...], str] = {
        ("development", "paid"): ". A table of premium needs only origin and premium",
        ("transaction_date",): ". If it is one loss run, give its date with --as-of",
        ("development",): ". If it is one diagonal, give its date with --as-of",
    }
    cause = f"{table.name}: read as a {kind}, it has no column for {' or '.join(missing)}"
    error = MissingColumns(
        f"{cause}. Its headers are {headers}. Name the column with {cure}{skip}"
        f"{hints.get(tuple(missing), '')}"
    )
    error.cause, error.roles, error.ledger = cause, roles, kind.startswith("ledger")
    taken = {i for at in found.values() for i in (at if isinstance(at, list) else [at])}
    error.choices = {
        f"'{header}' is {role}": {"input.columns": {role: header}}
        for role in (missing if roles == ["paid"] else roles[:1])
        for i, header in enumerate(table.headers)
        if header and i not in taken
    }
    raise error


def _layout(kind: Kind, table: RawTable, found: Found, options: InputSettings) -> Layout:
    layout, names = Layout(kind, {}), table.names
    for role, columns in found.items():
        if role == "segment" and named_columns(names, options.columns.get(role, "")):
            layout.segment = columns
            continue
        exact = [i for i in columns if plain(names[i]) == plain(role)]
        precise = [i for i in columns if not _VAGUE.fullmatch(plain(english(names[i])))]
        dated = kind in ("ledger", "claims") or role == "valuation"
        best = exact or (precise if dated else []) or columns
        if len(best) > 1 and role not in _ANY_ONE:
            rivals = " and ".join(f"'{table.headers[i]}'" for i in best)
            headers = [table.headers[i] for i in best]
            cause = f"{table.name}: columns {rivals} could each be {role}"
            if len({*headers}) < len(headers):
                raise Refused(f"{cause}; rename one")
            raise ask(cause, {f"it is '{h}'": {"input.columns": {role: h}} for h in headers})
        if role == "segment":
            layout.segment = best
        else:
            layout.columns[role] = best[0]
    return layout
