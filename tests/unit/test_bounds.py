"""A forecast that the size of the book rules out is declined, not published."""

from dataclasses import replace

import numpy as np
import pytest

from runoff.data_contracts.settings import Settings
from runoff.models import MODELS, Declined, Selections, Triangle
from runoff.tasks.fit.fitting import FitBasis, fit_models

nan = np.nan
# The chain ladder multiplies the newest origin's 100 by 40.
STEEP = Triangle.from_array([[1, 40, 40], [1, 40, nan], [100, nan, nan]], premium=[100] * 3)


def outcome(triangle, model="mack", **settings):
    basis = FitBasis(
        triangle,
        Settings(models=[model], **settings).tail_of("all"),
        simulations=100,
        seed=0,
        diagonals=0,
    )
    (fit,) = fit_models(basis, [MODELS[model]()])
    return str(fit) if isinstance(fit, Declined) else fit.reserve.mean[-1]


def test_a_reserve_of_many_times_the_books_premium_is_declined():
    assert "over 5 times the whole book's premium" in outcome(STEEP)


@pytest.mark.parametrize(
    "change",
    [
        {"premium": None},
        {"premium": [100, 100, nan]},
        {"premium": [100, 100, 4000]},
        {"prior_ultimate": [40, 40, 4000]},
        {"selections": Selections(factors={0: 40.0})},
    ],
)
def test_the_same_reserve_stands_where_nothing_rules_it_out(change):
    assert outcome(replace(STEEP, **change)) == pytest.approx(3900)


def test_a_given_tail_is_not_held_against_a_model():
    flat = replace(STEEP, paid=np.full((3, 3), 100))
    assert outcome(flat, tail={"method": "factor", "factor": 9}) == pytest.approx(2400)


def test_no_model_recovers_more_than_was_paid():
    paid = [[10, 20, 30], [10, 20, nan], [10, nan, nan]]
    incurred = [[30, 30, 30], [30, 30, nan], [-100, nan, nan]]
    triangle = Triangle.from_array(paid, incurred=incurred)
    assert "recover more than" in outcome(triangle, "mack_incurred")
