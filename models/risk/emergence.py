"""How much of an ultimate is expected to emerge between two valuations."""

import numpy as np

from ..core.arrays import Floats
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
