"""Mack's chain ladder on the triangles that trip other implementations."""

from dataclasses import replace

import numpy as np
import pytest

from runoff.models import Declined, Selections, Triangle
from runoff.models.development.links import links_of, paid_links
from runoff.models.families.classical import Mack
from runoff.models.numerics.draws import reserve_draws, stream
from support.data import paper_triangle, schedule_p
from support.synthetic import grid_of, synthetic_triangle

pytestmark = pytest.mark.filterwarnings("error")

ASHE = paper_triangle("taylor_ashe")


def triangle_of(*rows, **data):
    width = len(rows[0])
    return Triangle.from_array([[*row] + [np.nan] * (width - len(row)) for row in rows], **data)


def fit(triangle):
    """The forecast, once its errors and draws are known to be finite."""
    forecast = Mack().fit(triangle)
    assert np.isfinite(np.append(*forecast.prediction_error())).all()
    assert np.isfinite(reserve_draws(forecast, stream(0), 50)[0]).all()
    return forecast


def notes(forecast):
    return " ".join(forecast.diagnostics().notes)


def test_a_zero_counts_in_the_factor():
    forecast = fit(triangle_of([0, 50, 80, 80], [40, 70, 100], [60, 90], [30]))
    assert forecast.links.factors[0] == pytest.approx(210 / 100)
    assert forecast.reserve[-1] == pytest.approx(30 * 2.1 * 1.5 - 30)
    assert forecast.prediction_error().total > 0


def test_late_factors_of_exactly_one_leave_old_origins_certain():
    paid = ASHE.paid.copy()
    paid[:, 5:] = paid[:, 4:5]
    forecast = fit(replace(ASHE, paid=paid))
    assert not forecast.reserve[:6].any()
    assert not reserve_draws(forecast, stream(0), 50)[0][:6].any()
    assert forecast.prediction_error().by_origin.astype(bool).tolist() == [False] * 6 + [True] * 4


def test_removing_the_newest_origin_leaves_the_others_errors():
    shorter = Triangle(replace(ASHE.grid, n_origins=9), ASHE.paid[:9])
    np.testing.assert_allclose(
        fit(shorter).prediction_error().by_origin, fit(ASHE).prediction_error().by_origin[:9]
    )


def test_negative_increments_give_a_negative_reserve():
    forecast = fit(triangle_of([100, 140, 125], [100, 140], [50]))
    np.testing.assert_allclose(forecast.mean[1:], [[0, 0, -15], [0, 20, -7.5]])


def test_an_empty_origin_is_as_good_as_an_excluded_one():
    paid = ASHE.paid.copy()
    paid[4] = 0
    empty = fit(replace(ASHE, paid=paid))
    excluded = fit(replace(ASHE, selections=Selections(excluded_origins=(4,))))
    others = np.arange(10) != 4
    np.testing.assert_allclose(empty.reserve, excluded.reserve * others)
    np.testing.assert_allclose(
        empty.prediction_error().by_origin, excluded.prediction_error().by_origin * others
    )
    assert "2005" in notes(empty)


def test_unknown_early_diagonals_are_not_zeros():
    paid = np.where(ASHE.grid.diagonal < 6, np.nan, ASHE.paid)
    factor = fit(replace(ASHE, paid=paid)).links.factors[0]
    assert factor == pytest.approx(ASHE.paid[6:9, 1].sum() / ASHE.paid[6:9, 0].sum())


def test_one_origin_has_nothing_to_come_and_says_why():
    forecast = fit(Triangle(replace(ASHE.grid, n_origins=1), ASHE.paid[:1]))
    assert not forecast.reserve.any()
    assert "without a tail" in notes(forecast)


def test_one_diagonal_needs_selected_factors():
    diagonal = triangle_of([np.nan, np.nan, 90], [np.nan, 80], [50])
    with pytest.raises(Declined, match="two successive ages"):
        fit(diagonal)
    forecast = fit(replace(diagonal, selections=Selections(factors={0: 2.0, 1: 1.1})))
    np.testing.assert_allclose(forecast.reserve, [0, 8, 60])
    assert "no uncertainty" in notes(forecast)


