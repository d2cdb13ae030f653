from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables import build_table
from runoff.data_contracts.tables.changes import WALK_STEPS
from runoff.models import Triangle
from runoff.tasks.close.alerts.stage import alerts
from runoff.tasks.close.alerts.watch import Watch
from runoff.tasks.close.pair import Previous
from support.runs import RecordingRuntime, book_of, run, run_book
from support.synthetic import grid_of, synthetic_triangle

NOW = synthetic_triangle(grid_of(10, 6))
THEN = NOW.cut(1)
TWO = ["mack", "cape_cod"]


def named(triangle, segment):
    return replace(triangle, segment=segment)


def raised(triangle, origin, age, by):
    """With an extra payment, or a correction, in one cell."""
    paid = triangle.paid.copy()
    paid[origin, age:] += by
    return replace(triangle, paid=paid)


def fixed(**weights):
    return {"models": TWO, "blend": {"weights": weights}}


def reserve(result, model="blend"):
    rows = result.table("reserves")
    return rows[(rows.model == model) & rows.origin.notna()]["mean"].to_numpy()


def again(result, first_published, today):
    """The kinds of alert when a run is repeated."""
    found = alerts(Watch(result.tables, None, [], Settings(), today, first_published))
    return found["kind"].to_pylist()


def check_reconciles(first, second):
    walk = second.table("walk")
    assert walk[list(WALK_STEPS)].sum(axis=1).to_numpy() == approx(
        walk.closing.to_numpy(), abs=1e-6
    )
    for end, result in (("opening", first), ("closing", second)):
        for segment, row in result.totals("ultimates").items():
            assert second.totals("walk")[segment][end] == approx(row["reserve"] or 0)


@pytest.fixture(scope="module")
def first():
    return run(THEN)


@pytest.fixture(scope="module")
def second(first):
    return run(NOW, previous=first)


def test_nothing_is_compared_with_no_run_or_a_later_one(first, second):
    for result in (first, run(THEN, previous=second)):
        for name in ("walk", "actual_expected", "restatements", "alerts"):
            assert result.tables[name].num_rows == 0


def test_a_new_diagonal(first, second):
    check_reconciles(first, second)
    walk, ultimates = second.origins("walk"), second.origins("ultimates").ultimate
    paid = np.where(NOW.grid.period == 0, NOW.increments, 0).sum(axis=1)
    assert walk.payments.to_numpy() == approx(-paid)
    assert walk.new_exposure.tolist() == approx([0] * 9 + [ultimates[9]])
    change = ultimates[:9] - first.origins("ultimates").ultimate
    assert walk.experience.tolist() == approx([*change, 0], abs=1e-6)
    assert not walk[["restated", "settings", "weights", "scope"]].to_numpy().any()
    assert second.tables["restatements"].num_rows == 0
    assert second.alerts() == []

    total, forecast = second.totals("actual_expected")["all"], first.totals("reserves")["all"]
    assert total["actual"] == approx(paid[:9].sum())
    assert total["expected"] == approx(forecast["next_mean"])
    assert total["p95"] == approx(forecast["next_p95"])


@pytest.mark.parametrize(("column", "level"), [("next_p05", 0.05), ("next_p95", 0.95)])
def test_the_percentile_is_that_of_the_published_forecast(first, second, column, level):
    gap = (
        first.totals("reserves")["all"][column] - second.totals("actual_expected")["all"]["actual"]
    )
    result = run(raised(NOW, 8, 1, gap), previous=first)
    assert result.totals("actual_expected")["all"]["percentile"] == approx(level, abs=0.002)


def test_the_same_valuation_again_moves_nothing(second):
    again = run(NOW, previous=second, as_of=NOW.grid.valuation)
    steps = again.table("walk")[list(WALK_STEPS)].drop(columns="opening")
    assert not steps.to_numpy().any()
    assert again.tables["actual_expected"].num_rows == 0
    assert again.alerts() == []


def test_restated_paid_is_found_once_and_is_not_a_payment(first, second):
    result = run(raised(NOW, 6, 1, 50_000), previous=first)
    check_reconciles(first, result)
    (row,) = result.tables["restatements"].to_pylist()
    assert (row["origin"], row["valuation"]) == (date(2007, 1, 1), date(2008, 12, 31))
    assert (row["measure"], row["change"]) == ("paid", approx(50_000))
    assert result.totals("walk")["all"]["restated"] == approx(-50_000)
    for table, column in (("walk", "payments"), ("actual_expected", "actual")):
        assert result.totals(table)["all"][column] == approx(second.totals(table)["all"][column])
    assert result.alerts() == [("history_restated", "all")]


