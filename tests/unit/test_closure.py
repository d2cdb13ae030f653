"""Books that have stopped writing business get no reserve for the years since."""

import numpy as np
import pytest

from runoff.flows.config.request import make_request
from runoff.flows.pipeline import read_book
from runoff.models import Triangle
from runoff.models.development.closure import after_closure
from runoff.tasks.simulate import simulate_ledger
from support.runs import compute
from support.synthetic import grid_of, synthetic_square


def with_empty_origins(count, grid=None, late=(), **given):
    grid = grid or grid_of()
    paid = synthetic_square(grid)["paid"]
    paid[-count:] = 0
    paid[list(late), :2] = 0
    return Triangle(grid, paid, **given)


@pytest.mark.parametrize(
    ("triangle", "closed"),
    [
        (with_empty_origins(2), 2),
        (with_empty_origins(2, premium=[1] * 8 + [0, np.nan]), 2),
        (with_empty_origins(2, premium=[1] * 10), 0),
        (with_empty_origins(2, late=[3]), 0),
        (with_empty_origins(3, late=[3]), 3),
        (with_empty_origins(1, grid_of(months_short=11)), 0),
        (with_empty_origins(2, grid_of(months_short=11)), 2),
        (with_empty_origins(8), 0),
        (with_empty_origins(10), 0),
    ],
)
def test_empty_origins_are_closed_only_when_claims_were_due_by_now(triangle, closed):
    assert after_closure(triangle).tolist() == [False] * (10 - closed) + [True] * closed


def test_no_model_reserves_for_the_years_after_a_ledger_closed(tmp_path):
    ledger = simulate_ledger(1500, segments=["liability"])
    ledger = ledger[ledger.accident_date.dt.year <= 2021]
    request = make_request([ledger], as_of="2024-12-31", simulations=200, blend={"diagonals": 0})
    tables = compute(read_book(request, tmp_path), request.settings)
    reserves = tables["reserves"].to_pandas(date_as_object=False)
    since = reserves[reserves.origin.dt.year > 2021].groupby("model")["mean"].sum()
    leaning = {"case_development", "settlement_rate", "claim_mixed", "hayne_hoerl", "blend"}
    assert leaning <= set(since.index)
    assert since[since.abs() > 0.005].to_dict() == {}
    assert any("from 2022 on" in note for note in tables["notes"]["message"].to_pylist())
