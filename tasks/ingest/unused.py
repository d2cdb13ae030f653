"""Numbers in the input that no triangle counts, and that a reader may expect it to."""

import re

from .engine import Connection, first
from .findings import setting
from .layouts.headers import Layout
from .layouts.loose import words
from .raw import RawTable

_MEASURE = re.compile(
    r"\b(paid|payments?|incur|incurred|reported|outstanding|reserves?|recover\w*|salvage|subro\w*|"
    r"expenses?|u?a?lae|prem|premiums?|exposures?|counts?|ibnr|bulk|amounts?|amt|loss(es)?|"
    r"claims|closed|indemnity|cost)\b"
)
_NO_MEASURE = re.compile(
    r"\b(severity|severities|ratio|average|avg|per|factor|date|dt|year|month|quarter|type|code|"
    r"status|id|flag|pct|percent|to gross|cause|lag|delay)\b"
)
_COMPONENTS = {"ALAE": "alae|dcce?|expenses?", "Salvage": r"salvage|subro\w*|recover\w*"}
_ROLES = {"incurred": "incurred|reported", "case_reserve": "case|reserves?|outstanding", "paid": ""}


def holds_numbers(connection: Connection, table: RawTable, column: int) -> bool:
    """Whether most of a column's values are figures, other than dates, and not all are zero."""
    text = f"trim(c{column}::varchar)"
    figure = rf"regexp_full_match({text}, '[^\d]{{0,4}}\d[\d,.'' ]*([eE][-+]?\d+)?[^\d]{{0,4}}')"
    share, some = first(
        connection,
        f"select avg({figure}::int), bool_or(regexp_matches({text}, '[1-9]')) "
        f"from {table.sample} where {text} <> ''",
    )
    return bool(some) and share > 0.5


def mention_unused(connection: Connection, table: RawTable, layout: Layout) -> None:
    named = [(i, words(table.headers[i])) for i in layout.unused(table)]
    found = [
        table.headers[i]
        for i, said in named
        if _MEASURE.search(said) and not _NO_MEASURE.search(said.replace("to date", ""))
        if holds_numbers(connection, table, i)
    ]
    if found:
        message = (
            f"not counted in any triangle: {', '.join(map(repr, found))}. To use one, give its "
            "role with --column ROLE=HEADER; to add columns up, with --column ROLE=HEADER+HEADER"
        )
        if components := _components(found):
            message += f". To reserve it apart, set {setting('components', components)}"
        table.warn("amount_not_used", message, found[0] if len(found) == 1 else None)


def _components(headers: list[str]) -> dict[str, dict[str, str]]:
    """The settings that would read those of these columns that are expenses or recoveries."""
    found: dict[str, dict[str, str]] = {}
    for header in headers:
        said = words(header)
        for name in (n for n, names in _COMPONENTS.items() if re.search(rf"\b({names})\b", said)):
            role = next(r for r, names in _ROLES.items() if re.search(rf"\b({names})\b", said))
            found.setdefault(name, {}).setdefault(role, header)
    return found