def test_restated_premium_is_found(first):
    premium = NOW.premium.copy()
    premium[2] *= 2
    (row,) = run(replace(NOW, premium=premium), previous=first).tables["restatements"].to_pylist()
    assert (row["measure"], row["after"]) == ("premium", approx(2 * row["before"]))


def test_changed_weights_are_not_experience(second):
    before = run(THEN, **fixed(mack=1))
    after = run(NOW, previous=before, **fixed(cape_cod=1))
    check_reconciles(before, after)
    walk = after.totals("walk")["all"]
    assert walk["experience"] == approx(second.totals("walk")["all"]["experience"])
    assert walk["weights"] == approx((reserve(after, "cape_cod") - reserve(second))[:9].sum())
    assert after.alerts() == [("weights_moved", "all")]


def test_changed_settings_are_not_experience(first, second):
    after = run(NOW, previous=first, models=["cape_cod"])
    check_reconciles(first, after)
    walk = after.totals("walk")["all"]
    assert walk["experience"] == approx(second.totals("walk")["all"]["experience"])
    assert walk["settings"] == approx((reserve(after) - reserve(second))[:9].sum())


def test_old_settings_that_cannot_be_applied_are_noted(first):
    manifest = first.manifest | {"settings": {"tail": {"retired_option": 1}}}
    result = run(NOW, previous=first._replace(manifest=manifest))
    assert "old settings" in result.totals("walk")["all"]["note"]


def test_segments_that_come_go_and_lose_their_reserve():
    before = run(*(named(THEN, name) for name in ("gone", "lost", "total")))
    unknown = named(raised(NOW, 8, 1, np.nan), "lost")
    after = run(named(NOW, "new"), unknown, named(NOW, "total"), previous=before)
    check_reconciles(before, after)
    walk = after.totals("walk")
    for segment in ("gone", "lost"):
        assert walk[segment]["scope"] == approx(-reserve(before)[:9].sum())
    assert walk["new"]["scope"] == approx(after.origins("ultimates", "new").reserve[:9].sum())
    assert [walk[name]["experience"] for name in ("gone", "lost", "new")] == [0, 0, 0]
    assert [name for name, row in walk.items() if row["note"]] == ["gone", "lost", "new"]
    assert set(after.alerts()) == {("input_shrank", "gone"), ("no_reserve", "lost")}


def test_origins_that_leave_the_input(first):
    grid = replace(NOW.grid, first_origin=date(2007, 1, 1), n_origins=4, n_ages=4)
    after = run(Triangle(grid, NOW.paid[6:, :4]), previous=first)
    check_reconciles(first, after)
    assert after.totals("walk")["all"]["scope"] == approx(-reserve(first)[:6].sum())
    total, origins = after.totals("actual_expected")["all"], after.origins("actual_expected")
    assert total["expected"] == approx(origins.expected[6:].sum())
    assert "no longer" in total["note"]
    assert ("input_shrank", "all") in after.alerts()


def test_mid_period_triangles_leave_out_the_part_exposed_origin():
    june, july = (synthetic_triangle(grid_of(months_short=short)) for short in (6, 5))
    before = run(june)
    after = run(july, previous=before)
    check_reconciles(before, after)
    total, origins = after.totals("actual_expected")["all"], after.origins("actual_expected")
    assert origins.actual.isna().tolist() == [False] * 9 + [True]
    assert total["actual"] == approx((july.latest_paid - june.latest_paid)[:9].sum())
    assert total["expected"] == approx(origins.expected[:9].sum())
    walk = after.totals("walk")["all"]
    assert walk["new_exposure"] == approx(after.origins("ultimates").ultimate[9] / 7)
    assert "share no month end" in walk["note"]


def test_after_more_than_a_year_there_is_an_expectation_but_no_range():
    before = run(NOW.cut(2))
    total = run(NOW, previous=before).totals("actual_expected")["all"]
    assert total["expected"] == approx(before.table("cash_flows")["mean"][:2].sum())
    assert total["percentile"] is None


