"""Warnings about a ledger that no single row reveals."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...data_contracts.messages import Message
from ...models.core.arrays import Bools, Ints
from ...models.core.grid import month_number
from ..ingest.engine import first
from ..ingest.findings import counted, setting
from ..validate.ledger import STRAY_YEARS
from ..validate.ledger_rows import Ledger
from .accepted import Claims

MANY_ROWS = 50
"""Enough transactions for a pattern in their case reserves not to be chance."""


def tally(
    counts: Counter[str], opens: Bools, day: Ints, levels: dict[str, Ints], paid: Ints
) -> None:
    """Count what the warnings need, over some claims' rows in order."""
    follows = ~opens[1:] & (paid[:-1] > 0)
    counts["recoveries"] += _count(paid < 0)
    counts["payments"] += _count(paid != 0)
    counts["twins"] += _twins(np.append(False, ~opens[1:] & (day[1:] == day[:-1])), paid)
    counts["follows"] += _count(follows)
    counts["rises"] += _count(follows & (paid[1:] > paid[:-1]))
    counts["falls"] += _count(follows & (paid[1:] < paid[:-1]))
    if "case_reserve" in levels:
        last = np.append(opens[1:], True)
        case = levels["case_reserve"][last]
        fell = ~opens[1:] & (levels["case_reserve"][1:] < levels["case_reserve"][:-1])
        counts["reserve_falls"] += _count(fell)
        counts["later_rows"] += _count(~opens)
        counts["positive"] += _count(case > 0)
        counts["negative"] += _count(case < 0)
        if "closed_count" in levels:
            counts["reserved"] += _count((case > 0) & (levels["closed_count"][last] > 0))


def _twins(same_day: Bools, paid: Ints) -> int:
    """Payments equal to an earlier one of the same claim and day."""
    crowded = (same_day | np.append(same_day[1:], False)) & (paid != 0)
    days, amounts = np.cumsum(~same_day)[crowded], paid[crowded]
    order = np.lexsort((amounts, days))
    return _count((np.diff(days[order]) == 0) & (np.diff(amounts[order]) == 0))


def _count(flags: Bools) -> int:
    return int(np.count_nonzero(flags))


def review_claims(claims: Claims, in_components: bool) -> list[Message]:
    single = claims.ledger.numbered and not in_components
    warnings = [*_dates(claims), *(_numbers(claims) if single else ())]
    return [Message("warning", check, message) for check, message in warnings]


def negative_segment(claims: Claims) -> str | None:
    """The first whose paid to date is negative."""
    query = "select segment from claims group by 1 having sum(paid) < 0 order by 1"
    return next(iter(first(claims.connection, query)), None)


def review_amounts(ledger: Ledger, counts: Counter[str], negative: str | None) -> list[Message]:
    warnings = list(_amounts(ledger, counts, negative))
    notes = {}
    if count := counts["recoveries"]:
        notes["recoveries"] = f"paid is net of {counted(count, 'negative payment')}"
    if (count := counts["twins"]) and ledger.numbered:
        message = (
            f"{count:,} of {counted(counts['payments'], 'payment')} equal another of the same "
            "claim and day, and all are counted; check that no extract was included twice"
        )
        if count >= max(3, 0.1 * counts["payments"]):
            warnings.append(("equal_payments", message))
        else:
            notes["equal_payments"] = message
    balances = "status" in ledger.columns or not all(ledger.incremental.values())
    if balances and "sequence" not in ledger.columns:
        notes["same_day_order"] = (
            "there is no sequence column, so of a claim's rows on one day the last in the file "
            "(files in name order) gives its balance and status"
        )
    return [
        *(Message("warning", check, message) for check, message in warnings),
        *(Message("note", check, message) for check, message in notes.items()),
    ]


def _amounts(
    ledger: Ledger, counts: Counter[str], negative: str | None
) -> Iterator[tuple[str, str]]:
    follows, incremental = counts["follows"], ledger.incremental
    rising = counts["rises"] >= max(3, 0.25 * follows) and counts["falls"] <= 0.1 * follows
    if incremental["paid"] and rising:
        yield (
            "running_total",
            "paid is summed, but it seldom falls from one row of a claim to the next, so it looks "
            f"like a running total; if it is, set {setting('input.amounts', 'cumulative')}",
        )
    if negative is not None:
        yield (
            "negative_paid",
            f"paid to date is negative in segment '{negative}': payments should be positive, "
            "and recoveries negative",
        )
    if counts["positive"] and counts["later_rows"] >= MANY_ROWS and not counts["reserve_falls"]:
        yield (
            "undated_case_reserves",
            "no case reserve ever falls, so they look like today's only, which makes past incurred "
            "wrong; give the balance after each transaction, or leave them out with "
            "--column case_reserve=",
        )
    if counts["reserved"]:
        count = counted(counts["reserved"], "closed claim")
        yield "closed_with_reserve", f"incurred includes case reserves left on {count}"
    if counts["negative"] and "incurred" in incremental:
        count = counted(counts["negative"], "claim")
        yield "negative_case_reserve", f"incurred is below paid to date on {count}"
    if counts["negative"] and incremental.get("case_reserve"):
        count = counted(counts["negative"], "claim")
        yield "negative_case_reserve", f"case movements sum to less than zero on {count}"


def _dates(claims: Claims) -> Iterator[tuple[str, str]]:
    connection, ledger = claims.connection, claims.ledger
    (last,) = first(connection, f"select max(transaction_date) from {ledger.accepted}")
    if month_number(ledger.valuation) - month_number(last) >= 2:
        yield "stale", f"there is no transaction between {last} and {ledger.valuation}"
    stray = first(
        connection,
        f"""select claim_id, accident_date from claims where year(accident_date) in (
                select year from (select distinct year(accident_date) as year from claims)
                qualify lead(year) over (order by year) - year > {STRAY_YEARS})
            order by accident_date, claim_id limit 1""",
    )
    if stray:
        yield (
            "stray_accident_date",
            f"claim {stray[0]} has its accident on {stray[1]}, over {STRAY_YEARS} years before "
            "the next: is the year mistyped?",
        )
    if "report_date" in ledger.columns:
        count, claim = first(
            connection, "select count(*), min(claim_id) from claims where two_reports"
        )
        if count:
            message = f"the earlier of two report dates is used for {counted(count, 'claim')}"
            yield "two_report_dates", f"{message}, such as {claim}"


def _numbers(claims: Claims) -> Iterator[tuple[str, str]]:
    """One claim under two names would have its case reserve counted twice."""
    tidied = (
        "case when prefix(claim_id, '0') or suffix(claim_id, '.0') "
        "then regexp_replace(lower(claim_id), '^0+|\\.0$', '', 'g') else lower(claim_id) end"
    )
    query = f"select hash({tidied}, accident_date) as n from claims"
    numbers = claims.connection.execute(query).fetchnumpy()["n"]
    if alike := _count(np.diff(np.sort(numbers)) == 0):
        (claim,) = first(
            claims.connection,
            f"select min(claim_id) from claims group by {tidied}, accident_date "
            "having count(*) > 1 order by 1 limit 1",
        )
        yield (
            "split_claim",
            f"{counted(alike, 'claim')}, such as {claim}, share an accident date and a number "
            "with another, but for segment, case or leading zeros; each is counted apart",
        )
