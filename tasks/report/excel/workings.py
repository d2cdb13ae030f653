"""The sheets with live formulas, for as many segments as keep the workbook quick."""

from ..names import counted
from ..record import Record, segment_rows
from .case import Case
from .chain_ladder import chain_ladder
from .exhibit import Exhibit
from .expected import expected_methods
from .picks import picks

SEGMENTS, TRIANGLE_CELLS = 10, 3_000
"""Unless `report.formula_segments` says how many, no more segments than this get formulas."""


def workings(record: Record) -> list[Exhibit]:
    if not len(record.table("patterns")):
        return []
    sizes = {name: len(rows) for name, rows in segment_rows(record.table("triangles")).items()}
    if wanted := record.manifest["settings"].get("report", {}).get("formula_segments"):
        segments = record.foremost(dict.fromkeys(sizes, 1), wanted)
    else:
        segments = record.foremost(sizes, TRIANGLE_CELLS)[:SEGMENTS]
    cut = ""
    if len(segments) < len(sizes):
        cut = (
            f". Only {counted(len(segments), 'segment')} of {len(sizes):,}, picked ones and then "
            "the largest; report.formula_segments sets how many"
        )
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
    for segment in segments:
        case = Case(record, segment)
        bases = {basis: chain_ladder(sheet, case, basis) for basis, sheet in ladders.items()}
        expected_methods(expected, case, {basis: own for basis, own in bases.items() if own})
        picks(published, case)
    sheets = [sheet for sheet in (published, *ladders.values(), expected) if sheet.lines]
    for sheet in sheets if cut else ():
        sheet.line()
        sheet.line(f"{cut.removeprefix('. ')}.", "remark")
    return sheets
