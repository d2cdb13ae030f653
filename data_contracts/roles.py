"""The roles that a column can play, and the headers by which each is recognised."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A header or keyword without case, spaces, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("#", "no")
    text = re.sub(r"(?<=\S)\s*[(\[](\W*|\W*000s?|usd|eur|gbp|chf|months?)[)\]]\s*$", "", text)
    return re.sub(r"[\W_]+", "", text)


def unit(header: str) -> str | None:
    """The currency that a header gives in brackets, or `thousands`."""
    found = re.search(r"(?i)[(\[]\W*?(usd|eur|gbp|chf|[€£]|000)", header)
    names = {"€": "EUR", "£": "GBP", "000": "thousands"}
    return names.get(found[1], found[1].upper()) if found else None


def _headers(**roles: str) -> Mapping[str, frozenset[str]]:
    return {
        role: frozenset(plain(name) for name in [role, *names.split(",")])
        for role, names in roles.items()
    }


_SEGMENT = "lob, line, line of business, reserving class, reserving segment, class of business"
_CURRENCY = "ccy, currency code"
_CASE = """case, case reserves, case balance, case estimate, case outstanding, outstanding,
    outstanding reserve, reserve balance, os, os reserve"""
_CUMULATIVE_PAID = """cumulative paid, cum paid, cum paid loss, cumulative paid loss,
    paid to date, paid cumulative, running paid"""
_SCHEDULE_P_PARTS = ("B", "C", "D", "F2", "H1", "R1")
_INCREMENTAL_PAID = "incremental paid, incremental paid loss, incr paid, paid incremental"
_PAID = "paid loss, paid losses, loss paid, paid amount, amount paid, paid claims, claims paid"
_ACCIDENT = """accident date, loss date, date of loss, dol, date of accident, occurrence date,
    acc date, loss dt, accident year, ay, accident month, accident quarter, accident period"""
_UNDERWRITING = "underwriting year, uw year, uwy, uy, policy year, year of account, yoa"


def _by_part(header: str) -> str:
    """As the Casualty Actuarial Society's files have it: `CumPaidLoss_B`."""
    return ", ".join(f"{header} {part}" for part in _SCHEDULE_P_PARTS)


LEDGER = _headers(
    claim_id="claim, claim no, claim num, claim number, claim nbr, claim ref, claim reference",
    accident_date=_ACCIDENT,
    transaction_date="""trans date, txn date, tran date, trans dt, payment date, paid date,
        date paid, posting date, booking date, accounting date, movement date, transaction month,
        paid month, payment month""",
    paid=f"{_PAID}, {_INCREMENTAL_PAID}, payment, payments, payment amount",
    paid_to_date=_CUMULATIVE_PAID,
    segment=_SEGMENT,
    report_date="""reported date, date reported, reporting date, notification date, date notified,
        report month""",
    case_reserve=_CASE,
    case_movement="case change, reserve change, reserve movement, case reserve change",
    status="claim status",
    amount="transaction amount, trans amount, txn amount",
    transaction_type="type, trans type, txn type, tran type, movement type",
    sequence="""seq, seq no, sequence number, trans num, trans no, transaction no,
        transaction number""",
    transaction_id="trans id, txn id, payment id",
    currency=_CURRENCY,
    incurred="incurred to date, incurred change, change in incurred, incurred movement",
    policy_date=f"""inception date, policy inception, policy inception date, policy start date,
        policy effective date, underwriting period, {_UNDERWRITING}""",
    event="""event id, event code, event name, cat, cat code, cat id, cat event, cat name, cat no,
        catastrophe, catastrophe code, catastrophe id, catastrophe name, catastrophe number""",
    component="cost component",
)
TRIANGLE = _headers(
    origin=f"""{_ACCIDENT}, acc year, acc yr, origin year, origin period, origin date, loss year,
        {_UNDERWRITING}, underwriting period, report year""",
    development="""dev, age, age months, lag, dev lag, development lag, development month,
        development months, dev month, dev months, development period, dev period, maturity,
        development age, development quarter""",
    valuation="""valuation date, valuation year, evaluation date, eval date, as of, as of date,
        as at, calendar year, calendar period, cy, development year, dev year""",
    paid=f"{_PAID}, {_CUMULATIVE_PAID}, {_by_part('cum paid loss')}",
    incremental_paid=_INCREMENTAL_PAID,
    incurred=f"""incurred loss, incurred losses, incur loss, incurred amount, case incurred,
        reported loss, reported losses, cumulative incurred, cum incurred, incurred claims,
        {_by_part("incur loss")}""",
    incremental_incurred="incr incurred, incremental incurred loss",
    case_reserve=_CASE,
    reported_count="""claim count, claim counts, reported claim count, reported claim counts,
        reported counts, number of claims, number reported, no of claims, num claims, claim numbers,
        number of reported claims, number of claims reported, incurred count, incurred counts""",
    closed_count="""closed claim count, closed claim counts, closed counts, settled count, closed,
        closed claims, claims closed, settled counts, settled claim count, number closed,
        number settled, number of closed claims, number of claims closed""",
    premium=f"""premiums, earned premium, earned premiums, net earned premium, earned prem net,
        earned prem, ep, nep, {_by_part("earned prem net")}""",
    exposure="""exposures, earned exposure, earned exposures, payroll, vehicle years, car years,
        earned car years, house years, policy count, policies, population, exposure units""",
    prior_ultimate="prior, a priori, a priori ultimate, expected ultimate, initial expected loss",
    segment=_SEGMENT,
    currency=_CURRENCY,
    reported="reported claims, claims reported, cumulative reported, cum reported",
    bulk_reserve=f"bulk, bulk loss, bulk reserves, bulk and ibnr, {_by_part('bulk loss')}",
    amount="value",
    measure="metric, variable, field, type, data type, amount type, triangle, triangle type, basis",
    component="cost component",
)
ROLES = tuple(dict.fromkeys([*LEDGER, *TRIANGLE]))

MEASURES = ("paid", "incurred", "case_reserve", "reported_count", "closed_count", "bulk_reserve")
"""What a triangle holds by origin and age."""
VOLUMES = ("premium", "exposure", "prior_ultimate")
"""What a triangle holds by origin alone."""
