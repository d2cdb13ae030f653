"""The sheets with live formulas, for as many segments as keep the workbook quick."""

from ..report.record import Record
from .blend import blend
from .bounds import detailed
from .case import Case
from .chain_ladder import chain_ladder
from .exhibit import Exhibit
from .expected import expected_methods
from .picks import picks


def workings(record: Record) -> list[Exhibit]:
    if not len(record.table("patterns")):
        return []
    chosen = detailed(record)
    cut = chosen.remark("picked ones come first, then the largest. See report.detailed_segments")
    published = Exhibit("Picks", f"Formulas from the methods' ultimates to the published one{cut}")
    same = ", for the same segments" * bool(cut)
    ladders = {
        basis: Exhibit(
            f"{basis.capitalize()} chain ladder",
            f"Formulas from the {basis} triangle, through its averages, to ultimates{same}",
        )
        for basis in ("paid", "incurred")
    }
    expected = Exhibit("BF", f"Formulas for Bornhuetter-Ferguson, Benktander and Cape Cod{same}")
    blends = Exhibit("Blend", f"Formulas from the models' reserves and weights to the blend{same}")
    for segment in chosen.segments:
        case = Case(record, segment)
        bases = {basis: chain_ladder(sheet, case, basis) for basis, sheet in ladders.items()}
        expected_methods(expected, case, {basis: own for basis, own in bases.items() if own})
        blend(blends, case)
        picks(published, case)
    sheets = [sheet for sheet in (published, *ladders.values(), expected, blends) if sheet.lines]
    for sheet in sheets if cut else ():
        sheet.line()
        sheet.line(f"{cut.removeprefix('. ')}.", "remark")
    return sheets
