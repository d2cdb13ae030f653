"""A part-exposed newest origin, against simulated accidents whose payments are all known."""

from dataclasses import replace

import numpy as np
import pytest

from runoff.data_contracts.settings.tail import TailChoice
from runoff.models import MODELS, Triangle
from runoff.models.numerics.draws import reserve_draws, stream
from runoff.tasks.fit.adjustment import Adjustment
from support.synthetic import grid_of, synthetic_triangle

pytestmark = pytest.mark.filterwarnings("error")
NO_TAIL = TailChoice(method="none")


def accidents(grid, per_year=100_000, delay=15, wait=0, seed=0):
    """A triangle, and the newest origin's true future payments on its accidents to date."""
    rng = np.random.default_rng(seed)
    happened = rng.uniform(0, 12, (grid.n_origins, per_year))
    paid_at = happened + wait + rng.exponential(delay, happened.shape)
    edges = np.append(0, grid.ages)
    paid = np.array([np.histogram(times, edges)[0].cumsum() for times in paid_at])
    earned = np.histogram(paid_at[-1, happened[-1] < 12 * grid.exposed[-1]], edges)[0]
    premium = np.full(grid.n_origins, 1.3 * per_year)
    return Triangle(grid, paid, premium=premium), earned * grid.future[-1]


def adjusted(triangle, name="cape_cod"):
    return Adjustment(triangle, NO_TAIL).apply(MODELS[name]().fit(triangle))


@pytest.mark.parametrize("step", [12, 1])
@pytest.mark.parametrize("months", [1, 3, 6, 11])
@pytest.mark.parametrize("delay", [3, 15])
def test_the_reserve_and_its_timing_are_those_of_accidents_to_date(step, months, delay):
    grid = grid_of(7, step_months=step, months_short=12 - months)
    triangle, truth = accidents(grid, delay=delay)
    forecast = adjusted(triangle)
    assert forecast.reserve[-1] == pytest.approx(truth.sum(), rel=0.03)
    within_a_year = grid.period[-1] * step <= 12
    assert forecast.mean[-1, within_a_year].sum() == pytest.approx(
        truth[within_a_year].sum(), rel=0.06
    )


def test_one_month_in_with_nothing_ever_paid_so_soon():
    triangle, truth = accidents(grid_of(7, months_short=11), wait=2)
    assert not triangle.paid[:, 0].any()
    assert adjusted(triangle).reserve[-1] == pytest.approx(truth.sum(), rel=0.03)


def test_the_range_allows_for_how_few_accidents_a_month_has():
    grid, errors, variances = grid_of(7, months_short=11), [], []
    for seed in range(150):
        triangle, truth = accidents(grid, per_year=1200, seed=seed)
        forecast = adjusted(triangle)
        errors.append(truth.sum() - forecast.reserve[-1])
        variances.append(reserve_draws(forecast, stream(seed), 200)[0][-2].var())
    assert np.sqrt(np.mean(variances) / np.mean(np.square(errors))) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("name", ["mack", "cape_cod"])
def test_older_origins_are_untouched_and_draws_agree_with_the_closed_form(name):
    triangle = synthetic_triangle(grid_of(10, months_short=6))
    whole, forecast = MODELS[name]().fit(triangle), adjusted(triangle, name)
    error = forecast.prediction_error()
    np.testing.assert_array_equal(forecast.mean[:-1], whole.mean[:-1])
    np.testing.assert_array_equal(error.by_origin[:-1], whole.prediction_error().by_origin[:-1])
    draws = reserve_draws(forecast, stream(0), 20_000)[0]
    np.testing.assert_allclose(draws[:-1].mean(axis=1), forecast.reserve, rtol=0.005)
    np.testing.assert_allclose(draws.std(axis=1), np.append(*error), rtol=0.03)


def test_a_first_age_that_looks_fully_paid_still_leaves_a_reserve():
    # 60% is paid by six months, more than the half of the year that is exposed.
    triangle = Triangle(grid_of(4, months_short=6), np.tile([60, 90, 100, 100], (4, 1)))
    assert adjusted(triangle, "mack").reserve[-1] == pytest.approx(40 * 0.05 / 0.55)


def test_a_model_that_can_tell_accidents_apart_is_trusted():
    triangle = synthetic_triangle(grid_of(10, months_short=6))
    forecast, own = (MODELS[name]().fit(triangle) for name in ("mack", "cape_cod"))
    forecast.without_future_accidents = lambda: own
    assert Adjustment(triangle, NO_TAIL).apply(forecast) is own


def test_a_dormant_book_stays_at_zero():
    triangle = Triangle(grid_of(5, months_short=11), np.zeros((5, 5)))
    forecast = adjusted(triangle, "mack")
    assert not reserve_draws(forecast, stream(0), 10)[0].any()
    assert forecast.prediction_error().total == 0


def test_it_is_noted_only_in_the_middle_of_a_period():
    def notes(grid):
        triangle = replace(synthetic_triangle(grid), incurred=None)
        return " ".join(note.words for note in Adjustment(triangle, NO_TAIL).notes())

    assert "2010 is 25% exposed" in notes(grid_of(10, months_short=9))
    assert "exposed" not in notes(grid_of(10))


@pytest.mark.parametrize(("origin_months", "months_short"), [(12, 0), (12, 6), (3, 0)])
def test_underwriting_periods_lose_their_unearned_part(origin_months, months_short):
    grid = grid_of(96 // origin_months, origin_months=origin_months, months_short=months_short)
    grid, rng = replace(grid, policy_months=12), np.random.default_rng(0)
    size = (grid.n_origins, 100_000)
    happened = rng.uniform(0, origin_months, size) + rng.uniform(0, 12, size)
    paid_at, edges = happened + rng.exponential(10, size), np.append(0, grid.ages)
    paid = np.array([np.histogram(times, edges)[0].cumsum() for times in paid_at])
    age = grid.ages[grid.latest_age][:, None]
    np.testing.assert_allclose(grid.exposed, (happened < age).mean(axis=1), atol=0.005)
    truth = ((happened < age) & (paid_at > age) & (paid_at < edges[-1])).sum(axis=1)

    triangle = Triangle(grid, paid, premium=np.full(grid.n_origins, 1e5))
    whole, forecast = MODELS["cape_cod"]().fit(triangle), adjusted(triangle)
    part = grid.exposed < 1
    np.testing.assert_allclose(forecast.reserve[part], truth[part], rtol=0.04)
    unearned = forecast.diagnostics().statistics["unearned"]
    assert unearned == pytest.approx(whole.mean.sum() - truth.sum(), rel=0.03)
    draws = reserve_draws(forecast, stream(0), 5000)[0]
    assert draws[-1].std() == pytest.approx(forecast.prediction_error().total, rel=0.06)
