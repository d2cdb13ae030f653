"""Hold the input to its users' own contracts. Great Expectations sees every row that counts."""

import re
from dataclasses import replace

import pandas as pd

from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.roles import MEASURES, plain
from ...data_contracts.settings import Settings
from ...data_contracts.settings.contracts import Contract
from ...data_contracts.tables import Rows
from ..ingest.contract_columns import TYPED, contract_names
from ..ingest.dates import parse_period
from ..ingest.engine import Connection, literal
from ..ingest.findings import counted, place
from ..ingest.source import Source
from .cells import Cells
from .ledger_rows import Ledger
from .suite import Outcome, outcome
from .verdict import Verdict

HALF_CENT = 0.005
_WRITTEN = ("number_", "text_")


def check_contracts(
    connection: Connection, tables: list[Ledger | Cells], settings: Settings, verdict: Verdict
) -> list[Rows]:
    """The published result of each. Raises `Refused` if one that is an error fails."""
    results, errors = [], []
    for number, contract in enumerate(settings.contracts, 1):
        title = f"contract {number}" + (
            f" ({contract.description})" if contract.description else ""
        )
        try:
            rows, headers = _rows(connection, tables, contract, settings, verdict.sources)
            found = _judged(rows, contract)
        except Refused as error:
            raise Refused(f"{title}: {error}") from None
        where: tuple[str | None, int | None, str | None] = (None, None, None)
        if found.first is not None:
            source, row = rows[["source", "row"]].iloc[found.first]
            where = (verdict.sources[source].name, int(row), headers.get(source))
        message = None if found.success else f"{title} is not met: {_told(contract, found)}"
        if message and contract.severity == "error":
            errors.append(": ".join(filter(None, [place(*where), message])))
        elif message:
            verdict.notes.append(Message("warning", "contract", message, contract.segment, *where))
        results.append(
            contract.model_dump(include={"expectation", "severity", "segment"})
            | {"contract": number, "kwargs": _arguments(contract), "success": found.success}
            | {"rows": len(rows), "unexpected_rows": found.unexpected, "observed": found.observed}
            | {"purpose": contract.description, "file": where[0], "row": where[1]}
        )
    if errors:
        advice = 'Correct the input, or to publish all the same, set severity = "warning".'
        raise Refused("\n".join([*errors, advice]))
    return results


def _arguments(contract: Contract) -> str:
    return ", ".join(f"{name} = {value}" for name, value in contract.kwargs.items())


def _told(contract: Contract, found: Outcome) -> str:
    asked = f"{contract.expectation} with {_arguments(contract)[:300]}"
    if found.unexpected:
        return f"{counted(found.unexpected, 'row')} failed {asked}, such as {found.observed}"
    return f"{asked} found {found.observed}"


def _judged(rows: pd.DataFrame, contract: Contract) -> Outcome:
    kwargs, values = dict(contract.kwargs), rows[[f"value_{n}" for n in _places(contract)]]
    values.columns = list(dict.fromkeys(contract.columns))
    for bound, sign in (("min", -1), ("max", 1)):
        if (limit := kwargs.get(f"{bound}_value")) is None:
            continue
        if any(kind.kind == "M" for kind in values.dtypes):
            kwargs[f"{bound}_value"] = pd.to_datetime(limit, errors="coerce").to_pydatetime()
        elif "_sum_" in contract.expectation and isinstance(limit, int | float):
            # A sum of floats is not exact, and a control total is given to the cent.
            kwargs[f"{bound}_value"] = limit + sign * HALF_CENT * (
                -1 if kwargs.get(f"strict_{bound}") else 1
            )
    found = outcome(values, contract.expectation, kwargs)
    # Great Expectations passes over what is null, as a number that cannot be read would be.
    unread = rows["unread"].notna().to_numpy() if "unread" in rows else None
    if unread is not None and unread.any():
        shown = f"'{rows['unread'].iloc[unread.argmax()]}', which cannot be read"
        return replace(
            found,
            success=False,
            unexpected=int(unread.sum()),
            observed=shown,
            first=int(unread.argmax()),
        )
    return found


def _places(contract: Contract) -> range:
    return range(len({*contract.columns}))


