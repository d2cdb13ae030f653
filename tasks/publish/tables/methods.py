"""Rows of a part's methods, what they are built from, and its diagnostics."""

from collections.abc import Mapping

import numpy as np

from ....models import Declined, Grid
from ....models.core.arrays import Floats
from ...segments.part import Part
from ...value.workings import Development, Workings
from . import TableRows
from .fits import cell_columns
from .patterns import pattern_rows


def method_rows(part: Part, workings: Workings) -> TableRows:
    grid = part.data.grid
    yield from _ultimate_rows(grid, workings.methods, workings.priors)
    for own in workings.bases:
        yield from pattern_rows(part, own)
        if own.inputs is not None:
            yield "method_inputs", {"basis": own.basis, "origin": grid.origins, **own.inputs}
        yield from assumption_rows(own)
    yield from diagnostic_rows(grid, workings.diagnostics)


def _ultimate_rows(
    grid: Grid, outcomes: Mapping[str, Floats | Declined], priors: Mapping[str, Floats]
) -> TableRows:
    origins, none = [*grid.origins, None], np.full(grid.n_origins, np.nan)
    given = {name: found for name, found in outcomes.items() if not isinstance(found, Declined)}
    if given:
        rows = {
            "method": [name for name in given for _ in origins],
            "origin": origins * len(given),
            "ultimate": np.concatenate([np.append(found, found.sum()) for found in given.values()]),
            "prior_loss_ratio": np.concatenate(
                [np.append(priors.get(name, none), np.nan) for name in given]
            ),
        }
        yield "methods", rows
    declined = {name: found for name, found in outcomes.items() if isinstance(found, Declined)}
    rows = {
        "method": list(declined),
        "reason": [found.reason for found in declined.values()],
        "message": [found.message for found in declined.values()],
    }
    yield "methods_declined", rows


def assumption_rows(own: Development) -> TableRows:
    for name, verdict in (own.tests or {}).items():
        about = {"basis": own.basis, "test": name, "passed": verdict.passed}
        yield "assumption_tests", about | verdict._asdict()


def diagnostic_rows(grid: Grid, ratios: Mapping[str, Floats]) -> TableRows:
    if ratios:
        cells = np.nonzero(np.isfinite([*ratios.values()]).any(axis=0))
        values = {name: ratio[cells] for name, ratio in ratios.items()}
        yield "diagnostics", {**cell_columns(grid, *cells), **values}
