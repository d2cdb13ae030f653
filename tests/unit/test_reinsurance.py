"""Treaties, against their terms applied by hand and to a ledger's known outcome."""

import numpy as np
import pytest
from pytest import approx

from runoff.data_contracts.errors import Refused
from runoff.models.large_claims.scenarios import Scenarios
from runoff.models.reinsurance.layers import Layers
from runoff.models.reinsurance.treaties import Terms, retained
from runoff.tasks.simulate import simulate_ledger
from support.parts import claim_costs, layer, run_input
from support.runs import run
from support.synthetic import synthetic_triangle

EVERY = np.array([True, True])
QUOTA, EXCESS = Terms(EVERY, 0.25), Terms(EVERY, 1, retention=100, limit=150)
LAYER = {"kind": "excess_of_loss", "retention": 20_000, "limit": 60_000}


def test_treaties_apply_in_their_order_to_the_origins_that_they_cover():
    amounts, origin, event = np.array([80.0, 200, 400, 400]), np.array([0, 0, 0, 1]), np.full(4, -1)
    assert retained(amounts, origin, event, [QUOTA, EXCESS]).tolist() == [60, 100, 150, 150]
    assert retained(amounts, origin, event, [EXCESS, QUOTA]).tolist() == [60, 75, 187.5, 187.5]
    half = EXCESS._replace(covered=np.array([False, True]), share=0.5)
    assert retained(amounts, origin, event, [half]).tolist() == [80, 200, 400, 325]


def test_an_events_claims_share_one_retention():
    amounts, event = np.array([60.0, 140, 90, 500]), np.array([0, 0, 1, -1])
    net = retained(amounts, np.zeros(4, int), event, [EXCESS._replace(each_event=True)])
    assert net.tolist() == approx([30, 70, 90, 500])


def test_terms_apply_to_each_outcome_and_allow_for_what_is_paid():
    # One claim has paid 120, and will pay 10 or 190 more. At its mean, 100 would be ceded.
    future, nil = np.array([10.0, 190]), np.zeros(2, int)
    scenarios = Scenarios(
        2, 1, np.arange(2), nil, nil, nil, nil - 1, np.full(2, 120.0), future[:, None]
    )
    recoveries = Layers(scenarios, [EXCESS._replace(covered=EVERY[:1])])
    assert recoveries.draws(np.array([[190.0, 10, 5, 95]]))[0] == approx([130, 10, 5, 95])
    assert recoveries.timing().item() == approx(70)


def test_a_quota_share_takes_its_part_of_every_figure_of_the_origins_that_it_covers():
    treaty = {"kind": "quota_share", "share": 0.3}
    given = {"figures": {"discount_rate": 0.03}}
    plain = run(synthetic_triangle(), **given)
    result = run(synthetic_triangle(), reinsurance=[treaty], **given)
    assert result.tables["ultimates"] == plain.tables["ultimates"]
    net, gross = result.totals("net")["all"], plain.totals("reserves")["all"]
    for figure, name in (("", "mean"), ("_sd", "sd"), ("_p95", "p95")):
        assert (net[f"ceded{figure}"], net[f"net{figure}"]) == approx(
            (0.3 * gross[name], 0.7 * gross[name])
        )
    margins = result.table("net_risk_adjustment").set_index("basis").risk_adjustment
    assert margins["net"] == approx(0.7 * plain.totals("risk_adjustment")["all"]["risk_adjustment"])
    flows = result.table("net_cash_flows")
    assert flows.net_p95.to_numpy() == approx(0.7 * flows.gross_p95.to_numpy())

    newest = run(synthetic_triangle(), reinsurance=[treaty | {"origins": [2010]}]).origins("net")
    assert newest.ceded.tolist() == approx([0] * 9 + [0.3 * newest.gross[9]])


def test_an_excess_of_loss_on_a_ledger_agrees_in_every_draw_and_is_near_the_truth():
    ledger = simulate_ledger(12_000, segments=["motor"], seed=0)
    result = run_input(
        ledger, reinsurance=[LAYER], models=["mack_incurred"], tail={"method": "auto"}
    )
    truth, total = layer(claim_costs(ledger), 20_000, 60_000).sum(), result.totals("net")["motor"]
    assert total["ceded_paid"] == approx(truth.paid, abs=0.005)
    assert total["ceded"] == approx(truth.ultimate - truth.paid, rel=0.15)
    draws = result.table("net_simulations")
    assert draws.gross.to_numpy() == approx(result.table("simulations").reserve.to_numpy())
    assert (draws.ceded + draws.net).to_numpy() == approx(draws.gross.to_numpy())
    assert (
        draws.ceded.mean() == approx(total["ceded"]) == result.table("net_cash_flows").ceded.sum()
    )


def test_an_excess_of_loss_on_a_triangle_is_refused():
    with pytest.raises(Refused, match="needs a ledger"):
        run(synthetic_triangle(), reinsurance=[LAYER])
