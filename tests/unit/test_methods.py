"""Each method, the diagnostics and Mack's tests, against calculations by hand."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

from runoff.data_contracts.settings import Settings
from runoff.models import MODELS, Declined, Selections, Triangle
from runoff.models.methods import METHODS, ultimates_by_method
from runoff.models.methods.assumptions import assumption_tests
from runoff.models.methods.berquist_sherman import severity_trend
from runoff.models.methods.diagnostics import diagnostic_ratios
from support.data import paper_triangle
from support.runs import apply_selections, run
from support.synthetic import grid_of, synthetic_triangle

NAN = np.nan


def cells(*rows):
    return np.array([[*row, *[NAN] * (len(rows[0]) - len(row))] for row in rows], float)


BOOK = Triangle.from_array(
    cells([100, 200, 250], [150, 300], [120]),
    incurred=cells([200, 240, 264], [300, 385], [260]),
    reported_count=cells([10, 12, 12], [15, 18], [10]),
    closed_count=cells([5, 10, 11], [6, 14], [5]),
    premium=np.array([400, 500, 600]),
    exposure=np.array([40, 40, 50]),
)
PAID, INCURRED = np.array([250, 300, 120]), np.array([264, 385, 260])
SHARE_PAID, SHARE_REPORTED = np.array([1, 0.8, 0.4]), 1 / np.array([1, 1.1, 1.375])


def under(triangle=BOOK, **selection):
    settings = Settings(selections=[{"reason": "Because", **selection}])
    return apply_selections({"all": triangle}, settings)["all"]


def ultimates(name, triangle=BOOK):
    return ultimates_by_method(triangle, [name])[name]


@pytest.mark.parametrize(
    ("basis", "latest", "share"),
    [("paid", PAID, SHARE_PAID), ("incurred", INCURRED, SHARE_REPORTED)],
)
def test_from_the_chain_ladder_to_expected_claims(basis, latest, share):
    found = ultimates_by_method(under(basis=basis, prior_loss_ratio=0.7, tail_factor=1.25))
    share, prior = share / 1.25, np.array([280, 350, 420])
    bf = latest + (1 - share) * prior
    cape_cod = BOOK.premium * latest.sum() / (BOOK.premium @ share)
    assert found[f"{basis}_chain_ladder"] == pytest.approx(latest / share)
    assert found[f"{basis}_bf"] == pytest.approx(bf)
    assert found[f"{basis}_benktander"] == pytest.approx(latest + (1 - share) * bf)
    assert found[f"{basis}_cape_cod"] == pytest.approx(latest + (1 - share) * cape_cod)


LEVELS = {"trend": 0.1, "claims_index": {2001: 1, 2003: 0.5}, "rate_index": {2001: 1, 2002: 1.25}}
CLAIMS, RATES = np.array([1, 1.1, 0.605]), np.array([1, 1.25, 1.25])


def test_expected_claims_follow_the_trend_and_the_indices():
    flat = under(prior_loss_ratio=0.8, **LEVELS)
    assert ultimates("expected_claims", flat) == pytest.approx([320, 400, 480])
    ratio = under(prior_loss_ratio=0.8, prior_origin=2002, **LEVELS)
    assert ultimates("expected_claims", ratio) == pytest.approx([320 * 1.25 / 1.1, 400, 480 * 0.55])
    cost = under(prior_loss_cost=10, prior_origin=2001, **LEVELS)
    assert ultimates("expected_claims", cost) == pytest.approx([400, 440, 302.5])


def test_cape_cod_takes_its_loss_ratio_on_level():
    ratio = (PAID / CLAIMS).sum() / (BOOK.premium / RATES * SHARE_PAID).sum()
    expected = PAID + (1 - SHARE_PAID) * ratio * BOOK.premium * CLAIMS / RATES
    assert ultimates("paid_cape_cod", under(**LEVELS)) == pytest.approx(expected)


def test_case_outstanding():
    # A unit of case reserve pays 1 and leaves 0.5 in the first year, then 1.25 and 0.35.
    expected = [264, 300 + 85 * 1.6, 120 + 140 * (1 + 0.5 * 1.6)]
    assert ultimates("case_outstanding") == pytest.approx(expected)
    unpaid = np.array([85, 140]) * (1 - SHARE_PAID[1:]) / (SHARE_REPORTED - SHARE_PAID)[1:]
    assert ultimates("case_outstanding_factor") == pytest.approx([264, *(PAID[1:] + unpaid)])
    faster = under(factors={12: 1.01, 24: 1.01})
    assert np.isnan(ultimates("case_outstanding_factor", faster)).tolist() == [False, True, True]


def test_frequency_times_severity():
    first_link = (240 / 12 + 385 / 18) / (200 / 10 + 300 / 15)
    expected = [264, 385 * 1.1, 10 * 1.2 * 26 * first_link * 1.1]
    assert ultimates("frequency_severity") == pytest.approx(expected)
    more_claims = under(basis="counts", factors={12: 2.4})
    assert ultimates("frequency_severity", more_claims)[2] == pytest.approx(2 * expected[2])


def handled(disposal, strength):
    """Five origins of 100 claims. Paid is exponential in those closed, and costs rise by 5%."""
    closed, inflation = 100 * disposal, 1.05 ** np.arange(5)[:, None]
    paid = 50 * np.exp(0.03 * closed) * inflation
    incurred = paid + (100 - closed) * 8 * strength * inflation
    counts = {"reported_count": np.full((5, 5), 100), "closed_count": closed}
    return Triangle.from_array(paid, incurred=incurred, **counts)


@pytest.mark.parametrize(
    ("method", "distorted", "faster", "stronger"),
    [
        ("berquist_sherman_paid", "paid_chain_ladder", 0.08, 0),
        ("berquist_sherman_incurred", "incurred_chain_ladder", 0, 0.5),
        ("berquist_sherman_both", "incurred_chain_ladder", 0.08, 0.5),
    ],
)
def test_berquist_sherman_undoes_a_change_in_claims_handling(method, distorted, faster, stronger):
    changed = grid_of(5).period == 0
    disposal = np.minimum([0.2, 0.5, 0.7, 0.9, 1] + faster * changed, 1)
    triangle = under(handled(disposal, 1 + stronger * changed), severity_trend=0.05)
    truth = 50 * np.exp(3) * 1.05 ** np.arange(5)
    assert ultimates(method, triangle) == pytest.approx(truth)
    assert ultimates(distorted, triangle)[-1] > 1.1 * truth[-1]


def test_the_severity_trend_is_that_of_paid_unless_selected():
    steady = handled(np.tile([0.2, 0.5, 0.7, 0.9, 1], (5, 1)), 1)
    assert severity_trend(steady) == pytest.approx(0.05)
    assert severity_trend(under(steady, severity_trend=0)) == 0


def munich_side(own, other):
    """Quarg and Mack's estimators, cell by cell, for a square triangle."""
    n, f, q, sigma, rho, pairs = len(own), [], [], [], [], []
    for s in range(n - 1):
        a, b, c, d = (
            own[: n - s - 1, s],
            own[: n - s - 1, s + 1],
            own[: n - s, s],
            other[: n - s, s],
        )
        f.append(b.sum() / a.sum())
        q.append(d.sum() / c.sum())
        rho.append(np.sqrt((c * (d / c - q[s]) ** 2).sum() / (len(c) - 1)))
        if len(a) > 1:
            sigma.append(np.sqrt((a * (b / a - f[s]) ** 2).sum() / (len(a) - 1)))
            x, y = ((d / c)[:-1] - q[s]) / rho[s], (b / a - f[s]) / sigma[s]
            pairs += zip(x * np.sqrt(a), y * np.sqrt(a), strict=True)
    line = stats.linregress(range(n - 2), np.log(sigma))
    sigma.append(np.exp(line.intercept + line.slope * (n - 2)))
    slope = sum(x * y for x, y in pairs) / sum(x * x for x, _ in pairs)
    return lambda s, u, v: u * (f[s] + np.clip(slope * sigma[s] / rho[s], -1, 1) * (v / u - q[s]))


