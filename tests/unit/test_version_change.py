"""The walk does not pass a change of method, or of the default tail, off as claims experience."""

from dataclasses import dataclass, replace

import pytest
from pytest import approx

from runoff.models import MODELS
from runoff.tasks.runtime.version import versions
from support.runs import run
from support.synthetic import grid_of, synthetic_triangle

NOW = synthetic_triangle(grid_of(8))
THEN = NOW.cut(1)


@pytest.fixture
def old_release(monkeypatch):
    """A run by a release whose `mack` was 10% higher."""

    @dataclass(frozen=True)
    class OldMack(MODELS["mack"]):
        def _fit(self, triangle):
            return super()._fit(replace(triangle, paid=1.1 * triangle.paid))

    with monkeypatch.context() as patched:
        patched.setitem(MODELS, "mack", OldMack)
        before = run(THEN)
    before.manifest["versions"] = versions() | {"runoff": "0.0.9"}
    return before


def test_the_effect_of_a_new_version_is_measured_on_the_old_data(old_release):
    same_version = run(THEN)
    after, expected = (run(NOW, previous=before) for before in (old_release, same_version))
    walk, effect = (
        after.totals("walk")["all"],
        -0.1 * same_version.totals("ultimates")["all"]["reserve"],
    )
    assert walk["experience"] == approx(expected.totals("walk")["all"]["experience"])
    assert walk["settings"] == after.totals("walk_detail")["all"]["version"] == approx(effect)
    assert "runoff changed from 0.0.9 to" in walk["note"]
    assert f"{effect:+,.0f}" in walk["note"]


def test_where_history_is_restated_the_walk_says_that_it_cannot_be_measured(old_release):
    paid = NOW.paid.copy()
    paid[2] += 1000
    walk = run(replace(NOW, paid=paid), previous=old_release).totals("walk")["all"]
    assert (walk["settings"], "cannot be measured" in walk["note"]) == (0, True)


def test_a_new_tail_is_named_in_words():
    walk = run(NOW, previous=run(THEN), tail={"method": "factor", "factor": 1.05}).totals("walk")
    assert (
        "the tail, from none to a factor of 1.05, so the reserve now covers" in walk["all"]["note"]
    )


def test_the_portfolios_row_names_it_too_for_the_summary():
    after = run(NOW, previous=run(THEN), tail={"method": "factor", "factor": 1.05})
    assert "the tail, from none to a factor of 1.05" in after.totals("walk_detail")[None]["note"]
