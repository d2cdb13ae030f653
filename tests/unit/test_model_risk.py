"""Model risk against its closed form, and through each step of the valuation."""

import numpy as np
import pytest
from pytest import approx

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.models.adjustments.payable import Payable
from runoff.models.risk.model_risk import factors_on, risk_factors, with_model_risk
from support.data import DATA
from support.parts import read_input
from support.runs import run, run_book
from support.synthetic import grid_of, synthetic_triangle

BOOK = [synthetic_triangle(seed=seed, segment=name) for seed, name in enumerate("ab")]


@pytest.fixture(scope="module")
def pair():
    """Without model risk, and with 20% of it on one segment."""
    return run(*BOOK), run(*BOOK, blend={"segment_model_risk": {"a": 0.2}})


def test_it_is_a_tenth_by_default_unless_the_models_are_chosen():
    fixed = Settings(blend={"segment_weights": {"a": {"mack": 1}}})
    assert [fixed.model_risk_of(name) for name in "ab"] == [0, 0.1]
    assert Settings(models=["mack", "pic"]).model_risk_of("a") == 0
    assert Settings(models=["mack"], blend={"model_risk": 0.05}).model_risk_of("a") == 0.05
    assert Settings(blend={"model_risk": 0}).model_risk_of("a") == 0
    with pytest.raises(Refused, match=r"blend\.segment_model_risk.*'c'"):
        run(*BOOK, blend={"segment_model_risk": {"c": 0.1}})


def test_a_certain_reserve_takes_the_whole_factor_and_its_later_payments_most():
    grid, mean = grid_of(3), np.array([[0, 0, 0], [0, 0, 0], [0, 60.0, 40]])
    factors = risk_factors(0.1, "a", 4000, 0)
    draws = with_model_risk(Payable.certain(grid, mean, 4000), factors).draws
    assert (draws.total.mean(), draws.total.std()) == approx((100, 10), rel=1e-3)
    # By the middle of each year, 30% and 80% are paid.
    assert draws.by_period.std(axis=1) == approx([60 * 0.06, 40 * 0.16], rel=1e-3)
    np.testing.assert_allclose(
        draws.next_year[-1], 60 * factors_on(grid.period == 1, mean, factors)[2]
    )


def test_it_widens_the_blend_and_leaves_the_mean_and_the_models(pair):
    plain, risky = (one.origins("ultimates", "a") for one in pair)
    variance = plain.sd**2 + 0.2**2 * (plain.reserve**2 + plain.sd**2)
    assert risky.reserve.equals(plain.reserve)
    assert risky.sd.tolist() == approx(np.sqrt(variance).tolist())
    assert risky.model_risk[1:].tolist() == approx(
        ((0.2 * plain.reserve) ** 2 / variance)[1:].tolist()
    )
    draws = pair[1].table("simulations").query("segment == 'a'").reserve
    assert draws.std() == approx(pair[1].totals("ultimates")["a"]["sd"], rel=0.02)
    untouched = [one.table("reserves").query("model != 'blend' or segment == 'b'") for one in pair]
    assert untouched[0].equals(untouched[1])
    assert pair[1].table("segments").model_risk_cv.tolist() == [0.2, 0]


@pytest.mark.parametrize("segment", ["a", None])
def test_it_reaches_the_risk_adjustment_and_in_part_the_one_year_risk(pair, segment):
    def added(table, column):
        plain, risky = (one.totals(table)[segment][column] for one in pair)
        return np.sqrt(risky**2 - plain**2)

    assert added("risk_adjustment", "risk_adjustment") > 0.4 * added("ultimates", "sd")
    assert 0.25 < added("one_year", "sd") / added("ultimates", "sd") < 0.9
    assert 0.5 < pair[1].totals("ultimates")[segment]["model_risk"] < 1


def test_parts_share_one_factor_and_the_controls_hold_with_picks_and_reinsurance():
    given = {
        "as_of": "2024-12-31",
        "simulations": 1000,
        "large_claims": [{"threshold": 100_000}],
        "picks": [{"reason": "Young", "newest": 1, "methods": {"incurred_chain_ladder": 1}}],
        "reinsurance": [{"kind": "excess_of_loss", "retention": 150_000}],
    }
    book = read_input(DATA / "combinations" / "liability.csv.gz", **given)
    plain, risky = (run_book(book, blend={"model_risk": c}, **given) for c in (0, 0.5))
    assert risky.table("controls").passed.all()
    blend = plain.table("reserves").query("model == 'blend' and origin.isna()").iloc[0]
    before, after = (one.totals("ultimates")["liability"] for one in (plain, risky))
    assert after["reserve"] == approx(before["reserve"])
    assert after["sd"] == approx(np.hypot(blend.sd, 0.5 * np.hypot(blend.sd, blend["mean"])), 0.04)
    assert after["model_risk"] == approx((0.5 * blend["mean"] / after["sd"]) ** 2)
