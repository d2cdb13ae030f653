"""A ledger's coded columns: claim status, event and transaction type."""

import re
from dataclasses import dataclass

from ....data_contracts.errors import Refused
from ....data_contracts.roles import plain
from ....data_contracts.settings.input import InputSettings
from ....data_contracts.vocabulary import english
from ..amounts import Amounts, usable
from ..engine import Connection, first, literal, literals
from ..findings import ask
from ..layouts.headers import Layout
from ..raw import RawTable

_STATUSES = {
    **dict.fromkeys(["open", "opened", "o", "reopen", "reopened", "active", "pending"], "open"),
    **dict.fromkeys(["closed", "close", "c", "reclosed", "settled", "finalised"], "closed"),
    **dict.fromkeys(["finalized", "closedwithoutpayment", "closedwithpayment"], "closed"),
    **dict.fromkeys(["closednopay", "closednopayment", "cnp", "cwp", "cwop"], "closed"),
    **dict.fromkeys(["denied", "declined", "rejected", "repudiated", "withdrawn"], "closed"),
}
_NO_EVENT = ("0", "-", "n", "no", "none", "false", "na", "n/a", "null", "non-cat", "attritional")
_NEARLY_ALL = 0.9
_TYPES = {
    "payment": "(loss|claim|indemnity|partial|final)?(payment|paid|pay|pmt)",
    "recovery": "recovery|recoveries|salvage|subrogation",
    "case_movement": "(case|reserve|casereserve)(change|movement|adjustment)",
    "case_reserve": "(case|reserve|casereserve)balance",
    "either": "case|reserve|casereserve",
}


@dataclass(frozen=True)
class TypedAmounts:
    """SQL that splits one amount column by transaction type."""

    columns: dict[str, str]
    incremental: dict[str, bool]
    unknown: str


def status_sql(connection: Connection, table: RawTable, column: int, options: InputSettings) -> str:
    """True for open, false for closed, null for anything else."""
    meanings = _STATUSES | {plain(word): meaning for word, meaning in options.statuses.items()}
    text = f"c{column}::varchar"
    seen = connection.execute(f"select distinct {text} from {table.sample}").fetchall()
    # Spellings in the sample are matched as they stand, which is much the quicker.
    exact = {
        word: meanings.get(plain(word)) or meanings.get(english(word)) for (word,) in seen if word
    }
    tidied = rf"regexp_replace(lower({text}), '[^\pL\pN]', '', 'g')"
    cases = [
        f"when {value} in ({literals(words)}) then {state == 'open'}"
        for value, known in ((text, exact), (tidied, meanings))
        for state in ("open", "closed")
        if (words := [word for word, meaning in known.items() if meaning == state])
    ]
    return f"case {' '.join(cases)} end"


def event_sql(
    connection: Connection, table: RawTable, layout: Layout, options: InputSettings
) -> dict[str, str]:
    """SQL for the `event`: empty for none, and null if blank. Nothing if all claims have one."""
    text = table.text(column := layout.columns["event"])
    event = f"if(lower({text}) in ({literals(_NO_EVENT)}), '', {text})"
    marked = f"select avg(coalesce({event} <> '', false)::int) from {table.relation}"
    if "event" in options.columns or (first(connection, marked)[0] or 0) < _NEARLY_ALL:
        return {"event": event}
    header = table.headers[layout.columns.pop("event")]
    message = (
        f"nearly every row has a value in '{header}', so it is not taken to mark catastrophes; if "
        f'it does, give --column "event={header}"'
    )
    table.note("events_not_used", message, table.headers[column])
    return {}


def rows_of_component(table: RawTable, layout: Layout) -> str | None:
    """SQL that is true of a component's own transactions, if components go by their types."""
    if not table.types_apart or "transaction_type" not in layout.columns:
        return None
    own, others = table.types_apart
    table.also_used.add(column := layout.columns["transaction_type"])
    code = rf"regexp_replace(lower(coalesce(c{column}::varchar, '')), '[^\pL\pN]', '', 'g')"
    listed = literals(map(plain, own if others is None else others)) or "'?'"
    return f"{code} {'' if others is None else 'not '}in ({listed})"


def typed_amounts(
    connection: Connection,
    table: RawTable,
    layout: Layout,
    amounts: Amounts,
    options: InputSettings,
) -> TypedAmounts:
    code = f"trim(c{layout.columns['transaction_type']}::varchar)"
    number = usable(amounts.number(layout.columns["amount"]))
    rows = amounts.prepared(table.relation, [layout.columns["amount"]])
    signs = connection.execute(
        f"select {code} as code, sum(sign({number})) from {rows} "
        "where code <> '' group by all order by all"
    ).fetchall()
    meanings = {word: _meaning(word, sign or 0, table, options) for word, sign in signs}
    known = {word: meaning for word, meaning in meanings.items() if meaning}
    table.read_as += [f"type '{word}' is {meaning}" for word, meaning in known.items()]
    if {"case_reserve", "case_movement"} <= set(known.values()):
        raise Refused(
            f"{table.name} has types for both case balances and case movements; set one of them "
            'to "ignore" in input.transaction_types'
        )

    def among(*kinds: str) -> str:
        words = [literal(word) for word, meaning in known.items() if meaning in kinds]
        return f"coalesce({code} in ({', '.join(words)}), false)" if words else "false"

    amount = usable("amount")
    paid = f"case when {among('payment')} then {amount} when {among('recovery')} then -{amount} "
    columns, incremental = {"paid": paid + "else 0 end"}, {"paid": True}
    for kind in {"case_reserve", "case_movement"} & set(known.values()):
        columns["case_reserve"] = f"case when {among(kind)} then {amount} end"
        incremental["case_reserve"] = kind == "case_movement"
    return TypedAmounts(columns, incremental, f"not {among(*known.values())}")


def warn_if_not_payments(
    connection: Connection, table: RawTable, layout: Layout, amounts: Amounts
) -> None:
    """A column taken as paid may in truth hold every type of amount."""
    paid, code = layout.columns["paid"], f"c{layout.columns['transaction_type']}::varchar"
    (word,) = first(
        connection,
        f"""select min({code}) from {amounts.prepared(table.sample, [paid])}
            where {amounts.number(paid)} > 0
                and regexp_matches({code}, '(?i)case|reserve|{_TYPES["recovery"]}')""",
    )
    if word:
        message = (
            f"amounts of type '{word}' are added to paid; if they are not payments, say what each "
            "type is in input.transaction_types"
        )
        table.warn("untyped_amounts", message, table.headers[paid])


def _meaning(word: str, sign: int, table: RawTable, options: InputSettings) -> str | None:
    given = {plain(name): meaning for name, meaning in options.transaction_types.items()}
    meaning = next((m for m, names in _TYPES.items() if re.fullmatch(names, plain(word))), None)
    if table.types_apart:
        own, others = table.types_apart
        listed = plain(word) in map(plain, own)
        if not listed if others is None else plain(word) in map(plain, others):
            return "ignore"
        if listed and others is None and given.get(plain(word), meaning) in (None, "recovery"):
            if re.search("(?i)case|reserve", word):
                return None
            return "payment"  # A component's amounts keep the signs that the input gives them.
    if plain(word) in given:
        return given[plain(word)]
    if meaning == "recovery" and sign < 0:
        return "payment"  # Already negative.
    if meaning != "either":
        return meaning
    if options.case_reserves is None:
        raise ask(
            f"{table.name}: transactions of type '{word}' could be balances or changes",
            {f"they are {x}": {"input.case_reserves": x} for x in ("movements", "balances")},
        )
    return "case_movement" if options.case_reserves == "movements" else "case_reserve"
