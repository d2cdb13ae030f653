from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.models import Triangle
from support.runs import run
from support.synthetic import grid_of, synthetic_triangle

TRIANGLE = synthetic_triangle()
BOOK = [synthetic_triangle(seed=i, segment=s) for i, s in enumerate(["a", "portfolio", "total"])]


@pytest.fixture(scope="module")
def blended():
    return run(TRIANGLE, models=["mack", "cape_cod", "dahms"], figures={"discount_rate": 0.04})


def test_ultimates_add_up_from_the_data(blended):
    rows = blended.origins("ultimates")
    paid, incurred = (np.fliplr(a).diagonal() for a in (TRIANGLE.paid, TRIANGLE.incurred))
    reserve = blended.origins("reserves").query("model == 'blend'")["mean"].to_numpy()
    assert rows.ultimate.to_numpy() == approx(paid + reserve)
    assert rows.ibnr.to_numpy() == approx(paid + reserve - incurred)
    total = blended.totals("ultimates")["all"]
    assert total["loss_ratio"] == approx((paid + reserve).sum() / TRIANGLE.premium.sum())


def test_a_part_exposed_origin_has_its_loss_ratio_on_earned_premium():
    triangle = synthetic_triangle(grid_of(months_short=9))
    newest = run(triangle).origins("ultimates").iloc[-1]
    assert newest.loss_ratio == approx(newest.ultimate / (triangle.premium[-1] / 4))


def test_percentiles_and_tvar_are_those_of_the_published_draws(blended):
    draws = np.sort(blended.table("simulations").reserve)
    rows = blended.table("percentiles").query("segment == 'all' and origin.isna()")
    assert rows.reserve.to_numpy() == approx(np.quantile(draws, rows.level))
    assert rows.tvar.tolist() == approx([draws[round(p * 2000) :].mean() for p in rows.level])


def test_disagreement_is_the_variance_between_the_models_means(blended):
    models = blended.table("reserves").merge(blended.table("origin_weights"))
    newest = models[models.origin == models.origin.max()]
    between = np.cov(newest["mean"], aweights=newest.weight, ddof=0)
    origin = blended.origins("ultimates").iloc[-1]
    assert origin.disagreement == approx(between / origin.sd**2)

    weights = {"mack": 1, "pic": 3}
    fixed = run(TRIANGLE, models=list(weights), blend={"weights": weights})
    models = fixed.table("reserves").query("origin.isna()").merge(fixed.table("weights"))
    between = np.cov(models["mean"], aweights=models.weight, ddof=0)
    total = fixed.totals("ultimates")["all"]
    assert total["disagreement"] == approx(between / total["sd"] ** 2)


def test_cash_flows_are_discounted_from_mid_period(blended):
    flows = blended.table("cash_flows").query("segment == 'all'")
    assert flows.period_end.tolist() == [date(2011 + k, 12, 31) for k in range(9)]
    value = sum(amount / 1.04 ** (k + 0.5) for k, amount in enumerate(flows["mean"]))
    total = blended.totals("ultimates")["all"]
    assert flows["mean"].sum() == approx(total["reserve"])
    assert (flows.present_value.sum(), total["present_value"]) == approx((value, value))
    assert blended.totals("risk_adjustment")["all"]["best_estimate"] == approx(value)


def test_a_curve_is_linear_between_its_terms_and_flat_outside():
    quarterly = synthetic_triangle(grid_of(16, origin_months=3))
    flows = run(quarterly, figures={"spot_rates": [[2, 0.05], [1, 0.01]]}).table("cash_flows")
    factors = (flows.present_value / flows["mean"])[[0, 5, 12]].tolist()
    assert factors == approx([1.01**-0.125, 1.025**-1.375, 1.05**-3.125])


def test_the_risk_adjustment_is_the_percentile_less_the_mean():
    result = run(TRIANGLE, figures={"confidence": 0.8})
    draws = result.table("simulations").reserve
    margin = result.totals("risk_adjustment")["all"]["risk_adjustment"]
    assert margin == approx(draws.quantile(0.8) - draws.mean())


def test_fans_run_from_the_next_period_to_the_ultimate(blended):
    fan = blended.origins("projections").query("origin == origin.max()")
    row = blended.origins("reserves").query("model == 'blend'").iloc[-1]
    future = fan[["mean", "p05", "p95"]] - TRIANGLE.latest_paid[-1]
    assert future.iloc[-1].tolist() == approx([row["mean"], row.p05, row.p95])
    first = [row.next_mean, row.next_p05, row.next_p95]
    assert future.iloc[0].tolist() == approx(first)


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_the_portfolio_has_the_stated_correlation(correlation):
    result = run(*BOOK, simulations=10_000, figures={"correlation": correlation})
    totals = result.totals("ultimates")
    sd = np.array([totals[t.segment]["sd"] for t in BOOK])
    expected = np.sqrt((1 - correlation) * sd @ sd + correlation * sd.sum() ** 2)
    draws = result.table("portfolio_simulations").reserve
    assert (draws.std(), totals[None]["sd"]) == approx((expected, expected), rel=0.025)
    assert draws.mean() == approx(sum(totals[t.segment]["reserve"] for t in BOOK))
    assert totals[None]["reserve"] == approx(draws.mean())


