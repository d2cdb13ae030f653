"""One contract, checked for every model in the registry and for the docs' examples."""

import pickle
import re
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from runoff import models
from runoff.models import Declined, Selections, Triangle
from runoff.models.numerics.draws import reserve_draws, stream
from support.synthetic import grid_of, synthetic_square, synthetic_triangle

SHAPES = {
    "annual": grid_of(10),
    "trapezoid": grid_of(14, 8),
    "quarterly": grid_of(40, origin_months=3),
    "mid_year": grid_of(10, months_short=6),
    "years_by_quarters": grid_of(10, step_months=3, months_short=3),
    "in_run_off": replace(grid_of(10), n_origins=8),
}


def documented(page, name):
    """The class of that name in a page's example, in a module so that it can be pickled."""
    text = (Path(__file__).parents[2] / "docs" / page).read_text("utf-8")
    module = sys.modules[f"documented_{name}"] = ModuleType(f"documented_{name}")
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec(next(code for code in blocks if f"class {name}(" in code), vars(module))
    return getattr(module, name)


EXAMPLES = [documented("models.md", "Additive"), documented("models/hayne.md", "HayneDecay")]
MODELS = models.MODELS | {model.name: model for model in EXAMPLES}

pytestmark = pytest.mark.parametrize("name", MODELS)


def example(name, grid=SHAPES["annual"], unit=1.0):
    if "claims" in MODELS[name].needs:
        from support.claims import synthetic_claims_triangle

        triangle = synthetic_claims_triangle(grid)
    else:
        triangle = synthetic_triangle(grid)
    claims = triangle.claims
    if claims is not None:
        claims = replace(claims, paid=claims.paid * unit, case_reserve=claims.case_reserve * unit)
    money = [n for n in ("paid", "incurred", "premium") if getattr(triangle, n) is not None]
    return replace(triangle, claims=claims, **{n: getattr(triangle, n) * unit for n in money})


@pytest.mark.parametrize("shape", SHAPES)
def test_forecasts_future_cells_and_its_draws_agree_with_its_moments(name, shape):
    triangle = example(name, SHAPES[shape])
    forecast = MODELS[name]().fit(triangle)
    grid = triangle.grid
    assert forecast.grid == grid
    assert forecast.mean.shape == grid.shape
    assert not forecast.mean[~grid.future].any()
    assert forecast.sample(stream(0), 7).shape == (grid.future.sum(), 7)

    n = 3000
    draws, next_draws = reserve_draws(forecast, stream(1), n)
    sd = draws.std(axis=1)
    assert np.isfinite(draws).all()
    assert sd[-1] > 0
    expected = np.append(forecast.reserve, forecast.reserve.sum())
    allowance = 5 * sd / np.sqrt(n) if forecast.exact_mean else 0.5 * sd
    assert (np.abs(draws.mean(axis=1) - expected) <= allowance + 1e-6 * abs(expected[-1])).all()
    if (error := forecast.prediction_error()) is not None:
        closed_form = np.append(error.by_origin, error.total)
        np.testing.assert_allclose(sd, closed_form, rtol=0.1, atol=1e-4 * error.total)
    if (next_sd := forecast.next_sd()) is not None:
        sampled = next_draws[:-1][(grid.period == 1).any(axis=1)].std(axis=1)
        np.testing.assert_allclose(sampled, next_sd, rtol=0.15, atol=1e-4 * sd[-1])


@pytest.mark.parametrize("shape", SHAPES)
def test_lands_near_the_known_truth(name, shape):
    if "claims" in MODELS[name].needs:
        pytest.skip("claim-level models are compared with the truth in their own tests")
    grid = SHAPES[shape]
    square = synthetic_square(grid)
    triangle = Triangle(grid, **square)
    truth = (square["paid"][:, -1] - triangle.latest_paid).sum()
    assert MODELS[name]().fit(triangle).reserve.sum() == pytest.approx(truth, rel=0.25)


@pytest.mark.parametrize("unit", [1e-3, 1e4])
def test_the_currency_unit_scales_the_result_and_nothing_else(name, unit):
    plain, scaled = (MODELS[name]().fit(example(name, unit=u)) for u in (1.0, unit))
    size = plain.mean.max()
    np.testing.assert_allclose(scaled.mean / unit, plain.mean, rtol=1e-5, atol=1e-7 * size)
    np.testing.assert_allclose(
        scaled.sample(stream(2), 50) / unit, plain.sample(stream(2), 50), atol=1e-4 * size
    )


def test_a_forecast_survives_pickling_and_repeats_its_draws(name):
    forecast = MODELS[name]().fit(example(name))
    first = forecast.sample(stream(3), 20)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(forecast)).sample(stream(3), 20), first)


