"""Headers that are not listed in `data_contracts.roles`, but whose words leave little doubt."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from ....data_contracts.vocabulary import WORD, english

_FILLER = re.compile(
    r"\b((loss(es)?|claims?) (and |incl |including )?(alae|lae|dcce?|expenses?)|"
    r"cumulative|cumul|cum|incremental|increments?|incr|total|to date|itd|inception|loss(es)?|"
    r"claims?|amounts?|amt|gross|net|direct|of|in|the|usd|eur|gbp|chf|cad|aud|thousands|millions)\b"
)
_SPAN = "years?|yrs?|quarters?|qtrs?|months?|mths?|mos|periods?|half year"
_COUNT = "counts?|cnt|cts?|numbers?|num|no|nbr"
_DATE = "date|dt"
_CASE = (
    "case( (reserves?|estimates?|os|o s|outstanding))?|(outstanding|os|o s)( (case )?reserves?)?"
)
_INCURRED = "(case )?(incurred|incd)|case reported"

TRIANGLE = {
    "origin": "(accident|acc|origin|occurrence|injury|underwriting|uw|u w|policy|report|reporting|"
    f"notification|incurred) ({_SPAN})|({_SPAN}) (accident|origin|occurrence)",
    "development": f"(({_SPAN}) )?(dev|devt|development|maturity|age|lag|delay|duration)"
    f"( (age|lag))?( ({_SPAN}))?|months",
    "valuation": f"(valuation|val|evaluation|eval|calendar|cal|payment|transaction|accounting) "
    f"({_SPAN}|{_DATE})|evaluation|valued( as)?( at)?|as( at)?( date)?",
    "paid": "paid|payments?|pd",
    "incurred": _INCURRED,
    "reported": "reported|rptd",
    "case_reserve": _CASE,
    "reported_count": f"((reported|incurred|notified) )?({_COUNT})|({_COUNT}) (reported|notified)",
    "closed_count": f"(closed|settled) ({_COUNT})|({_COUNT}) (closed|settled)",
    "premium": r"(earned )?prem(iums?)?( earned)?|[gn]?ep",
    "exposure": r"(earned )?exposures?( \w+)?|(earned )?payroll",
    "amount": "values?|",
}
LEDGER = {
    "claim_id": "id|key|code|file (no|number)",
    "accident_date": f"(accident|occurrence|incident|event|injury) ({_DATE})|"
    f"({_DATE}) (accident|occurrence|incident|event|injury|service)|doi|"
    f"(incurred|service) ({_DATE}|month)",
    "transaction_date": "(transaction|trans|payment|pay|paid|posting|posted|post|check|cheque|"
    f"process|processed|booked|gl) ({_DATE})|({_DATE}) (transaction|payment)",
    "report_date": f"(report|reported|notified|notice|rpt) ({_DATE})|({_DATE}) (report|notice)",
    "paid": "paid|payments?|pd",
    "incurred": _INCURRED,
    "case_reserve": _CASE,
}
UNDERWRITING = "underwriting|uw|u w|uwy|uy|yoa|year of account|policy (year|yr|quarter|month)"
OTHER_DATES = re.compile("(?i)clos|open|birth|hire|policy|expir|entered|received|return")
"""In the headers of dates that are neither a claim's accident nor its transactions'."""

_NAMES_CLAIM = re.compile(r"\b(claim|file)\b")
_NAMES_AMOUNT = re.compile(r"\b(values?|amounts?|amt|loss(es)?|incremental|cumulative)\b")
_INCREMENTAL = re.compile(
    r"\b(incr|incremental|increments?|movements?|changes?|non cumulative|in (the )?period)\b"
)
_CUMULATIVE = re.compile(r"\b(?<!non )(cum|cumul|cumulative|to date|itd)\b")


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """The words of a header or title in lower case, parted at capitals too: `CumPaid_B`."""
    text = unicodedata.normalize("NFKC", english(text)).replace("&", " and ").replace("#", " no ")
    return " ".join(WORD.findall(text)).lower()


def loose_role(header: str, patterns: Mapping[str, str]) -> str | None:
    """The role of a header such as `Cumulative Paid Loss & ALAE ($000)`."""
    header = re.sub(r"[(\[][^)\]]*000[^)\]]*[)\]]|'?\b000'?s?\b", "", header)
    if re.search(r"[\d%]", header):
        return None
    core = " ".join(_FILLER.sub("", said := words(header)).split())
    role = next((role for role, pattern in patterns.items() if re.fullmatch(pattern, core)), None)
    needs = {"claim_id": _NAMES_CLAIM, "amount": _NAMES_AMOUNT}.get(role or "")
    return None if needs and not needs.search(said) else role


def is_written_premium(header: str) -> bool:
    core = " ".join(_FILLER.sub("", words(header)).split())
    return bool(re.fullmatch("written prem(iums?)?|prem(iums?)? written|[gn]?wp", core))


def reinsurance_basis(header: str) -> str | None:
    found = re.search(r"\b(gross|net|direct)\b", words(header))
    return found[1] if found else None


def says_incremental(text: str) -> bool | None:
    """Whether a header or title speaks of changes or of amounts to date; None if of neither."""
    changes, to_date = (bool(form.search(words(text))) for form in (_INCREMENTAL, _CUMULATIVE))
    return None if changes == to_date else changes
