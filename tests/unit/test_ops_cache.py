import os
import pickle
from dataclasses import replace

import numpy as np
import pytest

from runoff.data_contracts.settings import Settings
from runoff.flows.config.request import make_request
from runoff.flows.pipeline import read_book
from runoff.models import Selections
from runoff.tasks import plain
from runoff.tasks.fit import cost, record
from runoff.tasks.runtime import batches as plan
from runoff.tasks.runtime import keys as keying
from runoff.tasks.runtime import shelf
from runoff.tasks.runtime.cache import Cache
from runoff.tasks.runtime.keys import Unkeyed, content_key
from runoff.tasks.simulate import simulate_ledger
from support.claims import synthetic_claims_triangle
from support.runs import RecordingRuntime, book_of, compute, results_of, run
from support.synthetic import grid_of, synthetic_triangle


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))


def entry(tmp_path, key):
    (path,) = tmp_path.glob(f".cache-*/{key}")
    return path


def test_the_key_follows_content_settings_and_code(monkeypatch):
    triangle = synthetic_triangle()
    paid = triangle.paid.copy()
    paid[3, 2] += 0.01
    keys = [
        content_key(triangle, {"seed": 0}),
        content_key(triangle, {"seed": 1}),
        content_key(replace(triangle, paid=paid), {"seed": 0}),
        content_key(replace(triangle, segment="other"), {"seed": 0}),
        content_key(replace(triangle, selections=Selections(factors={1: 1.5})), {"seed": 0}),
        content_key(replace(triangle, selections=Selections(factors={1: 1.6})), {"seed": 0}),
    ]
    assert content_key(synthetic_triangle(), {"seed": 0}) == keys[0]
    monkeypatch.setattr(keying, "code_version", lambda: "next")
    assert len({*keys, content_key(triangle, {"seed": 0})}) == len(keys) + 1


def test_the_key_sees_each_claim():
    triangle = synthetic_claims_triangle(grid_of(5))
    names = triangle.claims.claim_id.copy()
    assert content_key(replace(triangle, claims=replace(triangle.claims, claim_id=names)), {}) == (
        content_key(triangle, {})
    )
    names[len(names) // 2] += "a"
    renamed = replace(triangle, claims=replace(triangle.claims, claim_id=names))
    assert content_key(renamed, {}) != content_key(triangle, {})


def test_the_key_sees_every_digit_and_refuses_what_it_cannot_see_into(tmp_path):
    many, nudged = np.ones(5000), np.ones(5000)
    nudged[2500] += 1e-15
    values = [{"a": many}, {"a": nudged}, {"b": many}, [many], many.reshape(2, -1), 1, "1", None]
    assert len({content_key(value) for value in values}) == len(values)
    with pytest.raises(Unkeyed):
        content_key({"a": object()})
    assert Cache(tmp_path, 1).key(shelf.Shelf().hold({"a": shelf.pack(1)})) is None


def test_shelved_results_are_read_back_from_disk_and_travel_without_it(monkeypatch):
    monkeypatch.setattr(shelf, "_IN_MEMORY_BYTES", 1)
    own, values = shelf.Shelf(), {"a": [1.5, None], "b": "text"}
    results = own.hold({name: shelf.pack(value) for name, value in values.items()})
    sent = pickle.dumps(shelf.merged(results, {"c": 3}))
    assert dict(results) == values
    del own, results
    assert dict(pickle.loads(sent)) == values | {"c": 3}


def test_a_damaged_or_misplaced_entry_is_a_miss(tmp_path):
    cache = Cache(tmp_path, 1)
    for key in "abc":
        cache.put(key, f"fit {key}".encode())
    assert Cache(tmp_path, 1).get("a") == b"fit a"
    entry(tmp_path, "b").write_bytes(entry(tmp_path, "a").read_bytes())
    entry(tmp_path, "c").write_bytes(entry(tmp_path, "c").read_bytes()[:-1])
    assert (cache.get("b"), cache.get("c"), cache.get("d")) == (None, None, None)


def test_another_users_entry_is_a_miss(tmp_path, monkeypatch):
    Cache(tmp_path, 1).put("a", b"theirs")
    theirs = entry(tmp_path, "a")
    assert theirs.parent.stat().st_mode & 0o077 == 0
    signed_by_them = theirs.read_bytes()
    theirs.unlink()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "mine"))
    mine = Cache(tmp_path, 1)
    mine.put("a", b"mine")
    entry(tmp_path, "a").write_bytes(signed_by_them)
    assert mine.get("a") is None