def test_diagnostics_fit_the_triangle(name):
    triangle = example(name)
    found = MODELS[name]().fit(triangle).diagnostics()
    assert found.parameters
    assert all(np.isfinite(parameter.value) for parameter in found.parameters)
    assert all(len(values) == triangle.grid.n_origins for values in found.by_origin.values())
    if found.residuals is not None:
        assert np.isnan(found.residuals[triangle.grid.future]).all()
        assert 0.3 < np.nanstd(found.residuals) < 2


def test_declines_without_the_inputs_it_needs(name):
    full = synthetic_triangle()
    bare = Triangle(full.grid, full.paid)
    if MODELS[name].needs:
        with pytest.raises(Declined) as caught:
            MODELS[name]().fit(bare)
        assert caught.value.reason == "missing_input"
    else:
        assert MODELS[name]().fit(bare).reserve.sum() > 0


@pytest.mark.parametrize("basis", [None, "paid", "incurred"])
def test_a_selection_changes_the_forecast_exactly_when_the_model_says_it_honours_it(name, basis):
    examples = {
        "excluded_links": ((2, 1),),
        "excluded_origins": (2,),
        "excluded_diagonals": (6,),
        "latest_diagonals": 5,
        "factors": {1: 1.9},
        "prior_loss_ratios": {9: 1.2},
        "prior_loss_costs": {9: 600.0},
        "claims_index": {9: 1.3},
        "rate_index": {9: 1.3},
        "average": "medial",
    }
    assert examples.keys() >= MODELS[name].honours
    triangle = example(name)
    plain = MODELS[name]().fit(triangle).mean
    for kind in ("excluded_links", "factors", "average") if basis else examples:
        value = examples[kind]
        selections = Selections(**{kind: value})
        if basis:
            selections = Selections(by_basis={basis: selections})
        bases = [basis] if basis else ["paid"] if kind == "factors" else ["paid", "incurred"]
        mean = MODELS[name]().fit(replace(triangle, selections=selections)).mean
        honoured = any(kind in MODELS[name].honours_on(b) for b in bases)
        assert (not np.array_equal(mean, plain)) == honoured, kind


def awkward_triangles():
    base = synthetic_triangle()
    grid = base.grid

    def edited(place, value):
        paid, incurred = base.paid.copy(), base.incurred.copy()
        paid[place] = incurred[place] = value
        return replace(base, paid=paid, incurred=incurred)

    flat = base.paid.copy()
    flat[:, 4:] = flat[:, 3:4]
    falling = base.paid.copy()
    falling[:, 2:] -= 1.4 * base.increments[:, 2:3]
    long_after = replace(grid, valuation=date(2020, 12, 31))
    return {
        "all_zero": edited(np.s_[:], 0),
        "empty_origin": edited(np.s_[4], 0),
        "zero_first_cell": edited(np.s_[2, 0], 0),
        "newest_origins_zero": edited(np.s_[8:], 0),
        "early_diagonals_unknown": edited(grid.diagonal < 3, np.nan),
        "one_diagonal": edited(grid.period < 0, np.nan),
        "negative_cumulative": edited(np.s_[3, :2], -500),
        "late_factors_one": replace(base, paid=flat, incurred=flat),
        "negative_column": replace(base, paid=falling),
        "no_premium_in_one_origin": replace(
            base, premium=np.where(np.arange(10) == 5, 0, base.premium), exposure=None
        ),
        "unknown_premium": replace(base, premium=np.full(10, np.nan), exposure=None),
        "one_origin": Triangle(replace(grid, n_origins=1), base.paid[:1], base.incurred[:1]),
        "two_by_two": base.cut(8),
        "three_by_three": base.cut(7),
        "fully_developed": Triangle(long_after, **synthetic_square(grid)),
    }


AWKWARD = awkward_triangles()
FIT_BY_MACK = AWKWARD.keys() - {"one_diagonal"}
DATA_REASONS = {"missing_input", "too_little_data", "unsuitable_data", "implausible"}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.filterwarnings("error")
def test_awkward_data_gives_a_finite_forecast_or_a_reason(name, case):
    try:
        forecast = MODELS[name]().fit(AWKWARD[case])
    except Declined as declined:  # Any other exception is a fault in the model.
        assert case not in FIT_BY_MACK or name != "mack"
        assert declined.reason in DATA_REASONS
        assert declined.message.endswith(".")
        return
    assert np.isfinite(reserve_draws(forecast, stream(4), 200)[0]).all()
    with np.errstate(all="ignore"):
        error = forecast.prediction_error()
        forecast.diagnostics()
    assert error is None or np.isfinite([*error.by_origin, error.total]).all()