def test_a_shock_is_an_alert_unless_it_is_muted(first):
    shocked = raised(NOW, 8, 1, 600_000)
    result = run(shocked, previous=first)
    assert set(result.alerts()) == {("payments_outside_range", "all"), ("reserve_moved", "all")}
    assert set(result.table("alerts").severity) == {"critical"}
    muted = run(shocked, previous=first, monitoring={"muted": ["reserve_moved"]})
    assert muted.alerts() == [("payments_outside_range", "all")]


def test_the_range_widens_with_the_number_of_segments(first, second):
    forecast = first.table("expected_payments").query("months == 12").iloc[-1]
    unusual = raised(NOW, 8, 1, forecast.p999 - second.totals("actual_expected")["all"]["actual"])
    assert ("payments_outside_range", "all") in run(unusual, previous=first).alerts()
    names = [f"line {i}" for i in range(19)]
    before = run(THEN, *(named(THEN, name) for name in names))
    assert run(unusual, *(named(NOW, name) for name in names), previous=before).alerts() == []


def test_a_model_that_stops_is_an_alert_and_a_change_of_weights():
    before = run(THEN, **fixed(mack=0.6, cape_cod=0.4))
    after = run(
        replace(NOW, premium=None, exposure=None), previous=before, **fixed(mack=0.6, cape_cod=0.4)
    )
    assert after.alerts() == [("model_stopped", None)]
    lost = reserve(before, "mack") - reserve(before)
    assert after.totals("walk")["all"]["weights"] == approx(lost.sum())


def test_fewer_rows_are_an_alert(first):
    assert run_book(book_of(NOW, rows=90), first).alerts() == [("input_shrank", None)]


def test_input_is_stale_only_once_its_next_diagonal_is_overdue(second):
    assert again(second, date(2011, 1, 20), date(2012, 2, 15)) == []
    assert again(second, date(2011, 1, 20), date(2012, 3, 15)) == ["stale_input"]


def test_running_an_old_triangle_again_is_not_stale_input(second):
    assert again(second, date(2030, 1, 15), date(2030, 1, 15)) == []
    assert again(second, date(2030, 1, 15), date(2031, 6, 15)) == []


def test_runs_in_which_nothing_has_a_reserve(first):
    then, now = (replace(t, paid=t.paid * np.nan, incurred=None) for t in (THEN, NOW))
    empty = run(then)
    assert empty.alerts() == [("no_reserve", None)]
    assert run(now, previous=empty).alerts() == []
    assert run(now, previous=first).alerts() == [("no_reserve", "all")]
    walk = run(NOW, previous=empty).totals("walk")[None]
    assert walk["scope"] + walk["new_exposure"] + walk["payments"] == approx(walk["closing"])


@pytest.mark.parametrize(
    ("change", "refitted"),
    [
        ({"models": ["mack"]}, [("a", ("cape_cod",)), ("b", ("cape_cod",))]),
        ({"tail": {"segments": {"b": {"method": "factor", "factor": 1.1}}}}, [("b", tuple(TWO))]),
        ({"figures": {"discount_rate": 0.03}}, []),
    ],
)
def test_only_the_fits_that_a_change_touches_are_made_again(change, refitted):
    equal, runtime = {"models": TWO, "blend": {"rule": "equal"}}, RecordingRuntime()
    then, now = ([named(triangle, name) for name in "ab"] for triangle in (THEN, NOW))
    before = run(*then, **equal)
    after = run(*now, previous=before, runtime=runtime, **equal | change)
    assert runtime.fitted() == refitted
    unchanged = run(*now, previous=before, **equal).table("walk").experience
    assert after.table("walk").experience.tolist() == approx(unchanged.tolist(), abs=1e-6)


def test_a_tail_on_a_segment_that_left_does_not_hide_other_changes(second):
    tail = {"method": "factor", "factor": 1.1}
    before = run(THEN, named(THEN, "gone"), tail={"segments": {"gone": tail}})
    after = run(NOW, previous=before, tail=tail)
    walk, added = after.totals("walk")["all"], (reserve(after) - reserve(second))[:9].sum()
    assert walk["settings"] == approx(added)
    assert walk["note"].startswith("Changed settings: the tail, from none to a factor of 1.1")