def test_pruning_keeps_what_was_used_last(tmp_path):
    cache = Cache(tmp_path, 1)
    for age, key in enumerate("abc"):
        cache.put(key, bytes(400_000))
        os.utime(entry(tmp_path, key), (age, age))
    cache.get("a")
    cache.prune()
    assert [key for key in "abc" if cache.get(key)] == ["a", "c"]


@pytest.mark.parametrize("workers", [1, 2, 16])
def test_batches_hold_each_job_once_and_are_few(workers):
    batches = plan.batches([0.25] * 200 + [20.0], workers)
    assert sorted(job for batch in batches for job in batch) == list(range(201))
    assert batches[0] == [200]
    assert len(batches) < 20 + 5 * workers


def test_quick_jobs_do_not_all_go_in_one_batch():
    assert [len(batch) for batch in plan.batches([0.001] * 60, 2)] == [25, 25, 10]


def test_a_segment_fitted_model_by_model_has_the_same_figures(monkeypatch, tmp_path):
    book = book_of(synthetic_triangle(grid_of(7)))
    runtime = RecordingRuntime(cache=Cache(tmp_path, 10))
    settings = Settings(models=("odp_bootstrap", "mack"), simulations=200)
    together = compute(book, settings)
    monkeypatch.setattr(plan, "LONGEST_BATCH", 1e-6)
    assert results_of(book, settings, runtime).tables == together
    assert runtime.fitted() == [("all", ("mack",)), ("all", ("odp_bootstrap",))]
    assert results_of(book, settings, runtime).tables == together
    assert runtime.fitted() == []


def test_a_large_ledger_is_not_cut_again_for_every_model(monkeypatch):
    monkeypatch.setattr(cost, "_PER_MOVEMENT_CUT", 1e-3)
    monkeypatch.setattr(cost, "_PER_MOVEMENT_FITTED", 5e-3)
    runtime, models = RecordingRuntime(), ("mack", "dahms", "claim_mixed", "settlement_rate")
    book, settings = (
        book_of(synthetic_claims_triangle(grid_of(5))),
        Settings(models=models, simulations=200),
    )
    plain.fit(plain.apply_judgement(book, settings), settings, runtime)
    groups = [names for _, names in runtime.fitted()]
    assert groups == [("claim_mixed",), ("mack", "dahms", "settlement_rate")]


def tail_of_b(**tail):
    return {"tail": {"segments": {"b": {"method": "factor", "factor": 1.1, **tail}}}}


BOTH = ("mack", "cape_cod")


@pytest.mark.parametrize(
    ("change", "refitted"),
    [
        (tail_of_b(reason="Reworded"), []),
        (tail_of_b(factor=1.2), [("b", BOTH)]),
        (
            {"selections": [{"reason": "Thin", "segment": "a", "latest_diagonals": 3}]},
            [("a", BOTH)],
        ),
        ({"options": {"cape_cod": {"decay": 0.5}}}, [(name, BOTH[1:]) for name in "abb"]),
        ({"models": [*BOTH, "dahms"]}, [(name, ("dahms",)) for name in "abb"]),
        ({"blend": {"rule": "equal"}, "figures": {"discount_rate": 0.03}}, []),
    ],
)
def test_only_the_segments_and_models_that_a_change_touches_are_refitted(
    change, refitted, tmp_path
):
    book = book_of(*(synthetic_triangle(grid_of(6), k, segment=s) for k, s in enumerate("ab")))
    runtime = RecordingRuntime(cache=Cache(tmp_path, 10))
    given = {"models": BOTH, "simulations": 100, **tail_of_b(reason="As last year")}
    results_of(book, Settings(**given), runtime)
    assert runtime.fitted() == [("a", BOTH), ("b", BOTH), ("b", BOTH)]  # The last has b's own tail.
    changed = Settings(**given | change)
    assert results_of(book, changed, runtime).tables == compute(book, changed)
    assert runtime.fitted() == refitted


def test_fits_at_old_settings_are_cached_too(tmp_path):
    now, runtime = synthetic_triangle(grid_of(7)), RecordingRuntime(cache=Cache(tmp_path, 10))
    before = run(now.cut(1), tail={"method": "factor", "factor": 1.1})
    first = run(now, previous=before, runtime=runtime)
    assert runtime.fitted() == [("all", ("mack",))]
    assert run(now, previous=before, runtime=runtime).tables["walk"] == first.tables["walk"]
    assert runtime.fitted() == []


