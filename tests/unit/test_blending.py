"""Scores, weights and the mixture, against hand calculations and known truths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.models import Triangle
from runoff.models.blending import rules
from runoff.models.blending.history import Hindcast
from runoff.models.blending.plausibility import implausible
from runoff.models.blending.scoring import Scores, score
from runoff.tasks.book import Book
from support.data import paper_triangle
from support.runs import compute
from support.synthetic import grid_of, synthetic_triangle


def run(*triangles, **settings):
    book = Book(triangles[0].grid.valuation, {t.segment: t for t in triangles}, [], {})
    tables = compute(book, Settings(**{"simulations": 500, **settings}))
    return {name: table.to_pandas() for name, table in tables.items()}


def totals(tables):
    reserves = tables["reserves"]
    return reserves[reserves.origin.isna()].set_index("model")


def evidence(log_score):
    """Equal starting weights, and cells of equal importance."""
    cells, models = log_score.shape
    ones = np.ones(cells)
    return np.full(models, 1 / models), Scores(ones, ones, log_score, log_score, ones)


def next_diagonal(mean, sd):
    return {1: Hindcast(mean, np.full(len(mean), sd), np.zeros((4, 4)))}


def test_scores_are_student_log_densities_in_units_of_the_median_spread():
    triangle = synthetic_triangle(grid_of(5))
    actual = np.array([triangle.increments[i, 4 - i] for i in (1, 2, 3)])
    spreads = (1e4, 2e4, 5e4)
    scores = score(triangle, [next_diagonal(actual + 3e4, sd) for sd in spreads])
    expected = [stats.t.logpdf(1.5, 4, scale=np.hypot(sd / 2e4, 1)) for sd in spreads]
    np.testing.assert_allclose(scores.actual, actual)
    np.testing.assert_allclose(scores.log_score, np.tile(expected, (3, 1)))


def test_declining_a_cut_gets_the_median_score():
    triangle = synthetic_triangle(grid_of(5))
    actual = np.array([triangle.increments[i, 4 - i] for i in (1, 2, 3)])
    made = [next_diagonal(actual + error, 1e4) for error in (0, 1e4, 1e6)]
    scores = score(triangle, [*made, {1: None}])
    np.testing.assert_allclose(scores.log_score[:, 3], scores.log_score[:, 1])
    assert np.isnan(scores.expected[:, 3]).all()


def test_bayes_multiplies_equal_priors_by_the_likelihoods():
    weights = rules.bayes(*evidence(np.log([[0.2, 0.1], [0.3, 0.2]])))
    np.testing.assert_allclose(weights, [0.75, 0.25])


@pytest.mark.parametrize(("cells", "learnt"), [(15, 0), (18, 0.3), (40, 1)])
def test_stacking_moves_to_the_best_penalised_log_score_as_the_evidence_grows(cells, learnt):
    density = stats.norm.pdf(np.random.default_rng(0).normal(size=(cells, 1)), [0, 1.5], [1, 2])

    def loss(w):
        return -np.log(density @ [w, 1 - w]).sum() - 10 / 2 * np.log(w * (1 - w))

    best = optimize.minimize_scalar(loss, bounds=(0.01, 0.99)).x
    weight = rules.stacking(*evidence(np.log(density)))[0]
    assert best > 0.6
    assert weight == pytest.approx(learnt * best + (1 - learnt) * 0.5, abs=1e-4)


def test_the_manuals_worked_example():
    density = np.repeat([[0.3, 0.1], [0.1, 0.2]], [18, 6], axis=0)
    # The root of 34 w = 18 x 3w / (1 + 2w) + 6 x w / (2 - w) + 5 is 0.710, and Z is 0.9.
    assert rules.stacking(*evidence(np.log(density)))[0] == pytest.approx(0.689, abs=1e-3)


@pytest.mark.parametrize("rule", rules.RULES)
def test_a_model_outside_a_segments_blend_gets_no_weight(rule):
    _, scores = evidence(np.tile([-900.0, -901, 0], (40, 1)))
    weights = rules.RULES[rule](np.array([0.5, 0.5, 0]), scores)
    assert weights[2] == 0
    assert weights.sum() == pytest.approx(1)


def test_other_segments_do_not_change_a_segments_weights():
    triangle, models = synthetic_triangle(), ["mack", "cape_cod", "dahms"]
    alone = run(triangle, models=models)["weights"]
    company = run(synthetic_triangle(seed=1, segment="a"), triangle, models=models)["weights"]
    assert company.query("segment == 'all'").weight.tolist() == alone.weight.tolist()


def test_starting_weights_go_by_information_then_family():
    weights = rules.starting_weights(["a", "a", "b", "a"], [False, False, False, True])
    np.testing.assert_allclose(weights, [1 / 12, 1 / 12, 1 / 6, 2 / 3])


def test_the_adaptive_family_starts_with_half_of_each_source():
    families = ["a", "b", "c", "adaptive", "a", "adaptive"]
    weights = rules.starting_weights(families, [False] * 4 + [True] * 2)
    np.testing.assert_allclose(weights, [1 / 18, 1 / 18, 1 / 18, 1 / 6, 1 / 3, 1 / 3])
    assert rules.starting_weights(["adaptive"], [False]).tolist() == [1]


def wild(mean, sd):
    mean, sd = np.array([mean, sd], float)[..., None]
    return implausible(np.ones(len(mean)), np.ones_like(mean), mean, sd)[1].tolist()


def test_a_model_is_wild_if_it_is_further_from_the_rest_than_the_reserve_is_large():
    assert wild([100, 110, 95, 5000, 105], [10] * 5) == [False, False, False, True, False]
    assert wild([100, 110, 95, 100, 105], [10, 10, 10, 10, 900]) == [False] * 4 + [True]
    assert not any(wild([100, 100, 100, 100, 150], [1] * 5))
    assert not any(wild([100, 110, 95, 105, 900, 950, 1000], [10] * 7))


@pytest.mark.parametrize("rule", ["equal", "bayes"])
def test_rules_with_one_weight_a_segment_leave_out_a_chain_ladder_that_misses_an_origin(rule):
    triangle = synthetic_triangle()
    paid = triangle.paid.copy()
    paid[-1, 0] = 0
    tables = run(replace(triangle, paid=paid), models=["mack", "cape_cod"], blend={"rule": rule})
    assert tables["weights"].weight.tolist() == [0, 1]
    assert "yet to pay" in tables["weights"].note[0]


def test_the_equal_rule_gives_equal_weights_in_every_origin():
    tables = run(paper_triangle("taylor_ashe"), blend={"rule": "equal"})
    np.testing.assert_allclose(tables["origin_weights"].weight, 1 / len(tables["weights"]))


def test_one_model_blends_to_its_own_published_figures():
    blend = totals(run(paper_triangle("taylor_ashe"), models=["mack"])).loc["blend"]
    assert (round(blend["mean"]), round(blend["sd"])) == (18_680_856, 2_447_095)


def test_the_blend_is_a_mixture_so_disagreement_widens_it():
    weights = {"hayne_wright": 3, "hayne_berquist_sherman": 1}
    triangle = paper_triangle("hayne_commercial_auto_rounded")
    tables = run(triangle, models=list(weights), blend={"weights": weights}, simulations=8000)
    low, high, blend = (totals(tables).loc[name] for name in (*weights, "blend"))
    draws = tables["simulations"].reserve
    assert blend["mean"] == pytest.approx(0.75 * low["mean"] + 0.25 * high["mean"])
    assert draws.mean() == pytest.approx(blend["mean"])
    assert draws.std() == pytest.approx(blend["sd"], rel=0.03)
    assert blend["sd"] > 1.3 * max(low["sd"], high["sd"])
    assert (draws[:2000] > high["p50"]).mean() == pytest.approx(0.125, abs=0.03)


def test_weights_are_published_diagonal_by_diagonal_on_the_same_cells():
    tables = run(synthetic_triangle(), models=["mack", "pic", "hayne_hoerl"])
    by_diagonal = tables["scores"].groupby("diagonal")
    assert [day.year for day in by_diagonal.groups] == [2007, 2008, 2009, 2010]
    assert by_diagonal.cells.unique().map(list).tolist() == [[5], [6], [7], [8]]
    np.testing.assert_allclose(by_diagonal.weight.sum(), 1)
    assert tables["scores"].weight.tail(3).tolist() == tables["weights"].weight.tolist()


def test_too_little_history_gives_the_starting_weights_and_says_so():
    tables = run(synthetic_triangle(grid_of(5)), models=["mack", "cape_cod", "dahms"])
    np.testing.assert_allclose(tables["weights"].starting_weight, [1 / 6, 1 / 6, 2 / 3])
    assert tables["segments"].weighting[0] == "starting"
    assert "Too little history" in tables["segments"].note[0]


def test_the_fixed_weight_of_a_model_that_declines_is_passed_on_with_a_note():
    blend = {"weights": {"mack": 1, "pic": 3}}
    tables = run(paper_triangle("taylor_ashe"), models=["mack", "pic"], blend=blend)
    assert tables["weights"][["model", "weight"]].values.tolist() == [["mack", 1.0]]
    assert "pic" in tables["segments"].note[0]
    assert tables["declined"].reason.tolist() == ["missing_input"]


def test_a_segment_that_nothing_fits_has_a_reason_and_the_run_goes_on():
    good = synthetic_triangle(segment="good")
    unknown = Triangle(good.grid, np.full(good.grid.shape, np.nan), segment="unknown")
    tables = run(good, unknown, models=["mack"])
    segments = tables["segments"].set_index("segment")
    assert segments.status.to_dict() == {"good": "reserved", "unknown": "not_reserved"}
    assert "unknown for origin" in segments.note["unknown"]


def test_the_currency_unit_changes_no_weight():
    triangle = synthetic_triangle()
    money = {name: getattr(triangle, name) / 1000 for name in ("paid", "incurred", "premium")}
    plain, thousands = run(triangle), run(replace(triangle, **money))
    np.testing.assert_allclose(thousands["weights"].weight, plain["weights"].weight, atol=1e-5)
    np.testing.assert_allclose(totals(thousands)["p95"] * 1000, totals(plain)["p95"], rtol=1e-4)


def test_other_models_and_segments_do_not_change_a_models_figures():
    triangle = synthetic_triangle()
    alone = run(triangle, models=["odp_bootstrap"])["reserves"]
    company = run(synthetic_triangle(seed=1, segment="a"), triangle, tail={"method": "none"})[
        "reserves"
    ]
    own = "model == 'odp_bootstrap' and segment == 'all'"
    assert company.query(own).reset_index(drop=True).equals(alone.query(own))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": ["makc"]}, "Did you mean mack"),
        ({"options": {"mack": {"colour": 1}}}, "options.mack.colour is not an option"),
        ({"options": {"case_development": {"decay": 7}}}, "options.case_development: .*between"),
        ({"options": {"case_development": {"decay": float("nan")}}}, "options.case_development"),
        ({"models": ["mack"], "blend": {"weights": {"pic": 1}}}, "pic has a fixed weight"),
        ({"blend": {"segment_weights": {"motor": {"mack": 1}}}}, "'motor', which the input does"),
    ],
)
def test_settings_that_name_nothing_are_refused(settings, message):
    with pytest.raises(Refused, match=message):
        run(synthetic_triangle(), **settings)


def test_the_claim_level_model_starts_twice_as_strong_as_the_adaptive_one():
    weights = rules.starting_weights(["a", "b", "adaptive", "claim_level"], [False] * 4)
    np.testing.assert_allclose(weights, [1 / 8, 1 / 8, 1 / 4, 1 / 2])
