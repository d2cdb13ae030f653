"""Backtests, against outcomes worked out from the full squares."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.flows.backtest import run_backtest as backtest_request
from runoff.flows.config.request import make_request
from runoff.models import Triangle
from runoff.models.blending.skill import crps, distance_from_uniform, percentile_of, ratio_interval
from runoff.models.numerics.draws import stream
from runoff.tasks import plain
from runoff.tasks.backtest import backtest
from runoff.tasks.backtest.hiding import Hiding
from support.runs import book_of, run
from support.synthetic import grid_of, synthetic_square


def test_crps_matches_the_closed_form_for_a_normal():
    draws = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)[None]
    z = 0.7
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert crps(draws, np.array([z]))[0] == pytest.approx(exact, rel=1e-4)


def test_percentiles_split_ties_and_their_distance_matches_scipy():
    assert percentile_of(np.array([[0, 1, 1, 5.0]]), np.array([1.0]))[0] == 0.5
    values = stream(0).beta(2, 3, 50)
    assert distance_from_uniform(values) == pytest.approx(stats.kstest(values, "uniform").statistic)


def test_the_bootstrap_interval_matches_the_normal_one_on_many_cases():
    loss = stream(0).normal(0.7, 0.2, 400)
    half = 1.96 * loss.std() / 20
    interval = ratio_interval(loss, np.ones(400), stream(1))
    assert interval == pytest.approx((loss.mean() - half, loss.mean() + half), abs=half / 8)


def run_backtest(folder, segments, grid, years_later):
    squares = {f"s{k}": synthetic_square(grid, seed=k) for k in range(segments)}
    then = {name: Triangle(grid, segment=name, **data) for name, data in squares.items()}
    since = replace(grid, valuation=grid.period_end(years_later))
    now = {name: Triangle(since, **data) for name, data in squares.items()}
    settings = Settings(models=("cape_cod", "pic"), simulations=400)
    judged = plain.apply_judgement(book_of(*then.values()), settings)
    fits = plain.fit(judged, settings)
    summary = backtest(judged, fits, plain.weigh(judged, fits, settings), now, settings, folder)
    return squares, summary.to_pandas(), pd.read_parquet(folder / "backtest.parquet")


def test_whole_run_offs_are_scored_by_segment_against_mack(tmp_path):
    squares, summary, outcomes = run_backtest(tmp_path, 10, grid_of(10), 9)
    totals = outcomes[outcomes.origin.isna()]
    paid = squares["s3"]["paid"]
    truth = paid[:, -1].sum() - np.fliplr(paid).trace()
    np.testing.assert_allclose(totals[totals.segment == "s3"].actual, [truth] * 4)
    loss = (totals.crps / totals.volume).groupby(totals.model).mean()
    summary = summary.set_index("model")
    assert set(summary.index) == {"blend", "mack", "cape_cod", "pic"}
    assert (summary.case == "segment").all()
    assert summary.crps_vs_mack["blend"] == pytest.approx(loss["blend"] / loss["mack"])
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")


def test_only_known_cells_of_fully_exposed_origins_are_compared(tmp_path):
    squares, summary, outcomes = run_backtest(tmp_path, 1, grid_of(10, months_short=6), 1)
    blend = outcomes[(outcomes.model == "blend") & outcomes.origin.notna()]
    increments = np.diff(squares["s0"]["paid"], axis=1)
    np.testing.assert_allclose(blend.actual, [increments[i, 9 - i] for i in range(1, 9)])
    assert blend["mean"].sum() == pytest.approx(blend.actual.sum(), rel=0.15)
    assert (summary.case == "origin").all()


def test_over_a_whole_run_off_the_blend_is_the_published_one(tmp_path):
    squares, _, outcomes = run_backtest(tmp_path, 1, grid_of(10), 9)
    triangle = Triangle(grid_of(10), segment="s0", **squares["s0"])
    published = run(triangle, models=("cape_cod", "pic"), simulations=400).totals("reserves")["s0"]
    (scored,) = outcomes.query("model == 'blend' and origin.isna()").to_dict("records")
    for figure in ("mean", "p05", "p95"):
        assert scored[figure] == pytest.approx(published[figure], rel=1e-6)


def hidden_backtest(folder, hiding, tail):
    """Eight origins of 1,000, known to twenty years of age, that pay half of the rest each year."""
    cells = [(year, 12 * age) for year in range(2001, 2009) for age in range(1, 21)]
    rows = pd.DataFrame(cells, columns=["origin", "development"])
    rows["paid"] = 1000 * (1 - 0.5 ** (rows.development / 12))
    rows = rows[rows.origin + rows.development / 12 <= 2021]
    given = {"as_of": "2008-12-31", "models": ["mack"], "tail": tail, "workers": 1}
    backtest_request(make_request([rows], simulations=200, **given), folder, hiding)
    return pd.read_parquet(folder / "backtest.parquet").query("model == 'blend'").iloc[-1]


@pytest.mark.parametrize(
    ("hiding", "origins", "in_tail"),
    [(Hiding(latest_origins=5), 5, 5 / 32), (Hiding(last_age=60), 8, 5 / 32 + 7 / 256)],
)
def test_hiding_origins_or_ages_tests_the_tail(tmp_path, hiding, origins, in_tail):
    total = hidden_backtest(tmp_path, hiding, "auto")
    assert total.actual == pytest.approx(1000 * (1 - 0.5**origins), rel=1e-3)
    assert total.tail_actual == pytest.approx(1000 * in_tail, rel=2e-3)
    assert total.tail_mean == pytest.approx(total.tail_actual, rel=0.04)


def test_hidden_ages_count_against_a_run_without_a_tail(tmp_path):
    total = hidden_backtest(tmp_path, Hiding(latest_origins=5), "none")
    assert total.actual - total["mean"] == pytest.approx(1000 * 5 / 32, rel=2e-3)


def test_hiding_all_development_is_refused(tmp_path):
    with pytest.raises(Refused, match="It is in months"):
        hidden_backtest(tmp_path, Hiding(last_age=5), "auto")
    with pytest.raises(Refused, match="2 or more"):
        Hiding(latest_origins=1)