def test_a_change_in_how_triangles_are_built_is_noted(first):
    walk = run(NOW, previous=first, triangles={"newest_volume": "to_date"}).totals("walk")["all"]
    assert "triangles.newest_volume is within experience" in walk["note"]


def test_a_valuation_date_still_to_come_is_an_alert_unless_it_was_chosen():
    early = date(2010, 12, 3)
    assert run(NOW, today=early).alerts() == [("stale_input", None)]
    assert run(NOW, today=early, as_of=NOW.grid.valuation).alerts() == []


def test_a_negative_reserve_is_an_alert_even_in_a_first_run():
    falling = replace(NOW, paid=2 * NOW.paid[:, :1] - NOW.paid / 10, incurred=None)
    alone = run(falling)
    assert alone.alerts() == [("negative_reserve", "all")]
    assert alone.table("alerts").severity.tolist() == ["critical"]
    assert run(falling, named(NOW, "sound")).alerts() == [("negative_reserve", "all")]
    both = run(falling, named(falling, "other"))
    assert {segment for _, segment in both.alerts()} == {"all", "other", None}


def test_a_move_that_the_prediction_error_explains_is_only_a_warning(first):
    moved = run(NOW, previous=first, monitoring={"reserve_move": 0, "critical": 0})
    (alert,) = moved.tables["alerts"].to_pylist()
    assert (alert["kind"], alert["severity"]) == ("reserve_moved", "warning")


@pytest.mark.parametrize(
    ("reason", "effect", "kinds"),
    [
        ("unsuitable_data", 0.01, set()),
        ("unsuitable_data", 0.05, {"model_stopped", "weights_moved"}),
        ("missing_input", 0.01, {"model_stopped"}),
    ],
)
def test_in_mid_period_a_change_of_models_is_an_alert_only_if_it_matters(reason, effect, kinds):
    june, july = (synthetic_triangle(grid_of(months_short=short)) for short in (6, 5))
    before = run(june, **fixed(mack=0.4, cape_cod=0.6))
    after = run(july, **fixed(mack=1))
    opening = before.totals("ultimates")["all"]["reserve"]
    declined = {"segment": "all", "model": "cape_cod", "reason": reason, "message": "No."}
    walk = {"segment": "all", "opening": opening, "weights": effect * opening}
    tables = dict(after.tables) | {
        "declined": build_table("declined", [declined]),
        "walk": build_table("walk", [walk]),
    }
    found = alerts(
        Watch(tables, Previous(*before), [{"rows": 100}], Settings(), date.today(), None)
    )
    assert set(found["kind"].to_pylist()) == kinds


def scaled(triangle, by, segment):
    amounts = {name: getattr(triangle, name) * by for name in ("paid", "incurred", "premium")}
    return replace(triangle, segment=segment, **amounts)


def test_a_small_segment_that_moves_by_a_third_is_seen_among_large_ones():
    large = [named(THEN, "a"), named(THEN, "b")]
    before = run(*large, scaled(THEN, 0.001, "small"))
    after = run(*large, scaled(THEN, 0.001 * 4 / 3, "small"), previous=before)
    assert ("reserve_moved", "small") in after.alerts()
    assert set(after.table("alerts").severity) == {"warning"}


def test_severity_is_judged_in_the_reporting_currency():
    """The shocked segment has the larger figures, but a hundredth of the value."""
    currency = {"reporting": "EUR", "segments": {"far": "IDR"}, "rates": {"IDR": 1e-5}}
    before = run(named(THEN, "near"), scaled(THEN, 1000, "far"), currency=currency)
    shocked = scaled(raised(NOW, 8, 1, 600_000), 1000, "far")
    after = run(named(NOW, "near"), shocked, previous=before, currency=currency)
    assert ("reserve_moved", "far") in after.alerts()
    assert set(after.table("alerts").severity) == {"warning"}


def test_the_models_of_a_split_segment_are_watched():
    split = {"one_offs": [{"reason": "A fire", "origin": 2003, "paid": {2004: 1000}}]}
    before = run(THEN, **fixed(mack=1), **split)
    after = run(NOW, previous=before, **fixed(cape_cod=1), **split)
    assert after.tables["part_weights"].num_rows
    assert ("weights_moved", "all") in after.alerts()