def test_munich_against_the_recursion_written_out():
    triangle = paper_triangle("dahms_paid_incurred")
    on_paid = munich_side(triangle.paid, triangle.incurred)
    on_incurred = munich_side(triangle.incurred, triangle.paid)
    found = ultimates_by_method(triangle)
    for i in range(10):
        p, c = triangle.paid[i, 9 - i], triangle.incurred[i, 9 - i]
        for s in range(9 - i, 9):
            p, c = on_paid(s, p, c), on_incurred(s, c, p)
        assert (found["paid_munich"][i], found["incurred_munich"][i]) == pytest.approx((p, c))


@pytest.mark.parametrize("months_short", [0, 6])
def test_the_paid_methods_are_the_means_of_their_models(months_short):
    twins = {"mack": "paid_chain_ladder", "bornhuetter_ferguson": "paid_bf"}
    twins |= {"cape_cod": "paid_cape_cod", "benktander": "paid_benktander"}
    triangle = synthetic_triangle(grid_of(months_short=months_short))
    made = [{"reason": "Because", "latest_diagonals": 4, "factors": {24: 1.4}, "trend": 0.03}]
    published = run(triangle, models=list(twins), simulations=100, selections=made)
    reserves, methods = published.table("reserves"), published.table("methods")
    for model, method in twins.items():
        paid = np.append(triangle.latest_paid, triangle.latest_paid.sum())
        found = methods[methods.method == method].ultimate - paid
        assert found.tolist() == pytest.approx(reserves[reserves.model == model]["mean"].tolist())
    declined = published.table("methods_declined")
    assert {*methods.method} | {*declined.method} == {*METHODS}
    assert not {*METHODS} & {*MODELS}


