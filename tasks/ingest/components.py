"""Components of the cost of claims, each read as a segment of its own."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import pandas as pd

from ...data_contracts.components import is_ordinary
from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.roles import LEDGER, TRIANGLE
from ...data_contracts.segments import SegmentKey
from ...data_contracts.settings import Settings
from ...data_contracts.settings.parts import Component
from ..runtime.by_segment import BySegment
from .layouts import loose
from .layouts.headers import LEDGER_AMOUNTS, age_headers, candidates, named_columns
from .raw import RawTable
from .source import StagedTable

CLAIMS = "claims"
"""The component in the ordinary columns, unless the settings name it."""
VIEW = re.compile(r"(?i)(?<![^\W_])(gross|net|ceded)(?![^\W_])")
_OWN = ("paid", "incurred", "case_reserve")
_AMOUNTS = {*LEDGER_AMOUNTS, "reported", "bulk_reserve", "incremental_paid", "incremental_incurred"}


@dataclass(frozen=True)
class View:
    """A table as one component sees it, and the settings by which to read it."""

    table: RawTable
    settings: Settings


def views(table: RawTable, settings: Settings) -> dict[str | None, View]:
    """By component; under None if the table holds a segment's whole amounts."""
    sourced = {n: c for n, c in settings.components.items() if _columns(c) or c.transaction_types}
    if not sourced:
        return _gross_and_net(table, settings) or {None: View(table, settings)}
    named = (name for name, given in settings.components.items() if is_ordinary(name, given))
    claims, found = next(named, CLAIMS), {}
    for name, given in sourced.items():
        for role, label in _columns(given).items():
            if age_headers(table.names) and label in table.known_as:
                measures = {table.name: role}
                return {name: _view(table, settings, name, {}, measures=measures)}
    own = {
        name: {
            at[0]: role
            for role, header in _columns(given).items()
            if (at := named_columns(table.names, (header,)))
        }
        for name, given in sourced.items()
    }
    hidden = dict.fromkeys((column for columns in own.values() for column in columns), "")
    rest = replace(table, aliases=table.aliases | hidden)
    roles = [*candidates(rest.names, LEDGER, settings.input).items()]
    roles += candidates(rest.names, TRIANGLE, settings.input).items()
    ordinary = {column: "" for role, columns in roles if role in _AMOUNTS for column in columns}
    if not (ordinary or hidden or age_headers(table.names)):
        return {None: View(table, settings)}
    columns = {r: header for r, header in settings.input.columns.items() if r not in _AMOUNTS}
    for name, given in sourced.items():
        if own[name]:
            aliases = ordinary | hidden | own[name]
            changes = {"columns": columns, "blank_payments": "zero", "transaction_types": {}}
            found[name] = _view(table, settings, name, aliases, **changes)
        elif given.transaction_types and any(role == "transaction_type" for role, _ in roles):
            found[name] = _view(rest, settings, name, {})
    if claims not in found and (ordinary or not hidden):
        found[claims] = _view(rest, settings, claims, {})
    for name, view in found.items():
        if not own.get(name):
            view.table.types_apart = _types_apart(sourced, name, is_claims=name == claims)
    return dict(found)


def _columns(component: Component) -> dict[str, str]:
    return {role: header for role in _OWN if (header := getattr(component, role))}


def _types_apart(
    components: dict[str, Component], name: str, is_claims: bool
) -> tuple[tuple[str, ...], tuple[str, ...] | None] | None:
    """A component's own transaction types; and for claims, which take the rest, the others'."""
    own = components[name].transaction_types if name in components else ()
    others = tuple(t for n, c in components.items() if n != name for t in c.transaction_types)
    return (own, others if is_claims else None) if own or others else None


def _view(
    table: RawTable, settings: Settings, name: str, aliases: dict[int, str], **options: object
) -> View:
    seen = replace(table, aliases=table.aliases | aliases, component=name)
    changed = settings.input.model_copy(update=options)
    return View(seen, settings.model_copy(update={"input": changed}))


def _gross_and_net(table: RawTable, settings: Settings) -> dict[str | None, View]:
    """Where amounts stand side by side under headers such as `Gross Paid` and `Net Paid`."""
    if settings.input.columns.keys() & _AMOUNTS:
        return {}
    roles = candidates(table.names, TRIANGLE, settings.input)
    if roles.keys() & {"paid", "incurred", "reported"}:
        return {}
    columns: dict[str, dict[int, str]] = defaultdict(dict)
    for i, said in enumerate(map(loose.words, table.names)):
        role = loose.loose_role(rest := VIEW.sub("", said), loose.TRIANGLE)
        if role in (*_OWN, "reported", "premium") and (word := VIEW.search(said)):
            columns[word[1].title()][i] = rest.strip()
    hidden = dict.fromkeys((i for own in columns.values() for i in own), "")
    amounts = {n: own for n, own in columns.items() if any("prem" not in x for x in own.values())}
    if len(amounts) < 2:
        return {}
    return {name: _view(table, settings, name, hidden | own) for name, own in amounts.items()}


def check_components(parts: list[StagedTable], settings: Settings) -> None:
    """Each component that says where it is must have been found there."""
    for name, given in settings.components.items():
        sources = [
            p.source for p in parts if any(k.component == name for k in p.source.keys.values())
        ]
        for role, header in _columns(given).items():
            if not any(role in source.incremental for source in sources):
                raise Refused(
                    f"components.{name}.{role} is '{header}', which is no column or sheet read"
                )
        if given.transaction_types and not sources:
            raise Refused(
                f"components.{name} has transaction_types, but the input has no column of types; "
                "name it with --column transaction_type=HEADER"
            )


def as_components(parts: list[StagedTable]) -> tuple[list[StagedTable], list[Message]]:
    """Segments that differ only by the words gross, net and ceded become components of one."""
    keys = {name: key for part in parts for name, key in part.source.keys.items()}
    split = {name: found for name, key in keys.items() if (found := _without_view(key))}
    seen = defaultdict(set)
    for key in split.values():
        seen[key.levels].add(key.component)
    split = {name: key for name, key in split.items() if len(seen[key.levels]) > 1}
    renamed = []
    for part in parts:
        names = {name: split[name].name for name in part.source.keys if name in split}
        own = (split.get(name, key) for name, key in part.source.keys.items())
        source = replace(part.source, keys=BySegment({key.name: key for key in own}), renamed=names)
        rows = part.rows
        if names and isinstance(rows, pd.DataFrame):
            rows = rows.assign(segment=rows["segment"].replace(names))
        renamed.append(StagedTable(source, rows) if names else part)
    views = {k.component for p in renamed for k in p.source.keys.values()} & {
        "Gross",
        "Net",
        "Ceded",
    }
    message = (
        f"{' and '.join(sorted(map(str, views)))} amounts are read as views of one book, not as "
        "segments to be added up"
    )
    return renamed, [Message("note", "gross_and_net", message)] if len(views) > 1 else []


def _without_view(key: SegmentKey) -> SegmentKey | None:
    found = [(n, word) for n, level in enumerate(key.levels) if (word := VIEW.search(level))]
    if key.component or len(found) != 1:
        return None
    ((at, word),) = found
    levels, columns = [*key.levels], [*key.columns]
    levels[at] = " ".join(VIEW.sub("", levels[at], 1).replace("()", "").split()).strip(" -_/:,")
    if not levels[at]:
        del levels[at], columns[at : at + 1]
    return SegmentKey(tuple(levels), tuple(columns), word[1].title())
