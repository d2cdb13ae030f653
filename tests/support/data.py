"""The papers' triangles, their answer key, and the larger data kept outside the repository."""

import os
import re
from datetime import date
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from runoff.models import Triangle

DATA = Path(__file__).parents[1] / "data"
SHARED = Path(os.environ.get("RUNOFF_SHARED_DATA", Path(__file__).parents[3] / "shared"))


def shared(name):
    """Path of a file that may not be redistributed. Skips the test if it is absent."""
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is not distributed with runoff; set RUNOFF_SHARED_DATA to its folder")
    return SHARED / name


def triangle_from_frame(frame, segment="all"):
    """An annual triangle from long rows, cut at the end of its last origin."""
    data = {
        name: frame.pivot(index="origin", columns="development", values=name).to_numpy()
        for name in ("paid", "incurred")
        if name in frame
    }
    for name in ("premium", "exposure", "prior_ultimate"):
        if name in frame:
            data[name] = frame.groupby("origin")[name].first().to_numpy()
    first = date(int(frame.origin.min()), 1, 1)
    return Triangle.from_array(first_origin=first, segment=segment, **data)


@cache
def paper_triangle(name):
    return triangle_from_frame(pd.read_csv(DATA / f"{name}.csv"))


@cache
def schedule_p(name="panel"):
    """Triangles of `panel` or `all_insurers` by segment, cut at 1997."""
    frame = pd.read_parquet(shared(f"schedule_p/{name}.parquet"))
    return {s: triangle_from_frame(rows, s) for s, rows in frame.groupby("segment")}


def answer_key(source):
    """A paper's testable figures. `expected` is the printed value, or its correction."""
    key = pd.read_csv(DATA / "published.csv", dtype={"origin": str}).fillna({"origin": ""})
    key = key[(key.source == source) & (key.status != "not_reproduced")]
    expected = [
        float(re.search(r"correct=(-?\d+\.?\d*(?:e-?\d+)?)", row.note).group(1))
        if row.status == "erratum"
        else row.value
        for row in key.itertuples()
    ]
    return list(key.assign(expected=expected).itertuples(index=False))
