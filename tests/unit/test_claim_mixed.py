"""The default claim-level forecast, against ledgers whose future is known."""

import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables.claims import TABLES
from runoff.models import MODELS, Declined, Grid, Selections
from runoff.models.families.claim_level import states
from runoff.models.families.claim_level.replay import Claims, curve
from runoff.models.numerics.draws import reserve_draws, stream
from runoff.tasks import plain
from support.claims import (
    later_payments,
    ledger_triangle,
    synthetic_claims_triangle,
    synthetic_ledger,
)
from support.data import shared
from support.synthetic import grid_of

pytestmark = pytest.mark.filterwarnings("error")

ClaimMixed = MODELS["claim_mixed"]
GRID = grid_of(10)


def table_of(forecast):
    return pd.DataFrame(forecast.diagnostics().claims).set_index("claim_id")


def fit_ledger(ledger, grid=GRID, covariates=(), **options):
    return ClaimMixed(**options).fit(ledger_triangle(ledger, grid, covariates))


def small_ledger(claims=1500):
    return synthetic_ledger(GRID, "motor", claims)


@pytest.mark.parametrize(
    ("grid", "segment", "missing"),
    [
        (GRID, "liability", []),
        (GRID, "property", []),
        (GRID, "motor", ["status"]),
        (GRID, "motor", ["case_reserve"]),
        (GRID, "motor", ["case_reserve", "status", "report_date"]),
        (grid_of(14, 8), "liability", []),
        (grid_of(10, months_short=6), "liability", []),
        (grid_of(24, origin_months=3), "motor", []),
        (grid_of(48, origin_months=1), "property", []),
    ],
)
def test_the_reserve_lands_near_the_truth(grid, segment, missing):
    ledger = synthetic_ledger(grid, segment)
    forecast = fit_ledger(ledger.drop(columns=missing), grid)
    truth, table = later_payments(ledger, grid), table_of(forecast)
    assert table["mean"].sum() == pytest.approx(truth[table.index].sum(), rel=0.15)
    assert abs(forecast.reserve.sum() - truth.sum()) < 3 * forecast.prediction_error().total
    unreported = forecast.diagnostics().statistics["unreported_count"]
    assert unreported == pytest.approx(len(truth) - len(table), rel=0.2)


def test_the_case_reserves_left_at_the_last_age_are_near_those_that_were():
    ledger = synthetic_ledger(GRID, "liability")
    until = ledger.transaction_date.dt.year - ledger.accident_date.dt.year < GRID.n_ages
    held = ledger[until].groupby("claim_id").case_reserve.last().sum()
    assert fit_ledger(ledger).open_at_last_age().sum() == pytest.approx(held, rel=0.3)
    assert fit_ledger(ledger.drop(columns="case_reserve")).open_at_last_age() is None


def test_claim_ranges_cover_nine_open_claims_in_ten():
    table = table_of(ClaimMixed().fit(synthetic_claims_triangle(GRID)))
    table = table.query("status == 'open' and sd > 0")
    outcome = later_payments(synthetic_ledger(GRID), GRID)[table.index]
    assert outcome.between(table.p05, table.p95).mean() == pytest.approx(0.9, abs=0.03)


def test_on_splice_it_is_near_the_truth_and_beats_chain_ladder_factors():
    dates = ["accident_date", "report_date", "transaction_date"]
    ledger = pd.read_csv(shared("ledgers/splice_complex.csv"), parse_dates=dates)
    grid = Grid(date(2010, 1, 1), date(2019, 12, 31), 10, 10)
    triangle = ledger_triangle(ledger, grid)
    table = table_of(ClaimMixed().fit(triangle))
    assert table["mean"].sum() == pytest.approx(367_021_654, rel=0.2)

    growth = MODELS["mack"]().fit(triangle).reserve / triangle.latest_paid
    by_factors = table.paid * growth[triangle.claims.origin]
    truth = later_payments(ledger, grid)[table.index]
    top = table.nlargest(10, "shortfall")
    assert 0.5 < top["mean"].sum() / truth[top.index].sum() < 2
    for power in (1, 2):
        ours, theirs = (((x - truth).abs() ** power).sum() for x in (table["mean"], by_factors))
        assert ours < theirs


