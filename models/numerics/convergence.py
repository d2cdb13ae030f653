"""Has a Markov chain Monte Carlo run converged? Draws are shaped (chains, iterations, ...)."""

import numpy as np

from ..core.arrays import Floats


def _halves(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """The chains cut in two and centred, the variance within them, and the pooled variance."""
    draws = np.asarray(draws, dtype=float)
    if draws.ndim < 2 or draws.shape[1] < 4:
        raise ValueError(
            "draws must be shaped (chains, iterations, ...), with 4 or more iterations"
        )
    n = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :n], draws[:, -n:]]) - draws[0, 0]
    means = halves.mean(axis=1, keepdims=True)
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    return halves - means, within, within * (n - 1) / n + means[:, 0].var(axis=0, ddof=1)


def split_r_hat(draws: Floats) -> Floats:
    """Pooled over within-chain standard deviation: near 1 at convergence, and 1 for a constant."""
    _, within, pooled = _halves(draws)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(pooled > 0, np.sqrt(pooled / within), 1.0)


def effective_sample_size(draws: Floats) -> Floats:
    """How many independent draws would estimate the mean as well; at most the number given."""
    centred, within, pooled = _halves(draws)
    chains, n = centred.shape[:2]
    power = np.abs(np.fft.rfft(centred, 2 * n, axis=1)) ** 2
    autocovariance = np.fft.irfft(power.mean(axis=0), axis=0)[:n] / n
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = np.where(pooled > 0, 1 - (within - autocovariance) / pooled, 0.0)
    correlation[0] = 1
    # Geyer's initial monotone sequence: sums of adjacent lags, kept positive and falling.
    pairs = correlation[: n - 1 : 2] + correlation[1::2]
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=0).sum(axis=0) - 1
    return chains * n / np.maximum(time, 1)
