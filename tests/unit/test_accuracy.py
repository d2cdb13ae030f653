"""The default blend against what 25 real books went on to pay. benchmarks/accuracy.py has 200."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from runoff.models.blending.skill import crps, percentile_of
from support.data import DATA, triangle_from_frame
from support.runs import run

ROWS = pd.read_parquet(DATA / "schedule_p_extract.parquet")
TRIANGLES = [triangle_from_frame(rows, name) for name, rows in ROWS.groupby("segment")]
PAID = np.array([triangle.latest_paid.sum() for triangle in TRIANGLES])
OUTCOME = ROWS[ROWS.development == 120].groupby("segment").paid.sum().to_numpy() - PAID


@pytest.fixture(scope="module")
def result():
    return run(*TRIANGLES, models=None, tail={"method": "none"}, simulations=1000)


def lognormal_mack(result):
    """Quantiles of the reserve, with Mack's moments and a lognormal ultimate (Meyers, 2015)."""
    mack = result.table("reserves").query("model == 'mack' and origin.isna()")
    ultimate = (PAID + mack["mean"].to_numpy())[:, None]
    spread = np.sqrt(np.log1p((mack.sd.to_numpy()[:, None] / ultimate) ** 2))
    levels = (np.arange(1000) + 0.5) / 1000
    return (
        ultimate * stats.lognorm.ppf(levels, spread, scale=np.exp(-(spread**2) / 2)) - PAID[:, None]
    )


def test_the_blend_beats_mack_and_its_range_holds(result):
    draws = result.table("simulations").reserve.to_numpy().reshape(len(TRIANGLES), -1)
    premium = np.array([triangle.premium.sum() for triangle in TRIANGLES])
    blend, mack = ((crps(d, OUTCOME) / premium).mean() for d in (draws, lognormal_mack(result)))
    held = np.abs(percentile_of(draws, OUTCOME) - 0.5) <= 0.45
    assert blend / mack < 0.75
    # A true 90% range holds fewer than 20 of 25 outcomes one time in thirty.
    assert held.sum() >= 20
