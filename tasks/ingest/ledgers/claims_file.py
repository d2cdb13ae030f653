"""Tables with one row a claim: the details of a ledger's claims, or a loss run at one date."""

import re
from dataclasses import replace
from pathlib import Path

from ....data_contracts.errors import Refused
from ....data_contracts.roles import plain
from ....data_contracts.settings import Settings
from ..dates import parse_period, read_periods
from ..engine import QUICK_PARQUET, Connection, file_literal, first, literal
from ..layouts.headers import LEDGER_AMOUNTS, Layout
from ..layouts.loose import OTHER_DATES, words
from ..raw import RawTable, scratch_file

_OF_TODAY = (*LEDGER_AMOUNTS, "status", "transaction_type", "sequence", "transaction_id")
"""Roles that a list of claims gives only as they stand now, which earlier cells must not see."""
_DATE_IN_TEXT = re.compile(
    r"(?<!\d)(\d{4}[-_.]?\d\d[-_.]?\d\d|\d\d?[-/.]\d\d?[-/.]\d{4}|(\d\d? )?[a-z]{3,9}[ _-]"
    r"(\d\d?, )?\d{4}|\d{4}[-_ ]?q[1-4]|\d{4}[-_]?\d\d|\d{4})(?!\d)",
    re.IGNORECASE,
)


def date_by_title(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings, alone: bool
) -> bool:
    """Give a loss run the valuation date that its sheet, title or file name has, or as_of."""
    if "accident_date" not in layout.columns or not layout.columns.keys() & {*LEDGER_AMOUNTS}:
        return False
    for i in layout.unused(table):
        dated = rf"regexp_matches(c{i}::varchar, '^\d+[-/. ]\w+[-/. ]\d\d|^(19|20)\d{{6}}$')"
        could_be = not OTHER_DATES.search(words(table.headers[i]))
        if could_be and first(connection, f"select 1 from {table.sample} where {dated} limit 1"):
            return False  # These may be the dates of its transactions.
    dated = [t for t in table.titles if re.search(r"(?i)\b(as (of|at)|valu|eval)", t)]
    titles = [re.split(r"(?i)\b(?:as (?:of|at)|valu|eval)", title)[-1] for title in dated]
    as_of = f"as_of {settings.as_of}" if settings.as_of and alone else ""
    for text in (*titles, table.sheet or "", table.file.rpartition("/")[2], as_of):
        found = (_DATE_IN_TEXT.match(text, at) for at in range(len(text)))
        labels = [match[0].replace("_", "-") for match in found if match]
        labels = [x for x in labels if parse_period(x) or parse_period(x, False)]
        if labels and (period := read_periods(labels[:1], table, settings).get(labels[0])):
            listed = f"regexp_matches(c{layout.columns['accident_date']}::varchar, '\\d')"
            table.derive("valuation date", f"case when {listed} then '{period.end}' end", [])
            message = f"its claims are taken as valued at {period.end}, going by '{text.strip()}'"
            table.read_as.append(message)
            by = "as_of" if text == as_of else "its title or name"
            table.warn("dated_by_name", f"with no column of dates, it is dated by {by}")
            return True
    return False


def check_listed_once(connection: Connection, table: RawTable, layout: Layout, staged: str) -> None:
    """Of a claim's several amounts to date at one valuation, only the last would count."""
    twice = first(
        connection,
        f"""select claim_id, transaction_date from {staged} where transaction_date is not null
            group by segment, claim_id, transaction_date having count(distinct paid) > 1
            order by all limit 1""",
    )
    if twice:
        header = table.headers[layout.columns["claim_id"]]
        raise Refused(
            f"{table.name}: claim {twice[0]} has several amounts to date at {twice[1]}. If they "
            "are coverages or claimants, add the column that tells them apart, as in "
            f'--column "claim_id={header}+HEADER"; if the last replaces the others, name what '
            "orders them with --column sequence=HEADER"
        )


def with_details(
    connection: Connection,
    table: RawTable,
    layout: Layout,
    claims: tuple[RawTable, Layout],
    workdir: Path,
) -> RawTable:
    """Transactions, in their order, beside those columns of their claims that they lack."""
    details, theirs = claims
    if "claim_id" not in layout.columns:
        raise Refused(
            f"{table.name} has no claim number by which to find its claims in {details.name}; "
            "name the column with --column claim_id=HEADER"
        )
    own = {plain(name) for name in table.names}
    known = {i for role, i in theirs.columns.items() if role in layout.columns or role in _OF_TODAY}
    known |= {*theirs.segment} if layout.segment else set()
    added = [i for i, n in enumerate(details.names) if n and plain(n) not in own and i not in known]
    keys = [(layout.columns["claim_id"], theirs.columns["claim_id"])]
    if len(layout.segment) == len(theirs.segment):
        keys += zip(layout.segment, theirs.segment, strict=True)
    width = len(table.headers)
    columns = [f"{details.text(b)} as key{n}" for n, (_, b) in enumerate(keys)]
    columns += [f"c{i} as c{width + n}" for n, i in enumerate(added)]
    key = ", ".join(f"key{n}" for n in range(len(keys)))
    listed = f"(select distinct {', '.join(columns)} from {details.relation} where key0 <> '')"
    if twice := first(
        connection,
        f"select {key} from {listed} group by all having count(*) > 1 order by all limit 1",
    ):
        raise Refused(
            f"{details.name} lists claim {twice[0]} more than once, with different details; keep "
            "one row for each claim"
        )
    own_keys = ", ".join(f"{table.text(a)} as key{n}" for n, (a, _) in enumerate(keys))
    rows = f"(select *, {own_keys}, row_number() over () as place from {table.relation})"
    path = scratch_file(workdir)
    connection.execute(
        f"""copy (select * from {rows} left join (select *, true as listed from {listed})
                  using ({key}) order by place) to {literal(path)} ({QUICK_PARQUET})"""
    )
    joined = replace(
        table,
        headers=[*table.headers, *(details.headers[i] for i in added)],
        relation=f"read_parquet({file_literal(path)}, hive_partitioning = false)",
        types=table.types
        | {width + n: details.types[i] for n, i in enumerate(added) if i in details.types},
        aliases=table.aliases | {width + n: details.names[i] for n, i in enumerate(added)},
        in_utc=table.in_utc | {width + n for n, i in enumerate(added) if i in details.in_utc},
        claims_from=details.name,
    )
    joined.read_as.append(f"claims' details are from {details.name}")
    return joined


def review_details(
    connection: Connection, details: RawTable, layout: Layout, staged: list[Path]
) -> int:
    """Say what a table of claims holds that the triangles do not. Returns its number of claims."""
    claim = details.text(layout.columns["claim_id"])
    ledgers = f"read_parquet([{', '.join(map(file_literal, staged))}], union_by_name = true)"
    count, idle = first(
        connection,
        f"""select count(*), count(*) filter (claim not in (select claim_id from {ledgers}
                                                            where claim_id is not null))
            from (select distinct {claim} as claim from {details.relation} where claim <> '')""",
    )
    if idle:
        message = f"claims with no transaction are not counted: {idle:,} of {count:,}"
        details.note("claims_without_transactions", message)
    if today := [f"'{details.headers[i]}'" for r, i in layout.columns.items() if r in _OF_TODAY]:
        message = f"{' and '.join(today)} cannot be dated, so only the transactions' are used"
        details.warn("amount_not_used", message)
    return count