@pytest.mark.parametrize("predictor", ["calibrated", "mean", "median"])
def test_claims_add_up_to_the_reported_part_and_the_parts_to_the_reserve(predictor):
    forecast = fit_ledger(small_ledger(), predictor=predictor)
    table, found = table_of(forecast), forecast.diagnostics()
    reported, unreported = (found.by_origin[f"{p}_reserve"] for p in ("reported", "unreported"))
    np.testing.assert_allclose(table.groupby("origin")["mean"].sum(), reported)
    np.testing.assert_allclose(reported + unreported, forecast.reserve)
    assert found.statistics["reported_reserve"] == pytest.approx(table["mean"].sum())


def test_the_table_shows_each_claim_as_the_ledger_has_it():
    ledger = small_ledger().assign(claim_id=lambda rows: rows.claim_id.str[::-1])
    table = table_of(fit_ledger(ledger))
    assert {"segment", "claim_id", *table} == set(TABLES["claims"].names)
    claims = ledger[ledger.transaction_date <= "2010-12-31"].groupby("claim_id")
    np.testing.assert_allclose(table.paid, claims.paid.sum(), atol=1e-6)
    np.testing.assert_array_equal(table.case_reserve, claims.case_reserve.last())
    np.testing.assert_array_equal(table.status, claims.status.last())
    np.testing.assert_array_equal(table.origin.dt.year, claims.accident_date.first().dt.year)
    np.testing.assert_allclose(table.shortfall, table["mean"] - table.case_reserve)
    same = table_of(fit_ledger(small_ledger())).rename(index=lambda name: name[::-1])
    np.testing.assert_allclose(table["mean"], same["mean"][table.index], rtol=1e-4, atol=0.01)


def test_closed_claims_move_only_if_the_ledger_has_seen_them_do_so():
    ledger = small_ledger()
    after_closure = (ledger.status == "closed").groupby(ledger.claim_id).shift(fill_value=False)
    after_closure = after_closure.groupby(ledger.claim_id).cummax()

    def closed(rows):
        return table_of(fit_ledger(rows)).query("status == 'closed'")

    assert not closed(ledger[~after_closure])[["mean", "sd", "p05", "p95"]].any(axis=None)
    assert closed(ledger[~after_closure | (ledger.paid < 0)])["mean"].sum() < 0
    assert closed(ledger[ledger.paid >= 0])["mean"].sum() > 0


@pytest.mark.parametrize("predictor", ["calibrated", "mean"])
@pytest.mark.parametrize("missing", [[], ["case_reserve"]])
def test_open_claims_with_nothing_paid_get_a_reserve(predictor, missing):
    table = table_of(fit_ledger(small_ledger().drop(columns=missing), predictor=predictor))
    unpaid = table.query("status == 'open' and paid == 0 and origin > '2001-01-01'")
    assert len(unpaid) > 20
    assert (unpaid["mean"] > 0).all()


def test_a_status_that_is_the_same_on_all_a_claims_rows_is_not_taken_for_its_history():
    ledger = small_ledger().query("transaction_date <= '2010-12-31'")
    stamped = fit_ledger(ledger.assign(status=ledger.groupby("claim_id").status.transform("last")))
    np.testing.assert_allclose(stamped.mean, fit_ledger(ledger).mean)
    assert any("no changes of status" in note for note in stamped.diagnostics().notes)


def test_a_profile_bridges_a_closure_and_restarts_after_a_full_recovery():
    rows = [
        ("reopened", 2001, 100, "closed"),
        ("reopened", 2004, 50, "closed"),
        ("recovered", 2001, 0.1, "open"),
        ("recovered", 2002, 0.2, "open"),
        ("recovered", 2003, -0.3, "open"),
        ("recovered", 2004, 70, "closed"),
    ]
    ledger = pd.DataFrame(rows, columns=["claim_id", "year", "paid", "status"])
    ledger["transaction_date"] = pd.to_datetime(ledger.year.astype(str), format="%Y")
    ledger["accident_date"] = pd.Timestamp(2001, 1, 1)
    claims = Claims(ledger_triangle(ledger, GRID))
    now, terms = claims.at_valuation(), curve(GRID.ages)
    assert (now.first.tolist(), now.last.tolist()) == ([3, 0], [3, 3])
    np.testing.assert_allclose(now.totals[0], np.log(70 / claims.unit) * terms[3])
    levels = np.log(np.array([100, 100, 100, 150]) / claims.unit)
    np.testing.assert_allclose(now.totals[1], levels @ terms[:4])
    assert now.squares[1] == pytest.approx(levels @ levels)


