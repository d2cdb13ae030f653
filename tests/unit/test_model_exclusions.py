"""Excluded data has no effect, in every model that says it honours the exclusion."""

from dataclasses import replace

import numpy as np
import pytest

from runoff.models import MODELS, Selections, Triangle
from runoff.models.methods.registry import ultimates_by_method
from runoff.models.numerics.draws import reserve_draws, stream
from support.synthetic import grid_of, synthetic_triangle

GRID = grid_of(11, 8)
ORIGIN = np.arange(11)[:, None]
AGE = np.arange(8)

# An exclusion, and cumulative cells that enter only development which it leaves out.
CASES = {
    "open_origin": ({"excluded_origins": (6,)}, (ORIGIN == 6) & (AGE >= 0)),
    "oldest_origin": ({"excluded_origins": (0,)}, (ORIGIN == 0) & (AGE >= 0)),
    "latest_link": ({"excluded_links": ((8, 1),)}, (ORIGIN == 8) & (AGE == 2)),
    "last_link": ({"excluded_links": ((2, 6),)}, (ORIGIN == 2) & (AGE == 7)),
    "two_links": ({"excluded_links": ((5, 1), (5, 2))}, (ORIGIN == 5) & (AGE == 2)),
    "two_diagonals": ({"excluded_diagonals": (5, 6)}, GRID.diagonal == 5),
    "latest_diagonal": ({"excluded_diagonals": (10,)}, (ORIGIN == 7) & (AGE == 3)),
    "old_diagonals": ({"latest_diagonals": 5}, GRID.period < -5),
}
POOLING = ("bornhuetter_ferguson", "cape_cod", "benktander")
HONOURED = [
    (name, case, basis, priced)
    for name, model in MODELS.items()
    for case, (exclusion, _) in CASES.items()
    for basis, priced in [(None, True), (None, False), ("paid", True), ("incurred", True)]
    if exclusion.keys() <= model.honours_on(basis or "paid") and "claims" not in model.needs
]


def figures(name, triangle):
    """The mean of each cell, and each origin's standard deviation."""
    options = {"iterations": 20} if name == "pic_mcmc" else {}
    forecast = MODELS[name](**options).fit(triangle)
    if (error := forecast.prediction_error()) is not None:
        return np.column_stack([forecast.mean, error.by_origin])
    return np.column_stack([forecast.mean, reserve_draws(forecast, stream(0), 50)[0][:-1].std(1)])


@pytest.mark.parametrize(("name", "case", "basis", "priced"), HONOURED)
def test_excluded_amounts_do_not_move_the_other_origins(name, case, basis, priced):
    exclusion, cells = CASES[case]
    selections = Selections(**exclusion)
    selections = Selections(by_basis={basis: selections}) if basis else selections
    plain = synthetic_triangle(GRID, selections=selections)
    if not priced:
        plain = replace(plain, premium=None, exposure=None, prior_ultimate=np.full(11, 1e6))
    # Paid is cut and incurred is raised, so that case reserves stay positive.
    multiples = {"paid": 0.7, "incurred": 3.0}
    changed = {
        measure: getattr(plain, measure) * np.where(cells, multiple, 1)
        for measure, multiple in multiples.items()
        if basis in (None, measure)
    }
    others = ~plain.latest(cells)
    if name in POOLING and "excluded_origins" not in exclusion:
        # An excluded link changes the pattern only. Its origin's claims count in the loss ratio.
        before, after = (MODELS[name]().fit(t).mean for t in (plain, replace(plain, **changed)))
        timing = (mean[others][-1] / mean[others][-1].sum() for mean in (before, after))
        np.testing.assert_allclose(*timing, atol=1e-9)
        return
    before, after = figures(name, plain), figures(name, replace(plain, **changed))
    np.testing.assert_allclose(after[others], before[others], rtol=1e-4, atol=1)


@pytest.mark.parametrize(
    ("exclusion", "counted"),
    [({"excluded_links": ((1, 0),)}, [1, 1, 1]), ({"excluded_origins": (1,)}, [1, 0, 1])],
)
def test_an_origins_claims_leave_the_loss_ratio_only_if_the_origin_is_excluded(exclusion, counted):
    paid = [[100, 200, 250], [100, 400, np.nan], [100, np.nan, np.nan]]
    triangle = Triangle.from_array(paid, premium=[500] * 3, selections=Selections(**exclusion))
    # Either way the factors are 2 and 1.25, so 100%, 80% and 40% are paid.
    loss_ratio = np.dot(counted, [250, 400, 100]) / np.dot(counted, [500, 400, 200])
    newest = ultimates_by_method(triangle)["paid_cape_cod"][-1]
    assert newest == pytest.approx(100 + 0.6 * 500 * loss_ratio)
