"""A fault in a model's code stops the run. Only a numerical breakdown is a decline."""

from dataclasses import dataclass

import numpy as np
import pytest

from runoff.models import MODELS
from runoff.tasks.fit.attempt import ModelFault
from support.runs import run
from support.synthetic import grid_of, synthetic_triangle

TRIANGLE = synthetic_triangle(grid_of(7), segment="motor")


def register(monkeypatch, mishap, origins):
    @dataclass(frozen=True)
    class Broken(MODELS["mack"]):
        name = "broken"

        def _fit(self, triangle):
            if triangle.grid.n_origins == origins:
                mishap()
            return super()._fit(triangle)

    monkeypatch.setitem(MODELS, "broken", Broken)


@pytest.mark.parametrize("origins", [7, 6], ids=["now", "at an earlier cut"])
def test_a_shape_error_stops_the_run_and_names_the_model(monkeypatch, origins):
    register(monkeypatch, lambda: np.ones(2) + np.ones(3), origins)
    with pytest.raises(ModelFault, match=rf"broken has a fault.*'motor' at 200{origins}"):
        run(TRIANGLE, models=["mack", "broken"])


def test_a_singular_matrix_is_a_decline(monkeypatch):
    register(monkeypatch, lambda: np.linalg.inv(np.zeros((2, 2))), 7)
    declined = run(TRIANGLE, models=["mack", "broken"]).table("declined")
    assert declined[["model", "reason"]].values.tolist() == [["broken", "failed"]]