def test_a_covariate_tells_apart_claims_that_have_paid_nothing():
    ledger = synthetic_ledger(GRID, "liability", 3000).drop(columns="case_reserve")
    large = ledger.claim_id.str[-1] < "3"
    ledger = ledger.assign(
        paid=ledger.paid * np.where(large, 5, 1),
        cover=np.where(large, "large", "small"),
        year=ledger.accident_date.dt.year,
    )
    forecast = fit_ledger(ledger, covariates=["cover", "year"])
    unpaid = table_of(forecast).query("status == 'open' and paid == 0 and origin >= '2010-01-01'")
    means = unpaid["mean"].groupby(unpaid.index.str[-1] < "3").mean()
    assert means[True] / means[False] == pytest.approx(5, rel=0.25)
    assert any("covariate year is left out" in note for note in forecast.diagnostics().notes)


def test_a_cut_is_fitted_as_the_ledger_then_stood():
    ledger = small_ledger()
    cut = ClaimMixed().fit(ledger_triangle(ledger, GRID).cut(2))
    np.testing.assert_array_equal(cut.mean, fit_ledger(ledger, GRID.cut(2)).mean)


def test_an_excluded_origin_does_not_steer_the_others():
    ledger = small_ledger(4000)
    odd = (ledger.accident_date.dt.year == 2004) & (ledger.transaction_date.dt.year > 2004)
    distorted = ledger_triangle(ledger.assign(paid=ledger.paid * np.where(odd, 10, 1)), GRID)
    excluded = replace(distorted, selections=Selections(excluded_origins=(3,)))
    plain = fit_ledger(ledger).reserve[-1]
    assert ClaimMixed().fit(excluded).reserve[-1] == pytest.approx(plain, rel=0.1)
    assert ClaimMixed().fit(distorted).reserve[-1] > 1.5 * plain


def test_future_accidents_leave_only_the_newest_origins_unreported_claims():
    grid = grid_of(10, months_short=6)
    ledger = synthetic_ledger(grid)
    whole = fit_ledger(ledger, grid)
    earned = pickle.loads(pickle.dumps(whole)).without_future_accidents()
    before, after = whole.diagnostics().by_origin, earned.diagnostics().by_origin
    np.testing.assert_array_equal(after["reported_reserve"], before["reported_reserve"])
    np.testing.assert_allclose(earned.mean[:-1], whole.mean[:-1])
    claims = ledger.groupby("claim_id").first()
    waiting = claims.query("'2010-01-01' <= accident_date <= '2010-06-30' < report_date")
    assert after["unreported_count"][-1] == pytest.approx(len(waiting), rel=0.15)
    assert earned.reserve[-1] < 0.6 * whole.reserve[-1]


def test_draws_have_the_closed_form_moments_even_where_few_claims_are_open():
    forecast = fit_ledger(small_ledger(600))
    n = 100_000
    reserve, next_period = reserve_draws(forecast, stream(0), n)
    error = forecast.prediction_error()
    np.testing.assert_allclose(reserve.std(axis=1), [*error.by_origin, error.total], rtol=0.06)
    expected = (forecast.mean * (GRID.period == 1)).sum(axis=1)
    gap = np.abs(next_period[:-1].mean(axis=1) - expected)
    assert (gap <= 4 * next_period[:-1].std(axis=1) / n**0.5).all()


def test_next_diagonals_stray_as_far_as_the_draws_say():
    scores = []
    for segment in ("motor", "liability"):
        triangle = synthetic_claims_triangle(GRID, segment)
        for steps in range(1, 5):
            cut = triangle.cut(steps)
            draws = reserve_draws(ClaimMixed().fit(cut), stream(0), 2000)[1][1:-1]
            actual = triangle.increments[GRID.period == 1 - steps][1 : cut.grid.n_origins]
            scores += list((actual - draws.mean(axis=1)) / draws.std(axis=1))
    assert 0.75 < np.sqrt(np.mean(np.square(scores))) < 1.35


def test_batches_of_claims_give_the_same_forecast_as_all_at_once(monkeypatch):
    whole = fit_ledger(small_ledger())
    monkeypatch.setattr(states, "_BATCH", 20 * states.GROUPS)
    batched = fit_ledger(small_ledger())
    np.testing.assert_allclose(batched.mean, whole.mean)
    np.testing.assert_allclose(batched.sample(stream(0), 20), whole.sample(stream(0), 20), 1e-5)
    pd.testing.assert_frame_equal(table_of(batched), table_of(whole))


def test_a_pickled_forecast_does_not_grow_with_the_ledger():
    small, large = (len(pickle.dumps(fit_ledger(small_ledger(n)))) for n in (600, 4000))
    assert large < 1.05 * small < 30_000


