"""Picks, against ultimates worked out by hand on a small triangle."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables.changes import WALK_STEPS
from runoff.models import Triangle
from support.runs import run
from support.synthetic import grid_of, synthetic_triangle

nan = np.nan
SMALL = Triangle.from_array(
    [[100, 200, 250, 260], [100, 220, 260, nan], [100, 180, nan, nan], [50, nan, nan, nan]],
    incurred=[
        [200, 280, 300, 300],
        [200, 300, 338, nan],
        [200, 320, nan, nan],
        [100, nan, nan, nan],
    ],
    prior_ultimate=[300, 300, 300, 330],
)
PAID = np.array([260, 260, 180, 50])
# The incurred factors are 900 / 600, 638 / 580 and 1; the paid, 2, 510 / 420 and 1.04.
INCURRED_CL = np.array([300, 338, 320 * 1.1, 100 * 1.65])
INCURRED_BF = np.array([300, 338, 320 + 300 * (1 - 1 / 1.1), 100 + 330 * (1 - 1 / 1.65)])
MACK = PAID * np.array([1, 1.04, 1.04 * 510 / 420, 2.08 * 510 / 420])


def pick(**given):
    return {"reason": "Because", **given}


CHAIN_LADDER = pick(methods={"incurred_chain_ladder": 1})
YOUNG_BF = pick(methods={"incurred_bf": 1}, newest=2, author="A. N. Actuary")


def ultimates(*picks, triangle=SMALL, **given):
    return (
        run(triangle, picks=picks, simulations=200, **given)
        .origins("ultimates")
        .ultimate.to_numpy()
    )


@pytest.mark.parametrize(
    "young",
    [
        {"newest": 2},
        {"origins": [2003, "2004-01-01"]},
        {"to_age": 24},
        {"from_age": 1, "to_age": 35},
    ],
)
def test_the_narrower_pick_holds_in_either_order(young):
    narrow = pick(methods={"incurred_bf": 1}, **young)
    expected = [*INCURRED_CL[:2], *INCURRED_BF[2:]]
    assert ultimates(CHAIN_LADDER, narrow) == approx(expected)
    assert ultimates(narrow, CHAIN_LADDER) == approx(expected)


def test_weights_mix_methods_models_and_the_blend_and_other_origins_keep_the_blend():
    mixed = pick(methods={"incurred_chain_ladder": 2, "mack": 1, "blend": 1}, origins=[2003])
    expected = MACK.copy()
    expected[2] = (INCURRED_CL[2] + MACK[2]) / 2
    assert ultimates(mixed) == approx(expected)


def test_picking_the_blend_changes_no_figure():
    plain, picked = run(SMALL), run(SMALL, picks=[pick(methods={"blend": 1})])
    for name in ("ultimates", "percentiles", "cash_flows", "projections", "expected_payments"):
        assert picked.tables[name] == plain.tables[name], name


def test_the_picks_drive_every_published_figure_and_the_range_moves_with_them():
    given = {"figures": {"discount_rate": 0.05}, "simulations": 1000}
    plain, picked = run(SMALL, **given), run(SMALL, picks=[CHAIN_LADDER], **given)
    reserve, gap = (INCURRED_CL - PAID).sum(), (INCURRED_CL - MACK).sum()
    for segment in ("all", None):
        total, before = (r.totals("ultimates")[segment] for r in (picked, plain))
        assert (total["reserve"], total["sd"]) == (approx(reserve), approx(before["sd"]))
        assert picked.totals("percentiles")[segment]["reserve"] == approx(
            plain.totals("percentiles")[segment]["reserve"] + gap
        )
    flows = picked.table("cash_flows").query("segment == 'all'")
    present_value = flows["mean"] @ 1.05 ** -(np.arange(len(flows)) + 0.5)
    assert flows["mean"].sum() == approx(reserve)
    assert picked.totals("ultimates")["all"]["present_value"] == approx(present_value)
    assert picked.totals("risk_adjustment")["all"]["best_estimate"] == approx(present_value)
    year = picked.table("expected_payments").query("months == 12 and origin.isna()")
    assert year["mean"].item() == approx(flows["mean"].iloc[0])
    last = picked.table("projections").groupby("origin").last()
    assert last["mean"].to_numpy() == approx(INCURRED_CL)

    # The oldest origin has no future cell in the triangle, so its 40 is paid by halves.
    oldest = picked.table("projections").query("origin == @date(2001, 1, 1)")
    assert np.diff(oldest["mean"], prepend=260) == approx(40 * np.array([16, 8, 4, 2, 1]) / 31)

    draws = picked.table("simulations")
    assert draws.reserve.equals(plain.table("simulations").reserve)
    assert (draws.picked - draws.reserve).to_numpy() == approx(gap)
    beside = picked.totals("picks")["all"]
    assert beside["blend_reserve"] == approx((MACK - PAID).sum())
    assert beside["percentile"] == approx((draws.reserve < reserve).mean())


def test_each_pick_and_selection_is_priced():
    selections = [
        {"reason": "Faster", "basis": "incurred", "factors": {12: 2.0}},
        {"reason": "Slower", "factors": {12: 3.0}},
    ]
    result = run(SMALL, picks=[CHAIN_LADDER, YOUNG_BF], selections=selections)
    effects = result.table("effects").set_index(["kind", "number"])
    young_bf = 100 + 330 * (1 - 1 / 2.2)
    assert effects.effect.to_dict() == approx(
        {
            ("selection", 1): young_bf - INCURRED_BF[3],
            ("selection", 2): 0,
            ("pick", 1): (INCURRED_CL - MACK)[:2].sum(),
            ("pick", 2): INCURRED_BF[2] - INCURRED_CL[2] + young_bf - 220,
        }
    )
    assert effects.effect_on_blend["selection"].tolist() == approx([0, MACK[3] / 2])
    assert effects.author["pick", 2] == "A. N. Actuary"


def test_a_pick_far_out_in_the_blend_is_an_alert():
    near, far = (pick(origins=[2004], ultimate=amount) for amount in (MACK[3] + 1, 400))
    unpicked = run(SMALL).alerts()
    assert run(SMALL, picks=[near]).alerts() == unpicked
    raised = set(run(SMALL, picks=[far]).alerts()) - set(unpicked)
    assert raised == {("pick_far_out", "all"), ("origin_far_out", "all")}


def test_a_typed_ultimate_holds_while_payments_come_in_and_is_flagged_when_overtaken():
    typed = [pick(origins=[2002], ultimate=320)]
    before = run(SMALL.cut(1), picks=typed)
    after = run(SMALL, picks=typed, previous=before)
    assert [r.origins("ultimates").reserve[1] for r in (before, after)] == approx([100, 60])
    walk = after.origins("walk").iloc[1]
    assert (walk.payments, walk.experience, walk.settings) == approx((-40, 0, 0))
    assert ("pick_overtaken", "all") not in before.alerts()
    assert ("pick_overtaken", "all") in after.alerts()
    (finding,) = after.table("attention").query("kind == 'pick_overtaken'").itertuples()
    assert (finding.amount, "incurred is 338" in finding.message) == (18, True)


def test_a_years_typed_ultimate_is_shared_by_its_quarters():
    quarters = synthetic_triangle(grid_of(12, origin_months=3))
    picked = ultimates(pick(origins=[2003], ultimate=4e6), triangle=quarters)
    plain = ultimates(triangle=quarters)
    assert picked[8:].sum() == approx(4e6)
    assert picked[:8] == approx(plain[:8])
    shares = (picked - quarters.latest_paid)[8:] / (plain - quarters.latest_paid)[8:]
    assert shares == approx(shares[0])


def test_a_changed_pick_is_a_change_of_settings_in_the_walk():
    before = run(SMALL.cut(1), picks=[CHAIN_LADDER])
    same = run(SMALL, picks=[CHAIN_LADDER], previous=before)
    changed = run(SMALL, picks=[CHAIN_LADDER, YOUNG_BF], previous=before)
    walk, unchanged = changed.totals("walk")["all"], same.totals("walk")["all"]
    # The newest origin's pick is within the cost of its new accidents.
    assert walk["settings"] == approx(INCURRED_BF[2] - INCURRED_CL[2])
    assert changed.totals("walk_detail")["all"]["picks"] == approx(walk["settings"])
    assert (walk["experience"], walk["weights"]) == approx((unchanged["experience"], 0))
    assert sum(walk[step] for step in WALK_STEPS) == approx(walk["closing"])
    assert (walk["note"], unchanged["note"]) == ("Changed settings: the picks.", None)


def test_a_method_that_one_segment_lacks_is_an_alert_and_that_all_lack_is_refused():
    paid_only = replace(SMALL, incurred=None, segment="paid only")
    result = run(SMALL, paid_only, picks=[CHAIN_LADDER])
    assert result.origins("ultimates", "paid only").ultimate.to_numpy() == approx(MACK)
    assert ("pick_not_applied", "paid only") in result.alerts()
    with pytest.raises(Refused, match=r"Pick 1 cannot be applied.*needs incurred"):
        run(paid_only, picks=[CHAIN_LADDER])


def test_without_paid_there_are_ultimates_and_ibnr_and_a_reason():
    result = run(replace(SMALL, paid=np.full((4, 4), nan)), picks=[YOUNG_BF])
    expected = np.append(INCURRED_CL[:2], INCURRED_BF[2:])
    for segment in ("all", None):
        total = result.totals("ultimates")[segment]
        assert (total["ultimate"], total["reserve"]) == (approx(expected.sum()), None)
        assert total["ibnr"] == approx(expected.sum() - 1058)
    (about,) = result.table("segments").itertuples()
    assert (about.status, "only ultimates and IBNR" in about.note) == ("ultimates_only", True)


def test_where_no_model_fits_a_pick_is_published_without_a_range():
    result = run(SMALL, models=["claim_mixed"], picks=[CHAIN_LADDER])
    for segment in ("all", None):
        total = result.totals("ultimates")[segment]
        assert (total["reserve"], total["sd"]) == (approx((INCURRED_CL - PAID).sum()), None)
    assert result.table("cash_flows").query("segment == 'all'")["mean"].sum() == approx(
        total["reserve"]
    )
    assert result.table("percentiles").empty
    assert "no range" in result.table("segments").note[0]


def test_booked_reserves_are_set_against_the_published_ones():
    booked = [
        {"reserve": 400, "reserves": {2004: 100}},
        {"reserve": 1, "as_of": date(2003, 12, 31)},
    ]
    result = run(SMALL, picks=[CHAIN_LADDER], booked=booked)
    origin, total = result.table("booked").itertuples()
    assert (origin.margin, total.margin) == approx((100 - 115, 400 - (INCURRED_CL - PAID).sum()))
    assert total.percentile == approx((result.table("simulations").picked < 400).mean())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pick(methods={"incured_bf": 1}), "Did you mean incurred_bf"),
        (pick(methods={"pic": 1}), "pic, which is not fitted"),
        (pick(methods={"blend": 1}, origins=[1999]), "origin 1999, but the origins start on"),
        (pick(methods={"blend": 1}, segment="motr"), "Did you mean 'motor'"),
        (pick(ultimate=5, origins=[2003]), "so it needs a segment"),
    ],
)
def test_a_pick_that_names_nothing_is_refused(given, message):
    with pytest.raises(Refused, match=message):
        run(SMALL, replace(SMALL, segment="motor"), picks=[given])


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"ultimate": 5},
        {"methods": {"blend": 0}},
        {"methods": {"blend": 1}, "origins": [2003], "newest": 1},
    ],
)
def test_a_pick_that_could_be_read_two_ways_is_invalid(given):
    with pytest.raises(ValidationError):
        Settings(picks=[pick(**given)])
