"""Actual against expected on incurred."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from runoff.data_contracts.settings import Settings
from runoff.models import Triangle
from runoff.models.risk.emergence import expected_emergence
from runoff.tasks import plain
from runoff.tasks.simulate import simulate_ledger
from support.runs import run, run_book

TABLE = "actual_expected_incurred"
ULTIMATES = np.array([[1000], [1100], [1200], [1300], [1400]])
NOW = Triangle.from_array(
    ULTIMATES * [0.2, 0.5, 0.8, 1, 1], incurred=ULTIMATES * [0.6, 1.1, 1.05, 1, 1]
)


def with_more(age, amount):
    incurred = NOW.incurred.copy()
    incurred[2, age:] += amount
    return replace(NOW, incurred=incurred)


@pytest.fixture(scope="module")
def first():
    return run(NOW.cut(1))


def test_a_rising_pattern_gives_the_usual_share_of_ibnr():
    ages, pattern = np.array([12, 24, 36]), np.array([0.5, 0.8, 0.95])
    found = expected_emergence(np.full(2, 1000), np.array([400, 900]), ages[:2], 6, ages, pattern)
    assert found == approx([600 * 0.15 / 0.5, 100 * 0.075 / 0.2])


def test_a_pattern_that_passes_through_one_gives_a_bounded_amount_that_ends_at_the_ultimate():
    ages, pattern = np.array([12, 24, 36]), np.array([1.0, 1.1, 1.0])
    found = [expected_emergence(1000, 980, 12, months, ages, pattern) for months in (12, 24)]
    assert found == approx([110, 20])


def test_on_a_triangle_without_noise_incurred_moves_as_expected(first):
    second = run(NOW, previous=first)
    rows = second.origins(TABLE)
    assert rows.actual.tolist() == approx([0, -55, -60, 650])
    assert rows.expected.tolist() == approx([0, -55, -60, 650], abs=1e-6)
    assert second.totals(TABLE)[None]["expected"] == approx(535)


@pytest.mark.parametrize(("age", "surprise"), [(2, 300), (1, 0)])
def test_a_new_estimate_is_a_surprise_and_a_restatement_is_not(first, age, surprise):
    total = run(with_more(age, 300), previous=first).totals(TABLE)["all"]
    assert total["actual"] - total["expected"] == approx(surprise, abs=1e-6)


def test_without_incurred_there_are_no_rows(first):
    assert run(replace(NOW, incurred=None), previous=first).tables[TABLE].num_rows == 0


def test_a_ledger_is_compared_on_its_own_monthly_pattern(tmp_path):
    """A short tail's IBNR emerges at once, where a line between year ends would give a twelfth."""
    ledger = simulate_ledger(20_000, years=4, segments=["motor"], kind="short_tail")
    result = None
    for day in (date(2018, 6, 30), date(2018, 7, 31)):
        settings = Settings(as_of=day)
        read = plain.ingest([ledger], settings, tmp_path / str(day))
        book = plain.build_triangles(plain.validate(read, settings), settings)
        result = run_book(book, result, as_of=day)

    def incurred(day):
        rows = ledger[ledger.transaction_date <= pd.Timestamp(day)]
        return rows.paid.sum() + rows.groupby("claim_id").case_reserve.last().sum()

    total = result.totals(TABLE)["motor"]
    assert total["actual"] == approx(incurred("2018-07-31") - incurred("2018-06-30"))
    assert total["expected"] == approx(total["actual"], rel=0.2)