def awkward_ledgers():
    ledger = small_ledger(600)
    year, claims = ledger.accident_date.dt.year, ledger.groupby("claim_id")
    settled_at_once = claims.first().reset_index().assign(case_reserve=0.0, status="closed")
    return {
        "empty_origins": ledger[~year.isin([2004, 2009, 2010])],
        "one_origin": synthetic_ledger(grid_of(1), "motor", 300),
        "newest_origin_unpaid": ledger.assign(paid=ledger.paid * (year < 2010)),
        "paid_only_on_closing": ledger.assign(paid=ledger.paid.abs() * (ledger.status == "closed")),
        "never_closed": ledger.assign(status="open"),
        "always_closed": ledger.assign(status="closed"),
        "no_case_reserves_set": ledger.assign(case_reserve=0.0).drop(columns="status"),
        "negative_case_reserves": ledger.assign(case_reserve=ledger.case_reserve - 3000),
        "one_giant": ledger.assign(paid=ledger.paid * np.where(ledger.index == 2001, 1e4, 1)),
        "equal_payments": ledger.assign(paid=100.0),
        "few_claims": small_ledger(20),
        "nothing_paid": ledger.assign(paid=0.0),
        "only_recoveries": ledger.assign(paid=-ledger.paid.abs()),
        "settled_at_once": settled_at_once.assign(paid=claims.paid.sum().to_numpy()),
        "one_amount": settled_at_once.assign(paid=100.0),
    }


AWKWARD = awkward_ledgers()
HOPELESS = list(AWKWARD)[-5:]


@pytest.mark.parametrize("predictor", ["calibrated", "mean"])
@pytest.mark.parametrize("case", [case for case in AWKWARD if case not in HOPELESS])
def test_awkward_ledgers_give_finite_figures(case, predictor):
    forecast = fit_ledger(AWKWARD[case], predictor=predictor)
    assert np.isfinite(reserve_draws(forecast, stream(0), 200)[0]).all()
    assert np.isfinite(forecast.prediction_error().total)
    table = table_of(forecast)
    assert np.isfinite(table[["mean", "sd", "p05", "p95"]]).all(axis=None)
    assert (table.p05 <= table.p95).all()


@pytest.mark.parametrize("case", HOPELESS)
def test_ledgers_that_show_no_development_are_declined(case):
    with pytest.raises(Declined) as caught:
        fit_ledger(AWKWARD[case])
    assert caught.value.reason in ("too_little_data", "unsuitable_data")


def test_known_settlement_needs_its_covariate():
    with pytest.raises(Declined, match="no numeric covariate 'when'"):
        fit_ledger(small_ledger(), predictor="mean", settlement="known", settlement_age="when")


