"""Small inputs for runs of the whole flow."""

import numpy as np
import pandas as pd

from .synthetic import grid_of, synthetic_square

QUICK = {"models": "mack,odp_bootstrap", "simulations": 200, "tail": "none"}
QUICK_FLAGS = [word for name, value in QUICK.items() for word in (f"--{name}", str(value))]


def long_triangles(segments=("home", "motor"), years=7):
    """Annual triangles from 2001, as long rows."""
    grid = grid_of(years)
    origin, age = np.nonzero(~grid.future)
    frames = []
    for seed, segment in enumerate(segments):
        square = synthetic_square(grid, seed)
        columns = {"segment": segment, "origin": 2001 + origin, "development": grid.ages[age]}
        columns["paid"] = square["paid"][origin, age].round(2)
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def write_triangles(path, **shape):
    long_triangles(**shape).to_csv(path, index=False)
    return path
