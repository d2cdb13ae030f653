"""Credibility by origin, on books whose unpaid amount is known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from runoff.data_contracts.settings import Settings
from runoff.models import MODELS, Triangle
from runoff.models.blending.credibility import interquartile_mean
from runoff.models.blending.outliers import find_one_offs
from runoff.models.development.shifts import find_shifts
from runoff.tasks.fit.fitting import FitBasis, fit_models
from support.runs import run
from support.synthetic import grid_of, synthetic_triangle

GRID = grid_of()
PREMIUM = 1e6 * 1.05 ** np.arange(10)
PAID = np.array([0.3, 0.55, 0.72, 0.84, 0.92, 0.96, 0.98, 0.99, 1, 1])
CASE_SHARE = 0.7
"""Of the amount still to pay."""
MODEL_NAMES = ["mack", "cape_cod", "hayne_hoerl", "settlement_rate", "dahms", "case_development"]
RECENT = np.clip(GRID.period + 2, 0, 2) / 2
"""A change of practice comes in over the last two diagonals."""


def book(pattern=PAID, loss_ratio=0.7, adequacy=1.0, noise=0.02, seed=0):
    """A triangle and its unpaid amount."""
    rng = np.random.default_rng(seed)
    payments = (loss_ratio * PREMIUM)[:, None] * np.diff(pattern, prepend=0)
    paid = (payments * rng.lognormal(0, noise, GRID.shape)).cumsum(axis=1)
    case = (paid[:, -1:] - paid) * CASE_SHARE * adequacy * rng.lognormal(0, noise, GRID.shape)
    triangle = Triangle(GRID, paid, paid + case, premium=PREMIUM)
    return triangle, paid[:, -1].sum() - triangle.latest_paid.sum()


def blended(triangle, **given):
    return run(triangle, **{"models": MODEL_NAMES, "simulations": 300} | given)


def reserve(result):
    return result.totals("ultimates")["all"]["reserve"]


def found(result):
    return {row["kind"]: row for row in result.tables["attention"].to_pylist()}


def with_one_off(triangle, origin, paid=0.0, case=0.0):
    cell = (GRID.period == 0) & (np.arange(10) == origin)[:, None]
    return replace(
        triangle,
        paid=triangle.paid + paid * cell,
        incurred=triangle.incurred + (paid + case) * cell,
    )


def test_the_published_tables_reproduce_the_blend():
    result = blended(synthetic_triangle(), simulations=2000)
    reserves, weights = result.table("reserves"), result.table("origin_weights")
    rows = weights.merge(reserves.dropna(subset="origin"))
    blend = reserves[reserves.model == "blend"]
    assert weights.groupby("model").weight.std().min() > 0
    assert weights.groupby("origin").weight.sum().tolist() == approx([1] * 10)
    by_origin = (rows.weight * rows["mean"]).groupby(rows.origin).sum()
    assert by_origin.tolist() == approx(blend["mean"].tolist()[:-1])
    assert result.table("weights").weight.sum() == approx(1)
    draws = result.table("simulations").reserve
    assert (draws.mean(), draws.std(ddof=0)) == approx(tuple(blend[["mean", "sd"]].iloc[-1]))


@pytest.mark.parametrize("diagonals", [0, 4])
def test_a_majority_that_is_blind_to_unpaid_origins_has_no_say_in_them(diagonals):
    triangle, truth = book(np.array([0, 0, 0.3, 0.7, 0.9, 1, 1, 1, 1, 1]))
    ladders = ["mack", "odp_bootstrap", "hayne_chain_ladder", "loglinear_unbiased"]
    result = blended(
        Triangle(GRID, triangle.paid),
        models=[*ladders, "settlement_rate"],
        blend={"diagonals": diagonals},
    )
    mack = result.table("origin_weights").query("model == 'mack'").weight.tolist()
    assert reserve(result) == approx(truth, rel=0.06)
    assert mack[-2:] == [0, 0]
    assert "yet to pay" in result.table("weights").note[0]


def test_the_reserve_has_no_jump_as_the_first_payment_of_an_origin_grows():
    triangle, truth = book(np.array([0.002, 0.2, 0.5, 0.7, 0.9, 1, 1, 1, 1, 1]), noise=0.05)
    first = np.random.default_rng(0).lognormal(-0.5, 1, 10) - 1
    triangle = replace(triangle, paid=triangle.paid + (first * triangle.paid[:, 0])[:, None])
    reserves = []
    for times in (0, 0.3, 1, 3, 7):
        paid = triangle.paid.copy()
        paid[-1, 0] = times * 0.002 * 0.7 * PREMIUM[-1]
        reserves.append(reserve(blended(Triangle(GRID, paid, premium=PREMIUM))))
    assert reserves == approx([truth] * 5, rel=0.05)


def test_a_steady_book_raises_no_finding():
    assert not {"case_adequacy", "settlement_speed", "outlier"} & {*found(blended(book()[0]))}
    triangles = [synthetic_triangle(seed=seed) for seed in range(50)]
    assert not any(find_one_offs(t) for t in triangles)
    assert not any(shift.strength > 0.2 for t in triangles for shift in find_shifts(t))


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("worsening", [0, 0.05])
@pytest.mark.parametrize("change", [0.3, -0.3])
def test_a_change_in_case_adequacy_is_not_taken_for_claims(noise, worsening, change):
    loss_ratio = 0.7 + worsening * np.maximum(np.arange(10) - 4, 0)
    triangle, truth = book(loss_ratio=loss_ratio, adequacy=1 + change * RECENT, noise=noise)
    result = blended(triangle)
    assert reserve(result) == approx(truth, rel=0.05)
    finding = found(result)["case_adequacy"]
    assert ("strengthened" if change > 0 else "weakened") in finding["message"]
    assert 0.5 < finding["amount"] / (change * truth) < 1.5


def test_faster_settlement_is_not_taken_for_claims():
    steady, _ = book()
    # Claims are paid sooner out of their case reserves, so incurred is as it was.
    sooner = 0.3 * RECENT * (steady.incurred - steady.paid)
    truth = book()[1] - steady.latest(sooner).sum()
    result = blended(replace(steady, paid=steady.paid + sooner))
    assert "faster" in found(result)["settlement_speed"]["message"]
    assert found(result)["settlement_speed"]["amount"] > 0.3 * truth
    assert reserve(result) == approx(truth, rel=0.1)


def test_a_settled_one_off_is_not_developed():
    triangle, _ = book(noise=0.05)
    result = blended(with_one_off(triangle, 9, paid=1e6))
    # The chain ladder would add 1e6 / 0.3 - 1e6.
    assert reserve(result) - reserve(blended(triangle)) == approx(0, abs=1e5)
    assert found(result)["outlier"]["origin"] == GRID.origins[9]
    assert find_one_offs(with_one_off(triangle, 9, paid=1e6)).paid[9] == approx(1e6, rel=0.05)


def test_a_one_off_case_reserve_is_reserved_about_once():
    triangle, _ = book(noise=0.05)
    result = blended(with_one_off(triangle, 8, case=1e6))
    assert reserve(result) - reserve(blended(triangle)) == approx(1e6, rel=0.35)
    assert "case reserves" in found(result)["outlier"]["message"]


def test_an_origin_that_is_large_throughout_is_no_one_off():
    triangle, _ = book(loss_ratio=np.append(np.full(9, 0.7), 2.1))
    assert find_one_offs(triangle) is None


def test_an_excluded_one_off_is_no_longer_reported():
    triangle = with_one_off(book(noise=0.05)[0], 6, paid=1e6)
    exclusion = {"reason": "One large claim", "exclude_origins": [2007]}
    assert "outlier" in found(blended(triangle))
    assert "outlier" not in found(blended(triangle, selections=[exclusion]))


@pytest.mark.parametrize(
    "given",
    [
        {"selections": [{"reason": "Hindsight", "factors": {12: 3.0}, "latest_diagonals": 2}]},
        {"tail": {"method": "factor", "factor": 1.2}},
    ],
)
def test_judgement_moves_the_reserve_but_no_score_or_weight(given):
    triangle = synthetic_triangle()
    plain, judged = blended(triangle), blended(triangle, **given)
    assert reserve(judged) != approx(reserve(plain))
    for name in ("scores", "weights", "origin_weights"):
        assert judged.table(name).equals(plain.table(name))


def test_a_past_forecast_does_not_depend_on_the_triangle_that_it_was_cut_from():
    def hindcasts(triangle):
        basis = FitBasis(triangle, Settings().tail, simulations=100, seed=0, diagonals=4)
        return fit_models(basis, [MODELS["odp_bootstrap"]()])[0].record.hindcasts

    triangle = synthetic_triangle()
    np.testing.assert_equal(hindcasts(triangle)[3], hindcasts(triangle.cut(1))[2])


def test_a_rise_in_case_reserves_that_only_a_triangle_shows_is_reported_and_moves_no_weight():
    triangle = book(adequacy=1 + 0.3 * RECENT)[0]
    result = blended(triangle, models=["mack", "dahms"], blend={"diagonals": 0})
    rows = result.table("origin_weights").query("origin == origin.max()")
    weights = [1 / 3, 2 / 3] * rows.knowledge * rows.agreement
    assert rows.weight.tolist() == approx((weights / weights.sum()).tolist())
    assert "case_adequacy" in found(result)


def test_a_reserve_far_below_the_case_reserves_is_reported_once():
    triangle, truth = book(adequacy=4, noise=0)
    rows = blended(triangle, models=["mack"]).table("attention").query("kind == 'negative_ibnr'")
    assert rows.amount.tolist() == approx([(4 * CASE_SHARE - 1) * truth])
    assert "far below the case reserves" in rows.message.item()


def test_the_interquartile_mean_takes_the_middle_half_of_the_weight():
    values, weights = np.array([100.0, 1, 2, 4]), np.array([0.2, 0.3, 0.25, 0.25])
    assert interquartile_mean(values, weights) == approx((0.05 * 1 + 0.25 * 2 + 0.2 * 4) / 0.5)
