"""Bornhuetter-Ferguson, Benktander and Cape Cod in formulas, on the chain ladder's pattern.

ultimate = latest + (earned - developed) x expected ultimate - unrecorded
"""

from datetime import date

from ....models.development.priors import PRIOR_YEARS
from ..report.names import title
from .case import ByOrigin, Case, add_totals
from .chain_ladder import Developed
from .exhibit import Exhibit, Line
from .formulas import ONE, Formula, constant, sum_product, total


def expected_methods(sheet: Exhibit, case: Case, bases: dict[str, Developed]) -> None:
    bases = {basis: cells for basis, cells in bases.items() if f"{basis}_bf" in case.methods}
    if bases:
        formula = "Ultimate = amount to date + share still to come x expected ultimate."
        case.head(sheet, "Bornhuetter-Ferguson", formula)
    for basis, developed in bases.items():
        _basis(sheet, case, basis, developed)


def _basis(sheet: Exhibit, case: Case, basis: str, cells: Developed) -> None:
    inputs, known = cells.inputs, case.by("origin", "triangles")
    measures = ("premium", "exposure")
    measure = next((m for m in measures if any(row[m] for row in known.values())), None)
    rate = "Expected loss ratio" if measure == "premium" else "Expected cost per unit"
    bf, benktander, cape_cod = (f"{basis}_{name}" for name in ("bf", "benktander", "cape_cod"))
    headings = [measure and measure.capitalize(), f"{basis.capitalize()} to date", "Developed"]
    headings += ["Still to come"]
    headings += [measure and rate, "Expected ultimate", title(bf)]
    headings += [title(benktander)] * (benktander in case.methods)
    if cape_cod in case.methods:
        headings += [measure and rate, "Expected ultimate", title(cape_cod)]
    sheet.block(f"On {basis}", "Origin", filter(None, headings))

    lines = case.lines(sheet)
    volume = {o: line.given(known[o][measure]) for o, line in lines.items()} if measure else {}
    latest, developed, to_come = {}, {}, {}
    for origin, line in lines.items():
        row = inputs[origin]
        latest[origin] = line.traced(cells.latest[origin], row["latest"], "amount")
        share = 1 / row["to_ultimate"] if row["to_ultimate"] else 0.0
        developed[origin] = line.traced(ONE / cells.to_ultimate[origin], share, "percent")
        to_come[origin] = line.put(constant(row["earned"]) - developed[origin], "percent")

    def loss_ratio(origins: list[date]) -> Formula:
        """Cape Cod: the amounts to date, over the volume that they have used up."""
        counted = [o for o in origins if not inputs[o]["excluded"]] or origins
        amounts, *used = ([column[o] for o in counted] for column in (latest, volume, developed))
        return total(amounts) / sum_product(*used)

    def expected(line: Line, origin: date, name: str, origins: list[date]) -> Formula:
        prior = inputs[origin][name]
        if not volume:
            return line.given(prior)
        size = volume[origin]
        ratio = prior / size.value if prior is not None and size.value > 0 else None
        stated = name == "prior_ultimate" and inputs[origin]["prior_stated"]
        kind = "percent" if measure == "premium" else "number"
        cell = line.traced(None if stated else loss_ratio(origins or case.origins), ratio, kind)
        return line.traced(size * cell, prior, "amount")

    def ultimates(priors: ByOrigin) -> ByOrigin:
        sums = {o: latest[o] + to_come[o] * priors[o] for o in lines}
        early = {o: constant(row["unrecorded"]) for o, row in inputs.items() if row["unrecorded"]}
        return sums | {o: sums[o] - early[o] for o in early}

    priors = {o: expected(line, o, "prior_ultimate", _before(case, o)) for o, line in lines.items()}
    spacer = [None] * bool(volume)
    columns = [
        *[volume] * bool(volume),
        latest,
        None,
        None,
        *spacer,
        priors,
    ]
    columns.append(case.trace(bf, lines, ultimates(priors)))
    if benktander in case.methods:
        whole = {o: latest[o] + (ONE - developed[o]) * priors[o] for o in lines}
        columns.append(case.trace(benktander, lines, ultimates(whole)))
    if cape_cod in case.methods:
        pooled = {o: expected(line, o, "cape_cod_prior", []) for o, line in lines.items()}
        columns += [*spacer, pooled, case.trace(cape_cod, lines, ultimates(pooled))]
    add_totals(sheet, *columns)


def _before(case: Case, origin: date) -> list[date]:
    """The origins whose loss ratio is expected where none is stated."""
    first = origin.replace(year=origin.year - PRIOR_YEARS)
    return [other for other in case.origins if first <= other < origin]
