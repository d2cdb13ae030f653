import gc
import weakref

import numpy as np
import pytest

from runoff.models import MODELS, Declined
from runoff.models.core.sharing import shared
from runoff.models.numerics.draws import stream
from support.synthetic import grid_of, synthetic_triangle


def test_work_is_done_once_for_each_triangle_and_argument():
    calls = []
    work = shared(lambda triangle, basis: calls.append(basis) or len(calls))
    one, other = synthetic_triangle(), synthetic_triangle()
    asked = [(one, "paid"), (one, "incurred"), (other, "paid"), (one, "paid")]
    assert [work(*arguments) for arguments in asked] == [1, 2, 3, 1]


@pytest.mark.parametrize("order", [1, -1])
def test_no_model_alters_what_it_shares_or_keeps_the_triangle_alive(order):
    def figures(name, triangle):
        try:
            forecast = MODELS[name]().fit(triangle)
        except Declined:
            return []
        forecast.diagnostics()
        return [forecast.mean, forecast.sample(stream(0), 10)]

    together = synthetic_triangle(grid_of(7))
    for name in [name for name, model in MODELS.items() if model.standard][::order]:
        alone = synthetic_triangle(grid_of(7))
        np.testing.assert_equal(figures(name, together), figures(name, alone), err_msg=name)
    gone = weakref.ref(together)
    del together
    gc.collect()
    assert gone() is None


def test_an_inflation_index_may_be_a_list():
    index = [[year, 1.02**k] for k, year in enumerate(range(1990, 2030))]
    given = (index, tuple(map(tuple, index)))
    triangle, model = synthetic_triangle(), MODELS["loglinear_bayes"]
    np.testing.assert_array_equal(*(model(inflation_index=i).fit(triangle).mean for i in given))
