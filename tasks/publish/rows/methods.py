"""Rows of a segment's methods."""

import numpy as np

from ....models import Declined
from ....models.methods import ultimates_by_method
from ...judgement.stage import Segment
from . import TableRows


def method_rows(segment: Segment) -> TableRows:
    origins = [*segment.triangle.grid.origins, None]
    for name, outcome in ultimates_by_method(segment.triangle).items():
        if not isinstance(outcome, Declined):
            ultimates = np.append(outcome, outcome.sum())
            yield "methods", {"method": name, "origin": origins, "ultimate": ultimates}
