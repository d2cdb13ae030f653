"""What a rolled month publishes, by hand on a small triangle, and with the other features."""

import shutil
from datetime import date
from functools import cache

import pandas as pd
import pytest
from pytest import approx

from runoff.flows import open_run
from runoff.tasks.simulate import simulate_ledger, simulate_premium
from runoff.tasks.store.approvals import approve
from runoff.tasks.store.store import Store
from support.folders import run_into
from support.golden import RUNS, inputs_of, settings_of
from support.parts import read_input

INCURRED = {
    "2023-10-01": [400, 810, 1000, 1000, 1000, 1000, 1000],
    "2024-01-01": [420, 830, 1050, 1050, 1050, 1050],
    "2024-04-01": [380, 770, 960, 990, 990],
    "2024-07-01": [440, 900, 1180, 1180],
    "2024-10-01": [500, 900, 1100],
    "2025-01-01": [410, 800],
    "2025-04-01": [430],
}
PAID_SHARE = [0.3, 0.5, 0.8, 0.95, 0.99, 1, 1]
CELLS = pd.DataFrame(
    {"origin": origin, "development": 3 * (j + 1), "premium": 1500}
    | {"incurred": amount, "paid": amount * PAID_SHARE[j]}
    for origin, row in INCURRED.items()
    for j, amount in enumerate(row)
)
DECEMBER, MARCH, JUNE = "2024-12-31", "2025-03-31", "2025-06-30"
PATTERN = {"reason": "Selected", "basis": "incurred", "factors": {3: 2, 6: 1.25, 9: 1, 12: 1}}
"""So 40% is incurred at 3 months, 80% at 6, and all at 9."""
PICKS = [
    {"reason": "Reported", "methods": {"incurred_chain_ladder": 1}},
    {"reason": "Plan", "origins": ["2024-10-01"], "ultimate": 1100},
]
AT_REVIEW = [1000, 1050, 960, 900 * 1.25, 1100]
QUICK = {"models": ["mack"], "simulations": 500, "blend": {"diagonals": 0}}


def rolling(method="hold_ultimates", **given):
    return {"review_months": [12], "method": method, "loss_ratio": 0.7} | given


@cache
def cells_at(day):
    return read_input(CELLS, as_of=day)


def close_of(store, day, **given):
    usual = QUICK | {"selections": [PATTERN], "picks": PICKS, "roll_forward": rolling()}
    return run_into(store, cells_at(day), **usual | given, as_of=day)


def ultimates(run):
    return run.table("ultimates").dropna(subset="origin").ultimate.tolist()


def kinds(run):
    return set(run.table("alerts").kind)


@pytest.fixture(scope="module")
def review(tmp_path_factory):
    return close_of(tmp_path_factory.mktemp("review"), DECEMBER)


@pytest.fixture
def store(review, tmp_path):
    shutil.copytree(review.run_dir, tmp_path / review.run_id)
    return tmp_path


def test_expected_emergence_adds_actual_less_expected_since_the_review(review, store):
    assert ultimates(review) == approx(AT_REVIEW)
    given = {"roll_forward": rolling("expected_emergence")}
    # Of the youngest origin's IBNR of 600, (0.8 - 0.4) / (1 - 0.4) is expected in a quarter.
    march = [1000, 1050, 960 + 30, 1125 + 280 - 225, 1100 + 400 - 600 * 2 / 3, 0.7 * 1500]
    assert ultimates(close_of(store, MARCH, **given)) == approx(march)
    june = [1000, 1050, 990, 1180, 1100 + 600 - 600, 0.7 * 1500, 0.7 * 1500]
    assert ultimates(close_of(store, JUNE, **given)) == approx(june)


def test_an_overtaken_ultimate_is_flagged_and_leaves_no_negative_reserve(store):
    june = close_of(store, JUNE)
    assert ultimates(june)[:5] == approx([1000, 1050, 990 * 0.99, 1125, 1100])
    rows = june.table("roll_forward").dropna(subset="origin")
    assert rows.origin[rows.overtaken].tolist() == [date(2024, 4, 1)]
    assert june.table("ultimates").reserve.min() >= 0
    assert date(2024, 4, 1) in june.table("alerts").origin.tolist()


def test_a_pick_made_since_the_review_overrules_it_and_is_judgement(store):
    late = {"reason": "Large claim", "origins": ["2024-07-01"], "ultimate": 1300, "made": MARCH}
    march = close_of(store, MARCH, picks=[*PICKS, late])
    assert ultimates(march) == approx([1000, 1050, 960, 1300, 1100, 1050])
    walk = march.table("walk").query("segment.isna()").iloc[0]
    assert (walk.settings, walk.experience) == approx((1300 - 1125, 0), abs=1e-6)
    over = close_of(store, JUNE, picks=[*PICKS, late | {"until": "2025-05-31"}])
    assert ultimates(over)[3] == approx(1125)
    assert over.table("judgements").status.tolist() == ["current"] * 3 + ["expired"]


