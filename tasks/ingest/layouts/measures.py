"""What a sheet, a file or a title says that its numbers are."""

import re

from ....data_contracts.roles import TRIANGLE, plain
from ..raw import RawTable
from .loose import says_incremental, words

DERIVED = ""
"""Stands for factors, averages and the like, which are no measure."""
# In order, so that "closed count" and "case incurred" go by their stronger word.
_WORDS = {
    DERIVED: "ldfs?|cdfs?|factors?|ratios?|links?|ata|age to age|average|avg|severity|severities|"
    "frequency|ultimates?|(?<!bulk and )ibnr|open|projected|completed|forecast|per",
    "closed_count": "(closed|settled|paid) (claim )?(counts?|cts?|cnt)|closed|settled",
    "reported_count": "counts?|cts?|cnt|numbers?",
    "bulk_reserve": "bulk",
    "incurred": "incurred|inc(?! paid)|incd|reported (loss|losses|amounts?)",
    "reported": "reported",
    "case_reserve": "case|outstanding|os",
    "paid": "paid|payments?|pd",
    "premium": "premiums?|prem",
    "exposure": "exposures?|payroll",
}
_ASIDE = re.compile(
    r"\b((excl\w*|without|before|net of) (bulk|ibnr)( and ibnr)?|were incurred|"
    r"(incurred|reported) (year|quarter|month|date)|(year|quarter|month) (incurred|reported))\b"
)
"""Phrases that use a measure's word, but are about the origins or about what is left out."""
_BY_CHANCE = re.compile(r"\b(inc|case(?! (reserve|estimate))|os|open|numbers?(?! of)|per|ct|pd)\b")
"""Words that a title may hold for other reasons, as in `Acme Inc`."""
_ABOUT_FORM = re.compile(
    rf"(?i)(?<![^\W_])({'|'.join(w for m, w in _WORDS.items() if m)}|cum|cumulative|incremental|"
    r"incr|loss(es)?|claims?|amounts?|triangles?|tri|data|earned|reserves?|of|by|development|"
    r"sheet ?\d*)(?![^\W_])|\(.*?\)"
)


def measure_in(text: str) -> str | None:
    """The measure that a name or title speaks of; None if it names none, or paid and incurred."""
    said = _ASIDE.sub("", words(text))
    found = [name for name, pattern in _WORDS.items() if re.search(rf"\b({pattern})\b", said)]
    if not found:  # It may be a header, such as `IncurLoss` or `EP`.
        return next((name for name in _WORDS if plain(text) in TRIANGLE.get(name, ())), None)
    if found[0] != DERIVED and "paid" in found and {"incurred", "reported"} & {*found}:
        return None
    return found[0]


def named_measure(table: RawTable, corner: str = "") -> str | None:
    """What a table holds, by its own title if it shares a sheet, then its sheet and its file."""
    titles = [corner, *table.titles]
    sure = [_BY_CHANCE.sub("", words(title)) for title in titles]
    sheet, file = table.sheet or "", table.file.rpartition("/")[2]
    labels = [*sure, sheet] if table.block else [sheet, *sure]
    found = (measure_in(label) for label in (*labels, file, *titles))
    return next((measure for measure in found if measure is not None), None)


def named_incremental(table: RawTable, header: str) -> bool:
    """Whether a column's header, or else a title or a name of its table, speaks of increments."""
    labels = (*table.titles, table.sheet or "", table.file.rpartition("/")[2])
    # In a name, "change" and "movement" are as likely to be about something else.
    labels = (re.sub(r"\b(movement|change)s?\b", "", words(label)) for label in labels)
    said = (says_incremental(text) for text in (header, *labels))
    return next((form for form in said if form is not None), False)


def subject(label: str) -> str:
    """What a name says beside its measure: `Motor` for `Motor - cumulative paid`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label)
    return " ".join(_ABOUT_FORM.sub("", spaced).split()).strip(" -\u2013:,.")