@pytest.mark.parametrize("months_short", [0, 3, 9])
def test_every_method_is_right_on_a_book_without_noise(months_short):
    """A part-exposed origin gets the ultimate of its accidents to date."""
    grid = grid_of(6, months_short=months_short)
    truth = 700 * np.array([1, 1.2, 0.9, 1.1, 1.3, 1.5])
    whole = truth[:, None] * grid.exposed_by(grid.ages)
    paid, reported = np.array([[0.2, 0.5, 0.7, 0.9, 1, 1], [0.6, 0.9, 1.05, 1, 1, 1]])
    triangle = Triangle(
        grid,
        whole * paid,
        whole * reported,
        reported_count=whole / 7,
        closed_count=whole / 7 * paid,
        premium=truth / 0.7,
    )
    for name, found in ultimates_by_method(triangle).items():
        if "munich" in name:
            assert "do not both vary" in str(found)
        else:
            assert found == pytest.approx(truth * grid.exposed), name


def with_counts(triangle):
    reported = np.round(triangle.incurred / 1000)
    closed = np.round(reported * (triangle.paid / triangle.incurred) ** 2 * 0.99)
    return replace(triangle, reported_count=reported, closed_count=closed)


def test_an_excluded_origin_moves_no_other():
    plain = with_counts(synthetic_triangle(selections=Selections(excluded_origins=(4,))))
    shock = np.ones((10, 10))
    shock[4, 2:] = 3
    shocked = replace(plain, paid=plain.paid * shock, incurred=plain.incurred * shock**2)
    before, after = ultimates_by_method(plain), ultimates_by_method(shocked)
    for name in METHODS:
        assert np.delete(after[name], 4) == pytest.approx(np.delete(before[name], 4)), name


def test_the_currency_unit_only_scales_the_ultimates():
    plain = with_counts(synthetic_triangle())
    amounts = {name: getattr(plain, name) / 1e6 for name in ("paid", "incurred", "premium")}
    before, after = ultimates_by_method(plain), ultimates_by_method(replace(plain, **amounts))
    for name in METHODS:
        assert after[name] * 1e6 == pytest.approx(before[name]), name


def test_a_method_declines_what_the_input_lacks():
    found = ultimates_by_method(replace(BOOK, paid=BOOK.paid * NAN, premium=None, exposure=None))
    given = {name for name, outcome in found.items() if not isinstance(outcome, Declined)}
    assert given == {"incurred_chain_ladder", "frequency_severity"}
    refunded = replace(BOOK, paid=cells([-100, 200, 250], [50, 300], [120]))
    assert ultimates("paid_chain_ladder", refunded) == pytest.approx([250, 375, NAN], nan_ok=True)
    nothing_yet = replace(BOOK, paid=cells([0, 200, 250], [0, 300], [0]))
    assert ultimates("paid_chain_ladder", nothing_yet) == pytest.approx(
        [250, 375, NAN], nan_ok=True
    )
    assert ultimates("paid_bf", nothing_yet)[2] == pytest.approx(600 * 550 / 800)


