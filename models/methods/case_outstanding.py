"""Ultimates from case reserves. Friedland (2010), chapter 12."""

import numpy as np

from ..core.arrays import Floats
from ..development.averages import average_ratio
from .projection import Projections


def case_outstanding(data: Projections) -> Floats:
    """Runs the case reserves R off, with two ratios averaged at each age j:

        paid in the period = a[j] R[j]        R[j + 1] = b[j] R[j]

    The ultimate is paid plus case reserves at the last age, times the incurred tail.
    """
    paid, incurred = data.paid_and_incurred()
    triangle, own, case = data.triangle, data.of("incurred"), incurred - paid
    grid, selections = triangle.grid, triangle.selections
    used = selections.allowed(grid, "paid", "incurred")[:, 1:]
    used &= np.isfinite(np.diff(paid) + np.diff(case))
    average = selections.of("incurred").average
    # Where no origin shows what becomes of a case reserve, it stands.
    a = np.nan_to_num(average_ratio(np.diff(paid), case[:, :-1], used, average), nan=0)
    b = np.nan_to_num(average_ratio(case[:, 1:], case[:, :-1], used, average), nan=1)
    cost = np.ones(grid.n_ages)  # of each unit of case reserve, by age
    for j in reversed(range(grid.n_ages - 1)):
        cost[j] = a[j] + b[j] * cost[j + 1]
    at_last_age = triangle.latest(paid) + triangle.latest(case) * cost[grid.latest_age]
    return grid.exposed * at_last_age * own.tails


def case_outstanding_factor(data: Projections) -> Floats:
    """Needs no history, only the shares p and r of the ultimate that are paid and reported:

        unpaid = case reserves x (1 - p) / (r - p)

    An origin with reporting to come has no ultimate unless r is above p.
    """
    paid, incurred = data.of("paid"), data.of("incurred")
    p, r, earned = paid.developed, incurred.developed, incurred.earned
    factor = np.where(r == earned, 1, (earned - p) / np.where(r > p, r - p, np.nan))
    case = incurred.latest - paid.latest
    return paid.latest + np.where(case == 0, 0, case * factor)
