"""The one-year prediction error of the paid chain ladder, in closed form."""

import numpy as np

from ..core.forecast import PredictionError
from ..core.triangle import Triangle
from ..development.links import paid_links
from ..development.patterns import to_last_age
from ..families.classical.mack import Mack
from ..numerics.arithmetic import ratio


def one_year_error(triangle: Triangle) -> PredictionError:
    """Standard error of the claims development result. It declines where `mack` does.

    On an annual triangle this is Merz and Wüthrich's (2008) linear approximation. The same
    expansion covers a year of several diagonals, and the exposed share of the newest origin.
    """
    Mack().fit(triangle)
    grid, links = triangle.grid, paid_links(triangle)
    start = links.project(triangle.latest_paid)[:, :-1] * grid.exposed[:, None]
    months = grid.period[:, 1:] * grid.step_months
    soon, later = start * ((months > 0) & (months <= 12)), start * (months > 12)
    joins = triangle.selections.allowed(grid)[:, 1:] & ~links.selected
    joins &= (grid.exposed == 1)[:, None]
    joining = soon * joins

    # A surprise in next year's link moves its own origin's ultimate by `onward`. It also enters
    # the link's factor with weight `credibility`, which moves the origins that reach it later.
    onward = to_last_age(links.factors)[1:]
    credibility = ratio(np.ones(1), links.growth.volume + joining.sum(axis=0))
    process = links.growth.variance * onward**2
    estimation = (links.growth.standard_error * onward) ** 2

    own = abs(soon) @ process + soon**2 @ estimation
    factor_move = abs(joining).sum(axis=0) * process + joining.sum(axis=0) ** 2 * estimation
    by_origin = own + (later * credibility) ** 2 @ factor_move
    reach = 1 + joins * later.sum(axis=0) * credibility
    total = (reach**2 * abs(soon)).sum(axis=0) @ process
    total += (reach * soon).sum(axis=0) ** 2 @ estimation
    return PredictionError(np.sqrt(by_origin), float(np.sqrt(total)))
