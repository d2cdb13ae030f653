"""Quick random variates for the models' draws, shaped (rows, draws)."""

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats


def normals(rng: np.random.Generator, rows: int, n: int) -> NDArray[np.float32]:
    """Standard normals in antithetic pairs: the second half of the draws mirrors the first.

    Single precision is ample beside Monte Carlo error, and lets numpy vectorise the Box-Muller
    transform, which is then about twice as fast as its own generator.
    """
    half = (n + 1) // 2
    pairs = (rows * half + 1) // 2
    bits = rng.bit_generator.random_raw(pairs).view(np.uint32).reshape(2, pairs)
    uniform = (bits >> 1).view(np.int32).astype(np.float32)
    radius, angle = uniform
    radius += 0.5
    radius *= 2.0**-31
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    angle *= np.float32(2 * np.pi * 2.0**-31)
    values = np.empty((2, pairs), np.float32)
    np.cos(angle, out=values[0])
    np.sin(angle, out=values[1])
    values *= radius

    draws = np.empty((rows, n), np.float32)
    draws[:, :half] = values.ravel()[: rows * half].reshape(rows, half)
    np.negative(draws[:, : n - half], out=draws[:, half:])
    return draws


def single(values: Floats) -> Floats:
    """In single precision, with a last axis along which draws can run."""
    return values.astype(np.float32)[..., None]


def unit_lognormal(variance: float, noise: Floats) -> Floats:
    """Standard normals turned into multipliers with mean 1 and the given variance."""
    spread = float(np.log1p(variance))
    return np.exp(spread**0.5 * noise - spread / 2)
