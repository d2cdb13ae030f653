"""How much of an ultimate is expected to emerge between two valuations."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.grid import Grid
from ..core.interpolation import monthly_growth
from ..numerics.arithmetic import divide


def expected_emergence(
    ultimate: Floats, to_date: Floats, age: Floats, months: int, ages: Floats, pattern: Floats
) -> Floats:
    """By origin, the movement expected in the next `months`. `pattern` is p at each of `ages`.

    Where p only rises, or only falls, this is the usual

        (ultimate - to_date) (p[age + months] - p[age]) / (1 - p[age])

    That has no bound where a pattern passes through 1, as incurred ones do. So the pattern's own
    movement, ultimate (p[age + months] - p[age]), is taken first. What the ultimate holds beyond
    the pattern then emerges in step with the distance that p travels, up or down.
    """
    ages, pattern = np.append(0, ages), np.append(0, pattern)
    distance = np.abs(np.diff(pattern, prepend=0)).cumsum()
    now, later = (np.interp(at, ages, pattern) for at in (age, age + months))
    gone, going = (np.interp(at, ages, distance) for at in (age, age + months))
    share = divide(going - gone, distance[-1] + abs(1 - pattern[-1]) - gone)
    return ultimate * (later - now) + (ultimate * now - to_date) * share


def monthly_pattern(grid: Grid, ages: Ints, to_ultimate: Floats) -> tuple[Floats, Floats]:
    """Ages one month apart, and the share that is developed at each, through these factors.

    They are interpolated as selections are, so they are the pattern that the methods then use.
    """
    known = to_ultimate > 0
    ages, onward = ages[known], to_ultimate[known]
    if not len(ages):
        return np.zeros(1), np.ones(1)
    growth = monthly_growth(grid, ages, onward[:-1] / onward[1:], int(ages[-1]))[1:]
    to_come = np.append(np.nan_to_num(growth)[::-1].cumsum()[::-1], 0)
    return np.arange(1.0, ages[-1] + 1), np.exp(-to_come) / onward[-1]