@pytest.mark.parametrize("name", ["percentiles", "risk_adjustment", "one_year"])
def test_percentiles_add_up_only_under_perfect_correlation(name):
    column = {"percentiles": "reserve", "one_year": "loss"}.get(name, name)

    def diversification(correlation):
        totals = run(*BOOK, figures={"correlation": correlation}).totals(name)
        return sum(totals[t.segment][column] for t in BOOK) / totals[None][column]

    assert diversification(1) == approx(1)
    assert diversification(0.25) > 1.01


def pairs(*given):
    return [{"segments": names, "correlation": value} for *names, value in given]


def test_a_pair_can_have_its_own_correlation():
    figures = {"correlation": 0, "pairs": pairs(("total", "a", -0.6))}
    totals = run(*BOOK, simulations=10_000, figures=figures).totals("ultimates")
    a, b, c = (totals[t.segment]["sd"] for t in BOOK)
    assert totals[None]["sd"] == approx(np.sqrt(a * a + b * b + c * c - 1.2 * a * c), rel=0.025)


@pytest.mark.parametrize(
    ("given", "words"),
    [(("a", "b", 0.1), "'b', which is not a segment"), (("a", "total", -0.9), "cannot all hold")],
)
def test_impossible_pairs_are_refused(given, words):
    with pytest.raises(Refused, match=words):
        run(*BOOK, figures={"correlation": 0.9, "pairs": pairs(given)})


@pytest.mark.parametrize(
    "figures",
    [
        {"discount_rate": 3},
        {"discount_rate": 0, "yield_curve": "curve.csv"},
        {"percentiles": [75]},
        {"spot_rates": [[1, 0.01], [1, 0.02]]},
        {"pairs": pairs(("a", "a", 0.5))},
    ],
)
def test_senseless_settings_are_rejected(figures):
    with pytest.raises(ValidationError):
        Settings(figures=figures)


def test_a_segment_without_a_reserve_is_flagged():
    one_age = Triangle(replace(TRIANGLE.grid, n_ages=1), np.ones((10, 1)), segment="young")
    result = run(TRIANGLE, one_age)
    totals = result.totals("ultimates")
    assert (totals["young"]["paid"], totals["young"]["reserve"]) == (10, None)
    assert totals[None]["ultimate"] == approx(totals["all"]["ultimate"])
    (portfolio,) = result.tables["portfolio"].to_pylist()
    assert portfolio["unreserved_segments"] == 1 and "young" in portfolio["note"]
    assert result.alerts() == [("no_reserve", None)]


def test_cash_flows_of_different_steps_are_summed_by_the_longer():
    quarterly = synthetic_triangle(grid_of(step_months=3), segment="quarterly")
    flows = run(TRIANGLE, quarterly).table("cash_flows")
    years = flows.groupby([flows.segment.isna(), flows.period_end.map(lambda day: day.year)])[
        "mean"
    ]
    assert years.sum()[True].to_numpy() == approx(years.sum()[False].to_numpy())
    assert set(years.size()[True]) == {1}


def test_a_book_that_has_run_off_has_nil_figures():
    done = Triangle(replace(TRIANGLE.grid, n_origins=3, n_ages=4), TRIANGLE.paid[:3, :4])
    result = run(done, figures={"discount_rate": 0.02})
    assert result.totals("ultimates")[None]["present_value"] == 0
    assert result.totals("one_year")[None]["loss"] == 0
    assert result.tables["cash_flows"].num_rows == 0


def test_one_year_risk_does_not_exceed_the_risk_to_ultimate_on_thin_data():
    paid = TRIANGLE.paid.copy()
    paid[0] *= 1e-4
    paid[-1] *= 1e-3
    result = run(replace(TRIANGLE, paid=paid), models=["cape_cod"])
    year, ultimate = (result.origins(name) for name in ("one_year", "ultimates"))
    assert year.sd.iloc[-1] > 0.9 * ultimate.sd.iloc[-1]
    # The published error is capped, so the loss, which is not, shows whether the draws keep to it.
    extreme = result.origins("percentiles").query("level == 0.995").reserve.to_numpy()
    assert (year.loss <= extreme - ultimate.reserve + 1e-6 * ultimate.reserve.sum()).all()


def test_the_total_one_year_loss_is_no_riskier_than_the_run_off():
    # The oldest origin alone sets the last factor, and the next one's noise then moves it for all.
    paid = TRIANGLE.paid.copy()
    paid[:2] *= 1e-3
    result = run(replace(TRIANGLE, paid=paid), models=["cape_cod"])
    reserve = np.sort(result.table("simulations").reserve)
    for segment in ("all", None):
        year = result.totals("one_year")[segment]
        assert 0.5 * reserve.std() < year["sd"] <= result.totals("ultimates")[segment]["sd"]
        assert year["loss"] < reserve[-10:].mean() - reserve.mean()
    assert "the loss is scaled to" in result.totals("one_year")["all"]["note"]
    assert run(TRIANGLE).totals("one_year")["all"]["note"] is None


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({"discount_rate": 0.035}, "3.5% a year"),
        ({"spot_rates": [[1, 0.8], [5, 0.1]]}, "A curve of 2 spot rates between 10% and 80% a"),
    ],
)
def test_the_rates_are_stated(figures, words):
    assert run(TRIANGLE, figures=figures).table("portfolio").discounting[0].startswith(words)