@pytest.mark.parametrize(
    "options",
    [{"settlement": "known"}, {"settlement_age": "when"}, {"chains": 1}, {"predictor": "mode"}],
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ClaimMixed(**options)


@pytest.mark.parametrize("name", ["claim_mixed", "hayne_hoerl"])
def test_report_dates_do_not_hide_the_claims_that_a_ledger_of_payments_has_yet_to_show(name):
    ledger = small_ledger().query("paid != 0").drop(columns=["case_reserve", "status"])
    dated, undated = (
        MODELS[name]().fit(ledger_triangle(rows, GRID)).reserve
        for rows in (ledger, ledger.drop(columns="report_date"))
    )
    np.testing.assert_allclose(dated, undated)


def test_a_column_of_zero_case_reserves_does_not_close_every_claim():
    ledger = small_ledger().drop(columns=["case_reserve", "status"])
    without, zeros = (table_of(fit_ledger(x)) for x in (ledger, ledger.assign(case_reserve=0.0)))
    pd.testing.assert_frame_equal(zeros[["status", "mean"]], without[["status", "mean"]])


@pytest.mark.parametrize("on_every_row", [False, True])
def test_todays_case_reserves_are_not_taken_for_a_history(on_every_row):
    ledger = small_ledger().drop(columns="status")
    ledger = ledger[ledger.transaction_date <= pd.Timestamp(GRID.valuation)]
    today = ledger.groupby("claim_id").case_reserve.transform("last")
    shown = on_every_row | ~ledger.claim_id.duplicated(keep="last")
    triangle = ledger_triangle(ledger.assign(case_reserve=today.where(shown, 0)), GRID)

    without = fit_ledger(ledger.drop(columns="case_reserve"))
    np.testing.assert_allclose(ClaimMixed().fit(triangle).reserve, without.reserve)
    with pytest.raises(Declined, match="only today's"):
        MODELS["mack_incurred"]().fit(triangle)
    assert MODELS["mack_incurred"]().fit(ledger_triangle(ledger, GRID)).reserve.sum() > 0


@pytest.mark.parametrize("months_short", [0, 3, 11])
@pytest.mark.parametrize("closes_after", [0, 400])
def test_claims_that_are_paid_once_are_fitted_in_any_month(months_short, closes_after):
    """One amount a claim says nothing of its curve, even if the file stays open afterwards."""
    grid = grid_of(10, months_short=months_short)
    claims = small_ledger(4000).drop(columns="case_reserve").groupby("claim_id", as_index=False)
    paying = claims.last().assign(paid=claims.paid.sum().paid, status="open")
    closed = paying.transaction_date + pd.Timedelta(days=closes_after)
    closing = paying.assign(transaction_date=closed, paid=0.0, status="closed")
    ledger = pd.concat([claims.first(), paying, closing], ignore_index=True)
    forecast = fit_ledger(ledger, grid)
    truth = later_payments(ledger, grid)[table_of(forecast).index].sum()
    assert table_of(forecast)["mean"].sum() == pytest.approx(truth, rel=0.2)


def test_an_excluded_origins_amounts_reach_no_other_origin():
    ledger, reserves = small_ledger(), []
    for scale in (1, 3):
        by = np.where(ledger.accident_date.dt.year == 2005, scale, 1)
        scaled = ledger.assign(paid=ledger.paid * by, case_reserve=ledger.case_reserve * by)
        triangle = ledger_triangle(scaled, GRID, selections=Selections(excluded_origins=(4,)))
        reserves.append(np.delete(ClaimMixed().fit(triangle).reserve, 4))
    np.testing.assert_allclose(*reserves)


def settlement_then_costs(claims=3000):
    """A claim pays a fee, in time nine tenths of its cost, and the rest a year after that."""
    rng = np.random.default_rng(0)
    cost, year = rng.lognormal(10, 0.8, claims), rng.integers(2001, 2011, claims)
    settles = year + rng.geometric(0.35, claims) - 1
    estimate = rng.lognormal(9, 0.5, claims)
    steps = [
        (year, 1, 0.1 * estimate, estimate),
        (settles, 6, 0.9 * cost, 0.1 * cost),
        (settles + 1, 6, 0.1 * cost, 0 * cost),
    ]
    return pd.concat(
        pd.DataFrame(
            {
                "claim_id": np.arange(claims),
                "accident_date": pd.to_datetime({"year": year, "month": 1, "day": 1}),
                "transaction_date": pd.to_datetime({"year": when, "month": month, "day": 1}),
                "paid": paid,
                "case_reserve": case_reserve,
            }
        )
        for when, month, paid, case_reserve in steps
    ).reset_index(drop=True)


def test_claims_that_have_just_been_settled_do_not_look_under_reserved():
    ledger = settlement_then_costs()
    table, truth = table_of(fit_ledger(ledger)), later_payments(ledger, GRID)
    settled = table.query("status == 'open' and paid > 5 * case_reserve")
    for claims in (settled, table.nlargest(10, "shortfall")):
        assert 0.5 < claims["mean"].sum() / truth[claims.index].sum() < 2


@pytest.mark.parametrize("grain", ["year", "quarter"])
def test_a_ledger_without_its_early_years_is_reserved_near_the_truth(grain, tmp_path):
    ledger = synthetic_ledger(GRID, "liability", 6000)
    options = {"history_starts": date(2008, 1, 1), "grain": grain}
    settings = Settings(as_of=GRID.valuation, triangles=options)
    read = plain.ingest([ledger.query("transaction_date >= '2008-01-01'")], settings, tmp_path)
    triangle = plain.build_triangles(plain.validate(read, settings), settings).triangles[
        "liability"
    ]
    forecast, truth = ClaimMixed().fit(triangle), later_payments(ledger, triangle.grid)
    assert forecast.reserve.sum() == pytest.approx(truth.sum(), rel=0.15)
    waiting = ledger.query("report_date > '2010-12-31'").claim_id.nunique()
    assert forecast.diagnostics().statistics["unreported_count"] == pytest.approx(waiting, rel=0.2)
    with pytest.raises(Declined, match="early rows are missing"):
        ClaimMixed(predictor="mean").fit(triangle)
