import numpy as np
import pytest
from pytest import approx
from scipy import stats

from runoff.data_contracts.tables.figures import FORECAST_LEVELS
from runoff.models.draws import Draws, next_year_cells, stream
from runoff.models.risk.elapsed import outlooks, percentile_of
from support.synthetic import grid_of

LEVELS = np.array(list(FORECAST_LEVELS.values()))


@pytest.mark.parametrize("step", [12, 3])
def test_months_within_a_period_match_a_known_process(step):
    """Each month pays a gamma amount, and the rate falls by 5% a month."""
    grid, scale = grid_of(3, n_ages=60 // step, step_months=step), 20.0
    monthly = 100 * 0.95 ** np.arange(60)
    by_period = np.append(0, monthly.reshape(-1, step).sum(axis=1))
    mean = by_period[np.maximum(grid.period, 0)]
    draws = Draws.zeros(grid, 40_000)
    shape = mean[next_year_cells(grid)][:, None] / scale
    draws.next_year[:] = stream(0).gamma(shape, scale, draws.next_year.shape)

    found = list(outlooks(mean, draws, [3], LEVELS, timing_error=0))
    assert [outlook.months for outlook in found] == list(range(1, 13))
    for outlook, due in zip(found, monthly.cumsum(), strict=False):
        for row, origins in ((0, 1), (3, 3)):
            truth = stats.gamma(origins * due / scale, scale=scale)
            assert outlook.mean[row] == approx(truth.mean())
            assert truth.cdf(outlook.quantiles[:, row]) == approx(LEVELS, abs=0.008)


@pytest.mark.parametrize("truth", [stats.norm(5, 2), stats.gamma(3), stats.lognorm(0.6)])
def test_a_percentile_is_recovered_from_a_few_quantiles(truth):
    for level in np.linspace(0.002, 0.998, 41):
        found = percentile_of(truth.ppf(level), truth.ppf(LEVELS), LEVELS, truth.std())
        assert found == approx(level, abs=0.015)


def test_no_payment_takes_the_middle_of_its_chance():
    quantiles = np.where(LEVELS <= 0.5, 0, LEVELS * 100)
    assert percentile_of(0, quantiles, LEVELS, sd=30) == approx(0.25, abs=0.01)
    assert np.isnan(percentile_of(1, np.zeros(len(LEVELS)), LEVELS, sd=0))
