"""How good forecasts turned out to be: accuracy, calibration, and doubt about a comparison."""

import numpy as np

from ..core.arrays import Floats


def crps(draws: Floats, actual: Floats) -> Floats:
    """Continuous ranked probability score of each row of draws; lower is better."""
    ordered, n = np.sort(draws, axis=-1), draws.shape[-1]
    spread = ordered @ (2 * np.arange(1, n + 1) - n - 1) / n**2
    return np.abs(ordered - actual[..., None]).mean(axis=-1) - spread


def percentile_of(draws: Floats, actual: Floats) -> Floats:
    """Share of each row of draws below the outcome, ties counting half."""
    outcome = actual[..., None]
    return ((draws < outcome).mean(axis=-1) + (draws <= outcome).mean(axis=-1)) / 2


def distance_from_uniform(percentiles: Floats) -> float:
    """The Kolmogorov-Smirnov statistic; percentiles are uniform when ranges are right."""
    n = len(percentiles)
    above = np.arange(1, n + 1) / n - np.sort(percentiles)
    return float(max(above.max(), (1 / n - above).max()))


def ratio_interval(
    loss: Floats, baseline: Floats, rng: np.random.Generator, resamples: int = 2000
) -> tuple[float, float]:
    """95% bootstrap interval for mean loss over mean baseline, resampling cases in pairs."""
    picks = rng.integers(len(loss), size=(resamples, len(loss)))
    top, bottom = loss[picks].sum(axis=1), baseline[picks].sum(axis=1)
    if not bottom.any():
        return np.nan, np.nan
    low, high = np.quantile(top[bottom > 0] / bottom[bottom > 0], (0.025, 0.975))
    return float(low), float(high)
