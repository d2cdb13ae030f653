"""The first sheet: the reserve, what needs attention, and what the other sheets hold."""

from ....data_contracts.messages import Message
from ..report.attention import LABELS, grouped
from ..report.basis import stated_basis
from ..report.headline import headline
from ..report.names import counted
from ..report.record import Record
from ..report.signing import controls_passed, status
from .exhibit import Exhibit
from .order import Arranged

_POINTS = 6
_FIGURES = {
    "paid": "Paid to date",
    "case_reserve": "Case reserves",
    "ibnr": "IBNR",
    "ultimate": "Ultimate",
    "present_value": "Present value of the reserve",
    "change": "Change since the previous run",
}


def overview(record: Record, points: list[Message], others: Arranged) -> Exhibit:
    sheet, whole = Exhibit("Overview", "", widths=(30, 18, 100)), record.whole
    several = len(record.segments) > 1
    scope = f"Portfolio of {len(record.segments):,} segments" if several else whole["segment"]
    name = record.title if scope == "all" else f"{record.title}: {scope}"
    sheet.head(name, stated_basis(record))
    sheet.line(status(record), "bold")
    sheet.line()
    facts = headline(record)
    for label, amount, words in facts:
        line = sheet.line(label, "bold" if label == facts[0].label else "plain")
        line.put(amount)
        line.put(words, "text", "plain")
    for key, label in _FIGURES.items():
        if whole[key] is not None and label not in (fact.label for fact in facts):
            sheet.line(label).put(whole[key])

    groups = grouped(points)
    if groups:
        sheet.block("What needs attention", "Kind", ["At stake"], "What")
    else:
        sheet.line()
        sheet.line("Nothing needs attention: the run has no alerts or warnings.")
    for group in groups[:_POINTS]:
        line = sheet.line(LABELS[group.first.severity])
        line.put(group.amount)
        line.put(group.text(several), "text")
    if len(points) > len(groups[:_POINTS]):
        sheet.line(f"All {counted(len(points), 'point')} are under Points to review.", "remark")

    if controls := controls_passed(record):
        sheet.line(controls, "remark")

    for part, sheets in others.items():
        sheet.block(part.title, "Sheet", [None], "What it holds")
        for other in sheets:
            line = sheet.line(other.name)
            line.put(None)
            line.put(f"{other.about}.", "text")
    sheet.line()
    sheet.line(f"Run {record.manifest['run_id']}", "remark")
    return sheet
