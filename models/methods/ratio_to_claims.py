"""A component projected as a ratio to the claims.

With r[i, j] = paid component / paid claims, the additive ratio method
takes the ultimate ratio as r[i, latest] + sum over later ages j of the average of
r[k, j] - r[k, j - 1]. The average is weighted by the paid claims.
"""

import numpy as np

from ..core.arrays import Floats
from ..core.triangle import Triangle
from ..numerics.arithmetic import divide


def ultimate_ratios(component: Triangle, claims: Triangle) -> Floats:
    """By origin. One that has paid no claims starts from the average ratio at its age."""
    paid, base = component.completed().paid, claims.completed().paid
    known = np.isfinite(paid) & (base > 0)
    ratios = np.where(known, divide(paid, base), 0)
    used = known[:, 1:] & known[:, :-1] & component.selections.allowed(component.grid)[:, 1:]
    weights = np.where(used, base[:, 1:], 0)
    steps = divide((weights * np.diff(ratios, axis=1)).sum(axis=0), weights.sum(axis=0))
    to_come = np.append(steps[::-1].cumsum()[::-1], 0)
    average = divide(np.where(known, paid, 0).sum(axis=0), np.where(known, base, 0).sum(axis=0))
    return component.latest(np.where(known, ratios, average) + to_come)