def test_without_a_loss_ratio_later_accidents_take_the_blend(store):
    march = close_of(store, MARCH, roll_forward=rolling(loss_ratio=None))
    blend = march.table("reserves").query("model == 'blend'").dropna(subset="origin")
    assert ultimates(march) == approx([*AT_REVIEW, 410 * 0.3 + blend["mean"].iloc[-1]])


def test_with_no_review_it_estimates_afresh_and_says_so(tmp_path):
    march = close_of(tmp_path, MARCH)
    assert ultimates(march) == approx([1000, 1050, 990, 1180, 1100, 410 * 2.5])
    assert "not_rolled" in kinds(march) and march.table("roll_forward").empty


def test_it_rolls_from_the_approved_review_and_not_from_a_later_draft(review, store):
    approve(Store(store), open_run(store / review.run_id), "Chief actuary")
    close_of(store, DECEMBER, picks=[PICKS[0], PICKS[1] | {"ultimate": 2000}])
    approved = close_of(store, MARCH, execution={"compare_with": "approved"})
    assert ultimates(approved)[4] == approx(1100)
    assert approved.table("review").run_id.item() == review.run_id


def test_a_fresh_estimate_far_from_the_held_one_calls_for_an_early_review(store):
    assert "fresh_estimate_differs" not in kinds(close_of(store, MARCH))
    worse = CELLS.copy()
    latest = (worse.origin == "2024-07-01") & (worse.development == 9)
    worse.loc[latest, "incurred"] += 900
    given = QUICK | {"selections": [PATTERN], "picks": PICKS, "roll_forward": rolling()}
    march = run_into(store, read_input(worse, as_of=MARCH), **given, as_of=MARCH)
    alert = march.table("alerts").query("kind == 'fresh_estimate_differs'")
    assert alert.amount.item() == approx(30 + (1180 + 900 - 1125))


BOOK = {"years": 7, "first_year": 2019, "segments": ["motor"]}
FEATURES = {
    "large_claims": [{"threshold": 20_000}],
    "reinsurance": [
        {"kind": "excess_of_loss", "retention": 15_000, "limit": 50_000},
        {"kind": "quota_share", "share": 0.3},
    ],
    "figures": {"inflation": 0.05, "discount_rate": 0.03},
    "unallocated_expenses": [{"ratio": 0.06}],
    "currency": {"reporting": "EUR", "segments": {"motor": "USD"}, "rates": {"USD": 0.5}},
    "picks": [{"reason": "Young", "newest": 2, "methods": {"incurred_bf": 1}}],
}


def prior_years(run, basis="gross"):
    rows = run.table("movements").query("period == 'year' and accident_years == 'prior'")
    return rows[rows.segment.notna() & (rows.basis == basis)].set_index("segment")


def test_a_split_reinsured_inflated_book_holds_its_ultimates(tmp_path):
    inputs = simulate_ledger(3000, **BOOK), simulate_premium(3000, **BOOK)
    runs = []
    for day in (DECEMBER, "2025-01-31", MARCH):
        given = QUICK | FEATURES | {"as_of": day, "roll_forward": rolling()}
        runs.append(run_into(tmp_path, read_input(*inputs, **given), **given))
        assert runs[-1].table("controls").passed.all()
    rows = runs[2].table("roll_forward").dropna(subset="origin").iloc[:-1]
    paid = runs[2].table("ultimates").dropna(subset="origin").paid.iloc[:-1].to_numpy()
    overtaken = (paid - rows.review_ultimate).clip(lower=0).sum()
    assert prior_years(runs[2]).change_in_ultimate["motor"] == approx(overtaken, abs=0.005)
    moves = {b: prior_years(runs[2], b).change_in_ultimate["motor"] for b in ("ceded", "net")}
    assert sum(moves.values()) == approx(overtaken, abs=0.005)
    net = runs[2].table("net").query("segment == 'motor' and origin.isna()").iloc[0]
    assert 0.3 * net.gross / 1.06 < net.ceded < net.gross


def test_a_review_stored_by_0_2_0_is_rolled_forward(tmp_path):
    store = shutil.copytree(RUNS[0].parent, tmp_path / "runs")
    review = open_run(store)
    given = settings_of(review) | {"as_of": "2025-01-31", "roll_forward": rolling()}
    january = run_into(store, read_input(*inputs_of(review), **given), **given)
    assert january.table("review").run_id.item() == review.run_id
    assert january.table("controls").passed.all()
    rows = january.table("roll_forward").dropna(subset="origin")
    rows = rows[(rows.review_ultimate > 0) & ~rows.overtaken]
    assert len(rows) > 8 and rows.ultimate.tolist() == approx(rows.review_ultimate.tolist())