def pick_on_b(**pick):
    return {"picks": [{"reason": "Thin", "segment": "b", "origins": [2006], **pick}]}


EVERYWHERE = {"blend": 3, "tabulate": 3}
WEIGHED = {"weigh": 3, **EVERYWHERE}


@pytest.mark.parametrize(
    ("change", "repeated"),
    [
        ({}, {}),
        ({"booked": [{"reserve": 1e6}], "what_if": {"inflation": [0.01]}}, {}),
        (pick_on_b(ultimate=9.1e5), {"blend": 1, "tabulate": 1}),
        (pick_on_b(ultimate=9e5, reason="Reworded"), {"blend": 1, "tabulate": 1}),
        ({"picks": []}, {"blend": 1, "tabulate": 1}),
        ({"blend": {"rule": "equal"}}, WEIGHED),
        ({"figures": {"discount_rate": 0.03}}, EVERYWHERE),
        ({"reinsurance": [{"kind": "quota_share", "share": 0.3}]}, EVERYWHERE),
        ({"seed": 1}, {"fit": 4, **WEIGHED}),
    ],
)
def test_only_the_blends_and_rows_that_a_change_touches_are_made_again(change, repeated, tmp_path):
    book = book_of(*(synthetic_triangle(grid_of(6), k, segment=s) for k, s in enumerate("abc")))
    selections = [{"reason": "Recent", "segment": "a", "latest_diagonals": 3, "factors": {12: 2}}]
    given = {"models": BOTH, "simulations": 100, "selections": selections}
    given |= pick_on_b(ultimate=9e5)
    results_of(book, Settings(**given), RecordingRuntime(cache=Cache(tmp_path, 10)))
    changed, runtime = Settings(**given | change), RecordingRuntime(cache=Cache(tmp_path, 10))
    assert results_of(book, changed, runtime).tables == compute(book, changed)
    runtime.stages.pop("price", None)
    assert runtime.stages == repeated


@pytest.mark.parametrize("selections", [[], [{"reason": "Recent", "latest_diagonals": 3}]])
def test_a_new_diagonal_reuses_every_past_forecast_unless_history_changed(
    selections, tmp_path, monkeypatch
):
    now, made, forecast = synthetic_triangle(grid_of(8)), [], record.past_forecast
    settings = Settings(models=BOTH, simulations=100, selections=selections)

    def noted(model, cut, *others):
        made.append(cut.grid.valuation.year)
        return forecast(model, cut, *others)

    def years_forecast_from(triangle):
        book, runtime = book_of(triangle), RecordingRuntime(cache=Cache(tmp_path, 10))
        uncached = compute(book, settings)
        made.clear()
        assert results_of(book, settings, runtime).tables == uncached
        return sorted(set(made))

    monkeypatch.setattr(record, "past_forecast", noted)
    assert years_forecast_from(now.cut(1)) == [2004, 2005, 2006, 2007]
    assert years_forecast_from(now) == [2008]
    restated = now.paid.copy()
    restated[0, 6] += 1
    assert years_forecast_from(replace(now, paid=restated)) == [2007, 2008]


def test_fits_made_without_a_runtime_are_held_and_others_can_be_pickled():
    settings = Settings(models=BOTH, simulations=100)
    segments = plain.apply_judgement(book_of(synthetic_triangle(grid_of(6))), settings)
    held = plain.fit(segments, settings)["all"].fitted
    assert held["mack"] is held["mack"]
    sent = pickle.loads(pickle.dumps(plain.fit(segments, settings, RecordingRuntime())))
    assert (sent["all"].fitted["mack"].reserve.mean == held["mack"].reserve.mean).all()


def test_a_ledger_with_parts_and_treaties_is_cached_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("runoff.models.large_claims.scenarios._SCENARIOS", (20, 100))
    ledger = simulate_ledger(600, segments=["motor"], seed=3, kind="heavy_tailed")
    given = {"as_of": "2024-12-31", "models": ["mack"], "simulations": 100}
    given["large_claims"] = [{"threshold": 20_000}]
    given["reinsurance"] = [{"kind": "excess_of_loss", "retention": 20_000}]
    request = make_request([ledger], **given)
    book, settings = read_book(request, tmp_path / "work"), request.settings
    first, again = (RecordingRuntime(cache=Cache(tmp_path, 50)) for _ in range(2))
    assert results_of(book, settings, first).tables == results_of(book, settings, again).tables
    assert first.stages == {"fit": 2, "weigh": 2, "blend": 1, "tabulate": 1}
    assert not again.stages
