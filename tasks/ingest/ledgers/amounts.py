"""Which of a ledger's columns are its amounts, and whether they are changes or amounts to date."""

from dataclasses import replace

from ....data_contracts.settings import Settings
from ..amounts import Amounts, usable
from ..engine import Connection, first
from ..findings import Choices, ask, counted, setting
from ..layouts.headers import Layout
from ..layouts.loose import says_incremental
from ..raw import RawTable

_SELDOM = 0.1
"""Amounts to date fall, or incurred to date is below paid, on under this share of rows."""
_MOSTLY = 0.7
_MEANINGS = {
    "incurred": "each claim's incurred to date",
    "paid_to_date": "each claim's paid to date",
    "paid": "a payment",
}
_FOLLOWED_ROWS = 20
"""Among so many later rows of claims, some claim's incurred would have changed."""


def choose_payments(
    connection: Connection, table: RawTable, layout: Layout, amounts: Amounts
) -> None:
    """Of two columns that could be the payments, pass over the running total of the other."""
    named, rival = layout.columns["paid"], layout.rivals[0]
    claim = layout.columns.get("claim_id", layout.columns["accident_date"])
    (share,) = first(
        connection,
        f"""select avg(reached::int) from (
                select bool_or(abs(a - total) <= 0.02 * abs(total)) as reached
                from (select c{claim} as claim,
                             {usable(amounts.number(named))} as a,
                             {usable(amounts.number(rival))} as b,
                             sum(b) over (partition by claim) as total
                      from {amounts.prepared(table.relation, (named, rival))})
                group by claim having count(*) filter (b <> 0) > 1)""",
    )
    name, other = table.headers[named], table.headers[rival]
    if (share or 0) > 0.5:
        layout.columns["paid"] = rival
        message = f"'{name}' is a running total of '{other}', so '{other}' is summed as paid"
    else:
        message = f"'{name}' is summed as paid, but '{other}' could be the payments too"
    table.also_used.update(layout.rivals, [named])
    table.warn("two_paid_columns", f"{message}; choose with --column paid=HEADER", name)


def settle_amounts(
    connection: Connection,
    table: RawTable,
    layout: Layout,
    amounts: Amounts,
    settings: Settings,
    day: str,
) -> dict[str, bool]:
    """Leave at most one column as `paid` and one as `case_reserve`; say which hold changes.

    `day` is SQL for a row's date.
    """
    options, columns = settings.input, layout.columns
    if options.transaction_types and "transaction_type" in columns and "paid" in columns:
        columns.setdefault("amount", columns.pop("paid"))
    only_amount = "amount" in columns and not columns.keys() & {"paid", "paid_to_date"}
    if only_amount and "transaction_type" not in columns:
        columns["paid"] = columns["amount"]
        if not options.amounts and _looks_running(connection, table, layout, amounts, "paid", day):
            header = table.headers[columns["paid"]]
            raise ask(
                f"{table.name}: '{header}' follows on from one row of a claim to the next, so it "
                "looks like an amount to date, not a payment",
                {f"it is {x}": {"input.columns": {role: header}} for role, x in _MEANINGS.items()},
            )
        message = (
            "every amount is taken as a payment; confirm with --column paid=HEADER, or name the "
            "column of types with --column transaction_type=HEADER"
        )
        table.warn("untyped_amounts", message, table.headers[columns["paid"]])
    if "paid" in columns or not only_amount:
        columns.pop("amount", None)
        columns.pop("transaction_type", None)

    paid_changes = options.amounts != "cumulative"
    if "paid" in columns and not options.amounts:
        said = says_incremental(table.headers[columns["paid"]])
        if said is None and layout.loss_run and "paid_to_date" not in columns:
            said = _paid_falls(connection, table, layout, amounts, day)
        paid_changes = said is not False

    incremental = {}
    for role, other, changes in (
        ("paid", "paid_to_date", paid_changes),
        ("case_reserve", "case_movement", options.case_reserves == "movements"),
    ):
        other_changes = other == "case_movement"
        # Given both forms, the settings say which to take, not what the other one holds.
        asked = other in options.columns or (
            changes == other_changes and role not in options.columns
        )
        if other in columns and (role not in columns or asked):
            table.also_used.add(columns.get(role, columns[other]))
            columns[role], changes = columns[other], other_changes
        if other in columns:
            table.also_used.add(columns.pop(other))
        if role in columns:
            incremental[role] = changes
    if "incurred" in columns and not columns.keys() & {"paid", "amount"}:
        if "case_reserve" in columns:
            columns.pop("incurred")
        else:
            incremental["incurred"] = _changes_alone(
                connection, table, layout, amounts, settings, day
            )
    elif "incurred" in columns:
        has_reserves = columns.keys() & {"case_reserve", "amount"}
        if incremental == {"paid": False, "case_reserve": False}:
            _compare_with_incurred(connection, table, layout, amounts)
        if (has_reserves and ("incurred" not in options.columns or "amount" in columns)) or (
            changes := _incurred_changes(connection, table, layout, amounts, incremental)
        ) is None:
            table.also_used.add(columns.pop("incurred"))
        else:
            incremental = {r: c for r, c in incremental.items() if r == "paid"} | {
                "incurred": changes
            }
            if "case_reserve" in columns:
                table.also_used.add(columns.pop("case_reserve"))
    for role, changes in incremental.items():
        held = "the change made by each row" if changes else "the claim's amount to date"
        table.read_as.append(f"{role} is {held}")
    return incremental


