import numpy as np
import pytest
from pytest import approx
from scipy import stats

from runoff.data_contracts.tables.figures import FORECAST_LEVELS
from runoff.models.core.grid import month_number
from runoff.models.core.history import History, Payments
from runoff.models.numerics.draws import Draws, stream
from runoff.models.risk.elapsed import outlooks, percentile_of
from runoff.models.risk.ledger_timing import ledger_timing
from runoff.models.risk.timing import curve_timing, dispersion
from support.data import paper_triangle
from support.synthetic import grid_of

LEVELS = np.array(list(FORECAST_LEVELS.values()))


@pytest.mark.parametrize("step", [12, 3])
def test_months_within_a_period_match_a_known_process(step):
    """Accidents fall evenly and pay after a gamma delay, in noisy amounts at an uncertain level."""
    grid, noise, n = grid_of(3, n_ages=60 // step, step_months=step), 20.0, 20_000
    ages = np.arange(61)[:, None] - np.linspace(0, 12, 49)
    by_age = np.diff(5000 * stats.gamma(2, scale=10).cdf(ages).mean(axis=1))
    mean = by_age.reshape(-1, step).sum(axis=1) * grid.future
    rng = stream(0)
    due = np.array([by_age[age : age + 12] for age in (36, 24, 12)])
    paid = rng.gamma(due[..., None] * rng.gamma(100, 0.01, n) / noise, noise)
    draws = Draws.zeros(grid, n)
    draws.next_year[:] = paid.reshape(-1, step, n).sum(axis=1)

    found = list(outlooks(mean, draws, [3], LEVELS, curve_timing(grid, mean, noise, 0)))
    assert [outlook.months for outlook in found] == list(range(1, 13))
    for outlook, truth in zip(found, paid.sum(axis=0).cumsum(axis=0), strict=True):
        assert outlook.mean[-1] == approx(truth.mean(), rel=0.02)
        assert outlook.sd[-1] == approx(truth.std(), rel=0.02)
        assert (truth <= outlook.quantiles[:, -1:]).mean(axis=1) == approx(LEVELS, abs=0.04)


def test_dispersion_is_the_over_dispersed_poisson_scale():
    """The scale of Taylor and Ashe's triangle is known to be 52,601."""
    triangle = paper_triangle("taylor_ashe")
    assert dispersion(triangle) == approx(52_601, abs=1)
    assert dispersion(triangle.cut(6)) == np.inf


@pytest.mark.parametrize("truth", [stats.norm(5, 2), stats.gamma(3), stats.lognorm(0.6)])
def test_a_percentile_is_recovered_from_a_few_quantiles(truth):
    for level in np.linspace(0.002, 0.998, 41):
        found = percentile_of(truth.ppf(level), truth.ppf(LEVELS), LEVELS, truth.std())
        assert found == approx(level, abs=0.015)


def test_no_payment_takes_the_middle_of_its_chance():
    quantiles = np.where(LEVELS <= 0.5, 0, LEVELS * 100)
    assert percentile_of(0, quantiles, LEVELS, sd=30) == approx(0.25, abs=0.01)
    assert np.isnan(percentile_of(1, np.zeros(len(LEVELS)), LEVELS, sd=0))


def history_of(pattern, season=(1,) * 12, shock=0.0, noise=5.0, unknown_months=0):
    """Six years of accidents that pay `pattern` by lag, with a variance of `noise` per unit."""
    grid, rng = grid_of(6), stream(1)
    accident, month = np.triu_indices(72)
    mean = np.append(pattern, np.zeros(72))[month - accident] * 1.01**accident
    mean *= np.array(season)[month % 12] * rng.normal(1, shock, 72)[month]
    paid = np.sign(mean) * rng.gamma(abs(mean) / noise, noise) * (month >= unknown_months)
    amounts = np.zeros((6, 72))
    np.add.at(amounts, (accident // 12, month), paid)
    amounts = np.where(np.arange(72) < unknown_months - 1, np.nan, amounts.cumsum(axis=1))
    first = month_number(grid.first_origin)
    payments = Payments(first + accident, first + month, paid)
    return History(grid, first + np.arange(72), {"paid": amounts}, payments=payments)


@pytest.mark.parametrize("unknown_months", [0, 40])
def test_a_ledger_gives_its_own_timing_and_noise(unknown_months):
    """Accidents to date have lags 1, 2 and 3 to come next month, then 2 and 3, and then 3."""
    timing = ledger_timing(history_of([900, 5000, 3000, 1000], unknown_months=unknown_months), 0)
    paid = timing.paid[-1]
    assert paid[:4] / paid.sum() == approx(np.array([9, 4, 1, 0]) / 14, abs=0.01)
    assert timing.shock < 0.03
    steady = ledger_timing(history_of([1000] * 72, noise=200, unknown_months=unknown_months), 0)
    assert steady.variance.sum() / steady.paid.sum() == approx(200, rel=0.15)


def test_a_ledger_that_pays_once_a_quarter_is_expected_to_go_on_so():
    paid = ledger_timing(history_of([1000] * 72, season=(0, 0, 3) * 4), 0.15).paid.sum(axis=0)
    assert paid / paid.sum() == approx([0, 0, 0.25] * 4, abs=0.01)


def test_the_timing_error_is_measured_where_a_ledger_shows_it():
    assert ledger_timing(history_of([1000] * 72, shock=0.1), 0.15).shock == approx(0.1, rel=0.25)
    assert ledger_timing(history_of([1000] * 72), 0.15).shock < 0.05


def test_under_a_year_of_payments_or_none_gives_no_timing():
    assert ledger_timing(history_of([1000] * 72, unknown_months=62), 0.15) is None
    assert ledger_timing(history_of([0]), 0.15) is None
    assert ledger_timing(None, 0.15) is None


def test_lags_at_which_hardly_anything_is_paid_have_no_more_noise_than_the_rest():
    """The newest origin has paid nothing, and must not swamp the variance of the others."""
    timing = ledger_timing(history_of([0] * 30 + [1000] * 20, noise=200), 0)
    assert timing.variance[-1].sum() <= 2 * 200 * timing.paid[-1].sum()