def _rows(
    connection: Connection,
    tables: list[Ledger | Cells],
    contract: Contract,
    settings: Settings,
    sources: list[Source],
) -> tuple[pd.DataFrame, dict[int, str | None]]:
    """`source`, `row` and `value_n` for the contract's nth column; and its header by source."""
    names = list(dict.fromkeys(contract.columns))
    for table in tables:
        staged = table.columns if isinstance(table, Ledger) else frozenset(table.rows.columns)
        own = range(len(sources)) if isinstance(table, Ledger) else table.rows["source"].unique()
        found = [
            _staged(name, staged, [sources[n] for n in own], contract, settings) for name in names
        ]
        columns = {f"value_{n}": column for n, column in enumerate(found) if column}
        if len(columns) < len(names):
            continue
        texts = {
            c: c.replace("number_", "text_") for c in columns.values() if c.startswith(_WRITTEN)
        }
        if isinstance(table, Ledger):
            rows = _of_ledger(connection, table, contract, {*columns.values(), *texts.values()})
        else:
            rows = _of_cells(table, contract, [*columns.values()])
        if any(key.component for n in own for key in sources[n].keys.values()):
            rows = _once_each(rows, columns, names, sources)
        if rows.empty:
            raise Refused(f"no row is of segment '{contract.segment}'")
        values = rows[["source", "row"]].assign(**{new: rows[old] for new, old in columns.items()})
        for value, text in ((new, texts[old]) for new, old in columns.items() if old in texts):
            if _about_dates(contract) or (contract.numeric and values[value].isna().all()):
                values[value] = _dates(rows[text])
            unread = rows[text].where(values[value].isna())
            values["unread"] = unread.fillna(values["unread"]) if "unread" in values else unread
        first = next(iter(names), None)
        return values.reset_index(drop=True), {n: sources[n].header(first) or first for n in own}
    raise Refused(f"the input has no table with the column {' and '.join(map(repr, names))}")


def _once_each(
    rows: pd.DataFrame, columns: dict[str, str], names: list[str], sources: list[Source]
) -> pd.DataFrame:
    """A table is read once for each component, but a contract must see each of its values once."""
    for name, role in zip(names, columns.values(), strict=True):
        if role in MEASURES:
            headed = [
                n for n, s in enumerate(sources) if plain(s.header(role) or "") == plain(name)
            ]
            return rows[rows["source"].isin(headed)] if headed else rows
    first = {source.name: n for n, source in reversed(list(enumerate(sources)))}
    return rows[rows["source"].isin(first.values())]


def _about_dates(contract: Contract) -> bool:
    bounds = (str(contract.kwargs.get(bound)) for bound in ("min_value", "max_value"))
    return any(re.match(r"\d{4}-\d\d-\d\d", bound) for bound in bounds)


def _dates(texts: pd.Series) -> pd.Series:
    """Null where a date cannot be read, or could be day first as well as month first."""
    both = {x: {parse_period(x), parse_period(x, False)} - {None} for x in texts.dropna().unique()}
    days = {
        x: period.start
        for x, found in both.items()
        if len(found) == 1
        for period in found
        if period
    }
    return pd.to_datetime(texts.map(days))


def _staged(
    name: str, staged: frozenset[str], sources: list[Source], contract: Contract, settings: Settings
) -> str | None:
    """The staged column that a header or a role names."""
    by_header = (
        r for s in sources for r, header in s.headers.items() if plain(header) == plain(name)
    )
    written = f"{'number' if contract.numeric else 'text'}_{contract_names(settings).index(name)}"
    typed = [role for role in (name, *by_header) if role in (*TYPED, "segment")]
    return next((column for column in (written, *typed) if column in staged), None)


def _of_ledger(
    connection: Connection, ledger: Ledger, contract: Contract, columns: set[str]
) -> pd.DataFrame:
    if contract.latest_diagonal:
        raise Refused("latest_diagonal is for triangles; a ledger's payments add up as they are")
    chosen = "" if contract.segment is None else f"where segment = {literal(contract.segment)}"
    query = (
        f"select {', '.join(['source', 'row', *sorted(columns)])} from {ledger.accepted} {chosen}"
    )
    return (
        connection.sql(f"{query} order by position")
        .to_arrow_table()
        .to_pandas(date_as_object=False)
    )


def _of_cells(cells: Cells, contract: Contract, columns: list[str]) -> pd.DataFrame:
    rows = cells.accepted
    if contract.segment is not None:
        rows = rows[rows["segment"] == contract.segment]
    # Each measure may come from a table of its own.
    giving = rows.groupby("source")[columns].count().any(axis=1)
    if giving.any():
        rows = rows[rows["source"].isin(giving.index[giving])]
    if "age" in rows:
        rows = rows.groupby(["segment", "origin", "age"], as_index=False).first()
        if contract.latest_diagonal:
            rows = rows.drop_duplicates(["segment", "origin"], keep="last")
    return rows.sort_values(["source", "row"], kind="stable")
