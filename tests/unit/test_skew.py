"""Skewing draws of a reserve without moving its moments."""

import numpy as np
import pytest
from scipy import stats

from runoff.models import MODELS, Triangle
from runoff.models.numerics.draws import reserve_draws, stream
from runoff.models.numerics.skew import add_skew
from support.synthetic import grid_of, synthetic_square

NORMAL = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)


def one_cell(mean, sd):
    return add_skew(grid_of(2), (mean + sd * NORMAL)[None])[0]


def test_a_reserve_as_uncertain_as_it_is_large_is_close_to_exponential():
    levels = [0.05, 0.25, 0.5, 0.75, 0.95]
    np.testing.assert_allclose(
        np.quantile(one_cell(1, 1), levels), stats.expon.ppf(levels), atol=0.06
    )


def test_a_well_known_reserve_is_left_alone_and_the_change_sets_in_gradually():
    np.testing.assert_array_equal(one_cell(100, 30), 100 + 30 * NORMAL)
    np.testing.assert_allclose(one_cell(100, 33.5)[200:-200], 100 + 33.5 * NORMAL[200:-200], atol=1)


def test_recoveries_are_rarer_but_not_clipped_and_a_negative_mean_is_skewed_the_other_way():
    draws = one_cell(1, 5)
    assert 0.01 < (draws < 0).mean() < stats.norm.cdf(-1 / 5) / 3
    assert (np.diff(draws[draws < 0]) > 0).all()
    assert stats.skew(one_cell(-1, 1)) == pytest.approx(-stats.skew(one_cell(1, 1)), rel=0.1)


def test_an_origin_that_expects_salvage_after_its_payments_can_end_well_below_zero():
    rng = np.random.default_rng(0)
    plain = rng.normal([[0], [100], [-90]], [[0], [20], [10]], (3, 5000))
    reserve = add_skew(grid_of(3), plain.copy())[1:].sum(axis=0)
    assert (reserve < 0).mean() == pytest.approx(stats.norm.cdf(-10 / 500**0.5), abs=0.02)


def test_cells_origins_and_the_total_keep_their_means_and_variances():
    grid, rng = grid_of(5), np.random.default_rng(0)
    origin = grid.cells[0][:, None]
    plain = origin * (0.5 + rng.normal(size=(10, 20_000)) + rng.normal(size=20_000))
    bent = add_skew(grid, plain.copy())
    sums = np.vstack([np.arange(1, 5)[:, None] == origin.T, np.ones(10)])
    assert (stats.skew(sums @ bent, axis=1) > 2).all()
    np.testing.assert_allclose(bent.mean(axis=1), plain.mean(axis=1))
    np.testing.assert_allclose((sums @ bent).std(axis=1), (sums @ plain).std(axis=1), rtol=0.005)
    np.testing.assert_allclose(bent.std(axis=1), plain.std(axis=1), rtol=0.02)


@pytest.mark.parametrize(
    "name", ["mack", "cape_cod", "adr", "pic", "case_development", "settlement_rate"]
)
def test_a_noisy_book_that_never_recovers_seldom_has_a_negative_reserve(name):
    grid = grid_of(10)
    square = synthetic_square(grid, noise=1.0)
    paid, adequacy = square["paid"], np.random.default_rng(0).lognormal(0, 1, grid.shape)
    square["incurred"] = paid + adequacy * (square["incurred"] - paid)
    forecast = MODELS[name]().fit(Triangle(grid, **square))
    draws = reserve_draws(forecast, stream(0), 2000)[0][1:-1]
    if_normal = stats.norm.cdf(-draws.mean(axis=1) / draws.std(axis=1))
    assert (draws < 0).mean() < if_normal.mean() / 2
