"""What old origins had paid before a ledger begins, estimated from the increments that it has.

The increments are fitted by the model behind the chain ladder, E[X_ij] = alpha_i beta_j with
Poisson errors. With the fitted early payments put back, volume-weighted link ratios over the known
increments are that model's own, whichever cells are missing.
"""

import numpy as np

from .arrays import Bools, Floats
from .grid import Grid

YEARLY_DRIFT = 0.25
"""Prior standard deviation of the change in log alpha from one origin year to the next. An old
origin that is seen only at ages when little is paid could otherwise be given any size."""
_FIRST_DISPERSION = 0.1
"""As a share of the mean increment, until there are residuals to estimate it from."""
_SETTLED = 0.01
"""The dispersion and the fit are estimated in turn, until the first moves by under this share."""
_PASSES, _NEWTON_STEPS, _TOLERANCE = 20, 50, 1e-10


def expected_paid(grid: Grid, increments: Floats, known: Bools, volume: Floats | None) -> Floats:
    """Fitted cumulative paid in every cell: all NaN if no increment is known."""
    if not known.any():
        return np.full(grid.shape, np.nan)
    known = known & (increments.sum(axis=0, where=known) > 0)
    if not known.any():
        return np.zeros(grid.shape)
    unit = np.abs(increments[known]).mean()
    paid = np.where(known, increments / unit, 0)
    sized = volume is not None and bool((volume > 0).all())
    offset = np.log(volume / volume.mean()) if volume is not None and sized else 0 * paid[:, 0]
    steps = np.diff(np.eye(grid.n_origins), axis=0)
    precision = steps.T @ steps / (YEARLY_DRIFT**2 * grid.origin_months / 12)
    freedom = known.sum() - known.any(axis=0).sum() - known.any(axis=1).sum() + 1

    dispersion, log_alpha, fitted = _FIRST_DISPERSION, offset, paid
    for _ in range(_PASSES):
        log_alpha = _origin_sizes(paid, known, log_alpha, offset, dispersion * precision)
        fitted = _fitted(paid, known, log_alpha)
        pearson, before = ((paid - fitted)[known] ** 2 / fitted[known]).sum(), dispersion
        dispersion = max(pearson / freedom, _TOLERANCE) if freedom > 0 else before
        if abs(dispersion / before - 1) < _SETTLED:
            break
    return unit * fitted.cumsum(axis=1)


def _fitted(paid: Floats, known: Bools, log_alpha: Floats) -> Floats:
    """alpha_i beta_j, where beta_j = sum of X_ij / sum of alpha_i over the known cells of age j."""
    alpha = np.exp(log_alpha)
    return np.outer(alpha, paid.sum(axis=0) / np.where(known.any(axis=0), alpha @ known, 1))


def _origin_sizes(
    paid: Floats, known: Bools, log_alpha: Floats, offset: Floats, penalty: Floats
) -> Floats:
    """Newton's method on the penalised likelihood, with beta at its best for each alpha."""
    by_age = np.where(known.any(axis=0), paid.sum(axis=0), 1)
    for _ in range(_NEWTON_STEPS):
        fitted = _fitted(paid, known, log_alpha) * known
        score = (paid - fitted).sum(axis=1) - penalty @ (log_alpha - offset)
        information = np.diag(fitted.sum(axis=1)) - fitted / by_age @ fitted.T + penalty
        # Adding one to every entry fixes the common scale of the alphas, which is arbitrary.
        step = np.linalg.solve(information + 1, score)
        log_alpha = log_alpha + step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < _TOLERANCE:
            break
    return log_alpha