def test_a_gap_in_the_links_is_declined_by_name():
    links = tuple((origin, 2) for origin in range(7))
    with pytest.raises(Declined, match="36-48 months"):
        fit(replace(ASHE, selections=Selections(excluded_links=links)))


def test_two_by_two_states_what_it_assumes_for_the_variance():
    forecast = fit(triangle_of([100, 150], [100]))
    assert forecast.reserve[-1] == 50
    assert forecast.prediction_error().total == pytest.approx(50 * np.sqrt(2))
    assert "one origin only" in notes(forecast)


def test_a_dormant_book_has_a_reserve_of_zero():
    forecast = fit(replace(ASHE, paid=np.zeros((10, 10))))
    assert not forecast.reserve.any()
    assert forecast.prediction_error().total == 0


def test_a_first_age_with_nothing_paid_has_no_share_of_the_pattern():
    links = paid_links(triangle_of([0, 50, 100], [0, 30], [0]))
    np.testing.assert_allclose(links.pattern, [0, 0.5, 1])


def test_a_selected_factor_moves_the_mean_and_keeps_the_variance():
    plain = fit(ASHE)
    selected = fit(replace(ASHE, selections=Selections(factors={0: 3.0})))
    ultimates = [forecast.reserve[-1] + ASHE.latest_paid[-1] for forecast in (selected, plain)]
    factor = ASHE.paid[:9, 1].sum() / ASHE.paid[:9, 0].sum()
    assert ultimates[0] / ultimates[1] == pytest.approx(3 / factor)
    np.testing.assert_array_equal(selected.links.growth.variance, plain.links.growth.variance)


def test_errors_on_a_trapezoid_match_macks_formula_written_out():
    triangle = synthetic_triangle(grid_of(9, 5))
    paid = triangle.paid.copy()
    mse = np.zeros(9)
    for j in range(4):
        known = 8 - j
        before, after = paid[:known, j], paid[:known, j + 1]
        factor = after.sum() / before.sum()
        variance = (before * (after / before - factor) ** 2).sum() / (known - 1)
        paid[known:, j + 1] = paid[known:, j] * factor
        mse[known:] += variance / factor**2 * (1 / paid[known:, j] + 1 / before.sum())
    np.testing.assert_allclose(fit(triangle).prediction_error().by_origin, paid[:, -1] * mse**0.5)


def test_reserve_of_every_schedule_p_triangle_is_the_chain_ladders():
    for segment, triangle in schedule_p("all_insurers").items():
        paid = triangle.paid.copy()
        for j in range(9):
            before, after = paid[: 9 - j, j].sum(), paid[: 9 - j, j + 1].sum()
            paid[9 - j :, j + 1] = paid[9 - j :, j] * (after / before if before else 1)
        expected = paid[:, -1] - triangle.latest_paid
        np.testing.assert_allclose(fit(triangle).reserve, expected, atol=1e-6, err_msg=segment)


@pytest.mark.parametrize(("average", "factor"), [("volume", 2.3), ("simple", 2), ("medial", 1.75)])
def test_link_ratios_are_averaged_as_selected_for_their_basis(average, factor):
    amounts = [[10, 15], [10, 20], [10, 10], [20, 70], [10, np.nan]]
    selections = Selections(by_basis={"incurred": Selections(average=average)})
    triangle = Triangle.from_array(amounts, incurred=amounts, selections=selections)
    assert links_of(triangle, "incurred").factors == pytest.approx([factor])
    assert paid_links(triangle).factors == pytest.approx([2.3])


def test_selections_for_one_basis_add_to_the_shared_ones():
    own = Selections(excluded_origins=(1,), latest_diagonals=3, factors={1: 1.1})
    selections = Selections((), (4,), (), 5, {0: 2.0}, by_basis={"incurred": own})
    assert selections.of("paid") == Selections((), (4,), (), 5, {0: 2.0})
    assert selections.of("incurred") == Selections((), (1, 4), (), 3, {1: 1.1})
    assert selections.of("counts") == Selections((), (4,), (), 5)
