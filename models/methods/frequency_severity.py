"""Claim counts times their average size. Friedland (2010), chapter 11, first approach."""

import numpy as np

from ..core.arrays import Floats
from ..development.links import cumulative_of, has_basis
from .projection import Projections


def frequency_severity(data: Projections) -> Floats:
    """Develops the reported counts N, and the severities S = incurred / N, each by itself.

        ultimate = ultimate N x ultimate S

    Without incurred, S is paid per reported claim. The tail is that of the amounts, as it
    includes any late claims.
    """
    triangle, counts = data.triangle, data.of("counts")
    amounts = data.of("incurred" if has_basis(triangle, "incurred") else "paid")
    reported = cumulative_of(triangle, "counts")
    severities = cumulative_of(triangle, amounts.basis) / np.where(reported > 0, reported, np.nan)
    pattern = amounts.refitted(severities).links.shares
    severity = triangle.latest(severities) / pattern[triangle.grid.latest_age]
    severity[(counts.latest == 0) & (amounts.latest == 0)] = 0
    return counts.developed_to_ultimate() / counts.tails * severity * amounts.tails
