"""The script that builds the benchmarks' data from the CAS files."""

import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from support.data import DATA, shared

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "build_panel.py"))


@pytest.fixture
def built(tmp_path):
    shutil.copy(DATA / "cases" / "schedule_p_as_filed.csv", tmp_path / "wkcomp_pos.csv")
    SCRIPT["build"](tmp_path, tmp_path)
    return pd.read_parquet(tmp_path / "all_insurers.parquet")


def test_incurred_is_without_bulk_reserves(built):
    assert built.query("origin + development // 12 == 1998").incurred.sum() == 4_512_635


def test_it_gives_the_data_of_the_published_figures(built):
    everyone = pd.read_parquet(shared("schedule_p/all_insurers.parquet"))
    same = everyone[everyone.segment.isin(built.segment)].reset_index(drop=True)
    pd.testing.assert_frame_equal(built, same, check_dtype=False)
    panel = {f"{line}-{code}" for line, codes in SCRIPT["PANEL"].items() for code in codes}
    assert panel == set(pd.read_parquet(shared("schedule_p/panel.parquet")).segment)