def test_payments_that_a_ledger_lacks_are_in_no_ultimate():
    recorded = BOOK.paid - [[100], [0], [0]]
    migrated = Triangle(
        BOOK.grid, BOOK.paid * [[NAN], [1], [1]], recorded=Triangle(BOOK.grid, recorded)
    )
    assert migrated.completed().latest_paid[0] > 150
    assert ultimates("paid_chain_ladder", migrated)[0] == pytest.approx(150)


def test_diagnostics():
    assert {name: ratio[1, 1] for name, ratio in diagnostic_ratios(BOOK).items()} == pytest.approx(
        {
            "paid_to_incurred": 300 / 385,
            "average_case_reserve": 85 / 4,
            "closure_rate": 14 / 18,
            "paid_severity": 300 / 14,
            "incurred_severity": 385 / 18,
            "frequency": 18 / 40,
            "paid_loss_ratio": 0.6,
            "incurred_loss_ratio": 0.77,
        }
    )
    in_june = replace(BOOK, grid=grid_of(3, months_short=6))
    assert diagnostic_ratios(in_june)["paid_loss_ratio"][2, 0] == pytest.approx(120 / 300)


def verdicts(paid):
    return assumption_tests(grid_of(len(paid)), paid, np.isfinite(np.diff(paid)))


def test_macks_tests_against_enumeration_and_spearman():
    paid = paper_triangle("taylor_ashe").paid
    ratios = paid[:, 1:] / paid[:, :-1]
    sides = np.sign(ratios - np.nanmedian(ratios, axis=0))
    z = mean = variance = 0
    for k in range(9):
        diagonal = [sides[i, k - i] for i in range(k + 1) if sides[i, k - i]]
        z += min(diagonal.count(1), diagonal.count(-1))
        tosses = [min(sum(t), len(t) - sum(t)) for t in product((0, 1), repeat=len(diagonal))]
        mean, variance = mean + np.mean(tosses), variance + np.var(tosses)
    width = 1.96 * variance**0.5
    assert verdicts(paid)["calendar_year"] == pytest.approx((z, mean - width, mean + width))

    spearman = [stats.spearmanr(*ratios[: 8 - k, k : k + 2].T).statistic for k in range(7)]
    t, width = np.average(spearman, weights=range(7, 0, -1)), stats.norm.ppf(0.75) / 28**0.5
    assert verdicts(paid)["correlation"] == pytest.approx((t, -width, width), rel=1e-4)


def test_macks_tests_find_what_they_are_for():
    grid, rng = grid_of(), np.random.default_rng(0)

    def failed(test, effect):
        links = (1.2 + 0.01 * (rng.normal(size=grid.shape) + effect()) for _ in range(100))
        books = (np.where(grid.future, NAN, growth.cumprod(axis=1)) for growth in links)
        return np.mean([not verdicts(paid)[test].passed for paid in books])

    assert failed("calendar_year", lambda: 0) < 0.12
    assert failed("calendar_year", lambda: 3 * rng.normal(size=19)[grid.diagonal]) > 0.8
    assert 0.35 < failed("correlation", lambda: 0) < 0.65
    assert failed("correlation", lambda: 3 * rng.normal(size=(10, 1))) > 0.95


def test_each_method_is_published_with_the_prior_that_it_uses():
    """The prior is worked back from the ultimate: U = C + (1 - d) U0, with d = C / chain ladder."""
    triangle = synthetic_triangle(grid_of(7), 0)
    stated = [{"reason": "Plan", "prior_loss_ratios": {2006: 0.9}}]
    rows = run(triangle, selections=stated, simulations=100).origins("methods").set_index("method")
    for basis in ("paid", "incurred"):
        latest = triangle.latest(getattr(triangle, basis))[-2:]
        developed = latest / rows.ultimate[f"{basis}_chain_ladder"].to_numpy()[-2:]
        for method in (f"{basis}_bf", f"{basis}_cape_cod"):
            prior = (rows.ultimate[method].to_numpy()[-2:] - latest) / (1 - developed)
            shown = rows.prior_loss_ratio[method].to_numpy()[-2:]
            assert shown == pytest.approx(prior / triangle.premium[-2:])
    paid, incurred = (rows.prior_loss_ratio[name].tolist() for name in ("paid_bf", "incurred_bf"))
    assert (paid[-2], incurred[-2]) == pytest.approx((0.9, 0.9))
    assert paid[-1] != pytest.approx(incurred[-1])
    assert rows.prior_loss_ratio["paid_chain_ladder"].isna().all()
