import os
from dataclasses import replace

import pytest

from runoff.data_contracts.settings import Settings
from runoff.models import Selections
from runoff.tasks.book import Book
from runoff.tasks.results import compute
from runoff.tasks.runtime import cache as caching
from runoff.tasks.runtime import plan
from runoff.tasks.runtime.cache import Cache, fit_key
from runoff.tasks.runtime.calculation import Calculation
from runoff.tasks.runtime.jobs import FitJob, fit_jobs
from support.claims import synthetic_claims_triangle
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
        fit_key(triangle, {"seed": 0}),
        fit_key(triangle, {"seed": 1}),
        fit_key(replace(triangle, paid=paid), {"seed": 0}),
        fit_key(replace(triangle, segment="other"), {"seed": 0}),
        fit_key(replace(triangle, selections=Selections(factors={1: 1.5})), {"seed": 0}),
        fit_key(replace(triangle, selections=Selections(factors={1: 1.6})), {"seed": 0}),
    ]
    assert fit_key(synthetic_triangle(), {"seed": 0}) == keys[0]
    monkeypatch.setattr(caching, "code_version", lambda: "next")
    assert len({*keys, fit_key(triangle, {"seed": 0})}) == len(keys) + 1


def test_the_key_sees_each_claim():
    triangle = synthetic_claims_triangle(grid_of(5))
    names = triangle.claims.claim_id.copy()
    assert fit_key(replace(triangle, claims=replace(triangle.claims, claim_id=names)), {}) == (
        fit_key(triangle, {})
    )
    names[len(names) // 2] += "a"
    renamed = replace(triangle, claims=replace(triangle.claims, claim_id=names))
    assert fit_key(renamed, {}) != fit_key(triangle, {})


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


def test_a_segment_fitted_model_by_model_has_the_same_figures(monkeypatch):
    triangle = synthetic_triangle(grid_of(7))
    book = Book(triangle.grid.valuation, {triangle.segment: triangle}, [], {})
    settings = Settings(models=("odp_bootstrap", "mack"), simulations=200)
    monkeypatch.setattr(plan, "LONGEST_BATCH", 1e-6)
    stages = []
    with Calculation(book, settings, step=lambda name, work: stages.append(name) or work()) as c:
        assert c.tables() == compute(book, settings)
    assert stages.count("fit") == 2


def test_fits_at_old_settings_are_cached_too(tmp_path):
    triangle = synthetic_triangle(grid_of(7))
    book = Book(triangle.grid.valuation, {triangle.segment: triangle}, [], {})
    jobs, stages, means = [FitJob(triangle, ("mack",))], [], []
    for factor in (1.1, 1.1, 1.2):
        old = Settings(simulations=200, tail={"method": "factor", "factor": factor})
        with Calculation(
            book, Settings(), Cache(tmp_path, 10), lambda name, work: stages.append(name) or work()
        ) as calculation:
            means.append(calculation.refit(jobs, old)[0]["mack"].mean[-1])
        assert means[-1] == fit_jobs(jobs, old)[0]["mack"].mean[-1]
    assert stages == ["refit", "refit"]
