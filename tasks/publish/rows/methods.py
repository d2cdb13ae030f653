"""Rows of a segment's methods, what they are built from, and its diagnostics."""

from contextlib import suppress

import numpy as np

from ....models import Declined, Triangle
from ....models.core.selections import BASES
from ....models.methods import ultimates_by_method
from ....models.methods.assumptions import assumption_tests
from ....models.methods.berquist_sherman import severity_trend
from ....models.methods.diagnostics import diagnostic_ratios
from ....models.methods.projection import Projection, Projections
from ...judgement.stage import Segment
from . import TableRows
from .fits import cell_columns
from .patterns import pattern_rows


def method_rows(segment: Segment) -> TableRows:
    data = Projections(segment.triangle)
    yield from _ultimate_rows(data)
    for basis in BASES:
        try:
            own = data.of(basis)
        except Declined:
            own = None
        yield from pattern_rows(segment, data.triangle, basis, own)
        if own and basis != "counts":
            yield "method_inputs", _inputs(own) | {"unrecorded": data.unrecorded}
            yield from _test_rows(own)
    yield from _diagnostic_rows(segment.triangle)


def _ultimate_rows(data: Projections) -> TableRows:
    origins, outcomes = [*data.triangle.grid.origins, None], ultimates_by_method(data)
    given = {name: found for name, found in outcomes.items() if not isinstance(found, Declined)}
    if given:
        rows = {
            "method": [name for name in given for _ in origins],
            "origin": origins * len(given),
            "ultimate": np.concatenate([np.append(found, found.sum()) for found in given.values()]),
        }
        yield "methods", rows
    declined = {name: found for name, found in outcomes.items() if isinstance(found, Declined)}
    rows = {
        "method": list(declined),
        "reason": [found.reason for found in declined.values()],
        "message": [found.message for found in declined.values()],
    }
    yield "methods_declined", rows


def _inputs(own: Projection) -> dict[str, object]:
    grid = own.triangle.grid
    rows: dict[str, object] = {
        "basis": own.basis,
        "origin": grid.origins,
        "development": grid.ages[grid.latest_age],
        "latest": own.latest,
        "to_ultimate": 1 / np.where(own.developed > 0, own.developed, np.nan),
        "earned": own.earned,
    }
    with suppress(Declined):
        rows |= {"prior_ultimate": own.prior.prior, "prior_stated": own.prior.stated}
    with suppress(Declined):
        rows["cape_cod_prior"] = own.cape_cod_prior
    if own.basis == "incurred":
        with suppress(Declined):
            rows["severity_trend"] = severity_trend(own.triangle)
    return rows


def _test_rows(own: Projection) -> TableRows:
    cumulative = getattr(own.triangle, own.basis)
    for name, verdict in assumption_tests(own.triangle.grid, cumulative, own.links.used).items():
        about = {"basis": own.basis, "test": name, "passed": verdict.passed}
        yield "assumption_tests", about | verdict._asdict()


def _diagnostic_rows(triangle: Triangle) -> TableRows:
    if ratios := diagnostic_ratios(triangle):
        cells = np.nonzero(np.isfinite([*ratios.values()]).any(axis=0))
        values = {name: ratio[cells] for name, ratio in ratios.items()}
        yield "diagnostics", {**cell_columns(triangle.grid, *cells), **values}
