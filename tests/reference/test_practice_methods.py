"""The everyday methods against the papers that print them."""

from dataclasses import replace

import numpy as np
import pytest

from runoff.models import MODELS
from runoff.models.development.links import paid_links
from runoff.models.numerics.draws import reserve_draws, stream
from support.data import answer_key, paper_triangle

NAMES = {
    "time_series_chain_ladder": "mack",
    "chain_ladder_per_exposure": "mack",
    "mack_paid": "mack",
    "mack_incurred": "mack_incurred",
    "clrm": "dahms",
    "clrm_paid": "dahms",
    "clrm_incurred": "dahms",
    "cape_cod": "cape_cod",
    "bornhuetter_ferguson": "bornhuetter_ferguson",
}
ROWS = [
    row
    for source in ("buhlmann_moriconi_2015", "merz_wuthrich_2010", "verrall_1989")
    for row in answer_key(source)
    if row.model in (*NAMES, "chain_ladder")
]


def figure(row):
    triangle = paper_triangle(row.dataset)
    if row.model == "chain_ladder":
        quotas = np.diff(paid_links(triangle).pattern, prepend=0)
        return quotas[int(row.quantity.removeprefix("gamma_"))]
    scale = triangle.exposure if row.model == "chain_ladder_per_exposure" else np.ones(10)
    triangle = replace(triangle, paid=triangle.paid / scale[:, None])
    forecast = MODELS[NAMES[row.model]]().fit(triangle)
    found = forecast.diagnostics()
    if row.quantity == "mu0":
        return found.by_origin["prior_loss_ratio"][0]
    if row.model == "clrm_incurred":
        return found.statistics["incurred_rmsep"]
    if row.quantity == "reserve":
        by_origin, total = forecast.reserve * scale, forecast.reserve @ scale
    elif row.quantity == "rmsep":
        by_origin, total = forecast.prediction_error()
    else:
        by_origin, total = found.by_origin[row.quantity], found.statistics[row.quantity]
    return total if row.origin == "total" else by_origin[int(row.origin) - 2001]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.model}-{row.quantity}-{row.origin}")
def test_published_figure(row):
    assert figure(row) == pytest.approx(row.expected, rel=row.tolerance)


def test_mack_on_taylor_ashe():
    forecast = MODELS["mack"]().fit(paper_triangle("taylor_ashe"))
    assert round(forecast.reserve.sum()) == 18_680_856
    assert round(forecast.prediction_error().total) == 2_447_095


@pytest.mark.parametrize("process", ["gamma", "lognormal"])
def test_the_bootstrap_agrees_with_a_poisson_glm_on_taylor_ashe(process):
    sm = pytest.importorskip("statsmodels.api")
    triangle = paper_triangle("taylor_ashe")
    origin, age = np.indices((10, 10)).reshape(2, -1)
    design, future = np.hstack([np.eye(10)[origin], np.eye(10)[age, 1:]]), origin + age > 9
    payments = triangle.increments.ravel()[~future]
    glm = sm.GLM(payments, design[~future], sm.families.Poisson()).fit(scale="X2")
    expected = glm.predict(design[future])
    gradient = expected @ design[future]
    error = np.sqrt(glm.scale * expected.sum() + gradient @ glm.cov_params() @ gradient)

    forecast = MODELS["odp_bootstrap"](process=process).fit(triangle)
    total = reserve_draws(forecast, stream(0), 20_000)[0][-1]
    assert forecast.diagnostics().parameters[-1].value == pytest.approx(glm.scale)
    np.testing.assert_allclose(forecast.mean[triangle.grid.future], expected)
    # Refitting is not linear in the data, so the bootstrap lies a little above the GLM.
    assert total.mean() == pytest.approx(expected.sum(), rel=0.015)
    assert total.std() == pytest.approx(error, rel=0.04)


@pytest.mark.parametrize(
    ("name", "options", "reserve"),
    [
        ("bornhuetter_ferguson", {}, 16_853_749.25),
        ("benktander", {}, 17_632_838.45),
        ("cape_cod", {}, 17_469_928.59),
        ("cape_cod", {"decay": 0.75}, 18_227_684.48),
    ],
)
def test_expected_loss_methods_agree_with_chainladder(name, options, reserve):
    """Reserves from chainladder 0.10.1 on Taylor-Ashe, with a prior of 5 million an origin."""
    triangle = replace(paper_triangle("taylor_ashe"), exposure=None, prior_ultimate=[5e6] * 10)
    assert MODELS[name](**options).fit(triangle).reserve.sum() == pytest.approx(reserve, abs=0.01)
