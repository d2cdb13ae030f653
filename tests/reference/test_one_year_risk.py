"""One-year reserve risk against published figures, and against re-reserving done the long way."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from runoff.models import MODELS, Selections, Triangle
from runoff.models.numerics.draws import stream
from runoff.models.risk.merz_wuthrich import one_year_error
from support.data import paper_triangle
from support.runs import run
from support.synthetic import grid_of, synthetic_triangle

PUBLISHED = {"taylor_ashe": 1_778_968, "wuthrich_merz": 420_221}


@pytest.mark.parametrize("rereserving", ["chain_ladder", "blend"])
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_one_year_errors(name, rereserving):
    result = run(paper_triangle(name), simulations=20_000, figures={"rereserving": rereserving})
    total = result.totals("one_year")["all"]
    assert total["merz_wuthrich"] == approx(PUBLISHED[name], abs=0.5)
    assert total["sd"] == approx(PUBLISHED[name], rel=0.025)
    origins = result.origins("one_year")
    assert origins.sd.to_numpy() == approx(origins.merz_wuthrich.to_numpy(), rel=0.04, abs=1e-6)
    assert 2.5 < total["loss"] / total["sd"] < 3


def refitted_ultimates(triangle, n):
    """Add a drawn year to the triangle and fit the chain ladder again, `n` times."""
    mack, grid = MODELS["mack"](), triangle.grid
    later = replace(grid, valuation=grid.period_end(12 // grid.step_months))
    ultimates = []
    for draw in mack.fit(triangle).sample(stream(1), n).T:
        increments = triangle.increments.copy()
        increments[grid.cells] = draw
        grown = Triangle(later, increments.cumsum(axis=1), selections=triangle.selections)
        ultimates.append((grown.latest_paid + mack.fit(grown).reserve).sum())
    return ultimates


@pytest.mark.parametrize(
    "grid", [grid_of(16, origin_months=3), grid_of(6, step_months=3), grid_of(12, n_ages=6)]
)
def test_other_grids_agree_with_refitting(grid):
    triangle = synthetic_triangle(grid)
    expected = np.std(refitted_ultimates(triangle, 2000))
    total = run(triangle, simulations=10_000).totals("one_year")["all"]
    assert (total["merz_wuthrich"], total["sd"]) == approx((expected, expected), rel=0.06)


def test_selected_factors_are_not_estimated_again():
    selections = Selections(factors={1: 1.7, 2: 1.4, 3: 1.2}, excluded_origins=(5,))
    triangle = replace(paper_triangle("taylor_ashe"), selections=selections)
    expected = np.std(refitted_ultimates(triangle, 2000))
    assert one_year_error(triangle).total == approx(expected, rel=0.06)