def _numbers(table: RawTable, layout: Layout, amounts: Amounts, **roles: str) -> str:
    """SQL for each row's `claim`, and these roles' amounts under the names given."""
    columns = layout.columns
    read = "".join(f", {usable(amounts.alone(columns[role]))} as {x}" for x, role in roles.items())
    claim = table.text(columns.get("claim_id", columns["accident_date"]))
    return f"(select *, {claim} as claim{read} from {table.relation})"


def _looks_running(
    connection: Connection, table: RawTable, layout: Layout, amounts: Amounts, role: str, day: str
) -> bool:
    """Whether a claim's amounts mostly rise, or stay near the one before. Payments do neither."""
    if "claim_id" not in layout.columns:
        return False
    rows = _numbers(replace(table, relation=table.sample), layout, amounts, x=role)
    count, rises, near = first(
        connection,
        f"""select count(*), avg((x > before)::int), avg((x / before between 0.8 and 1.25)::int)
            from (select x, lag(x) over (partition by claim order by {day}) as before
                  from {rows} where x <> 0) where before > 0 and x <> before""",
    )
    # Half would rise by chance, with a standard error of a half over the root of the count.
    return count > 2 and (rises >= max(_MOSTLY, 0.5 + count**-0.5) or near >= _MOSTLY)


def _changes_alone(
    connection: Connection,
    table: RawTable,
    layout: Layout,
    amounts: Amounts,
    settings: Settings,
    day: str,
) -> bool:
    """Whether incurred holds changes, where there is no paid to judge it by."""
    header = table.headers[layout.columns["incurred"]]
    if given := settings.input.amounts:
        return given == "incremental"
    if (said := says_incremental(header)) is not None or layout.loss_run:
        return bool(said)
    rows = _numbers(table, layout, amounts, x="incurred")
    below, again = first(
        connection, f"select avg((x < 0)::int), count(*) > count(distinct claim) from {rows}"
    )
    if (below or 0) > _SELDOM or not again:
        return True
    if _looks_running(connection, table, layout, amounts, "incurred", day):
        message = (
            f"'{header}' follows on from row to row, so it is read as each claim's incurred to "
            f"date; otherwise set {setting('input.amounts', 'incremental')}"
        )
        table.warn("incurred_form", message, header)
        return False
    forms = {"each claim's amount to date": "cumulative", "the change made by a row": "incremental"}
    choices: Choices = {f"it is {x}": {"input.amounts": form} for x, form in forms.items()}
    raise ask(f"{table.name}: '{header}' could be amounts to date or changes", choices)


def _compare_with_incurred(
    connection: Connection, table: RawTable, layout: Layout, amounts: Amounts
) -> None:
    rows = _numbers(table, layout, amounts, paid="paid", os="case_reserve", incurred="incurred")
    count, claim = first(
        connection, f"select count(*), min(claim) from {rows} where abs(incurred - paid - os) > 1.5"
    )
    if count:
        message = (
            f"it is not paid plus case reserves on {counted(count, 'row')}, such as of claim "
            f"{claim}, so it may include IBNR or expenses. It is used only if --column names it"
        )
        table.warn("incurred_disagrees", message, table.headers[layout.columns["incurred"]])


def _paid_falls(
    connection: Connection, table: RawTable, layout: Layout, amounts: Amounts, day: str
) -> bool:
    """Whether a loss run's paid holds each period's payments, which often fall, and not totals."""
    rows = _numbers(table, layout, amounts, paid="paid")
    (share,) = first(
        connection,
        f"""select avg((paid < before)::int) from (
                select paid, lag(paid) over (partition by claim order by {day}) as before
                from {rows}) where before > 0""",
    )
    falls, header = (share or 0) > _SELDOM, table.headers[layout.columns["paid"]]
    reading = "the payments since the last valuation" if falls else "each claim's paid to date"
    message = (
        f"'{header}' {'often' if falls else 'seldom'} falls, so it is read as {reading}; otherwise "
        f"set {setting('input.amounts', 'cumulative' if falls else 'incremental')}"
    )
    table.warn("running_total", message, header)
    return falls


def _incurred_changes(
    connection: Connection,
    table: RawTable,
    layout: Layout,
    amounts: Amounts,
    incremental: dict[str, bool],
) -> bool | None:
    """Whether incurred holds changes; None if it is of no use, being only today's on every row."""
    header = table.headers[layout.columns["incurred"]]
    if (said := says_incremental(header)) is not None:
        return said
    rows, later, varying, below = first(
        connection,
        f"""select sum(n), sum(n - 1), sum((low < high)::int), sum(below) from (
                select count(*) as n, min(incurred) as low, max(incurred) as high,
                       count(*) filter (incurred < 0 or incurred < paid - 0.01) as below
                from {_numbers(table, layout, amounts, incurred="incurred", paid="paid")}
                where incurred is not null group by claim)""",
    )
    if not rows:
        return None
    if later >= _FOLLOWED_ROWS and not varying:
        message = f"'{header}' never changes on a claim, so it is only today's, and is not used"
        table.warn("amount_not_used", message, header)
        return None
    if not incremental.get("paid", True):
        return False
    changes = below > _SELDOM * rows
    message = (
        f"'{header}' is taken as {'changes' if changes else 'amounts to date'}, "
        "going by its size beside paid; a header with 'to date' or 'change' in it would settle this"
    )
    table.warn("incurred_form", message, header)
    return changes
