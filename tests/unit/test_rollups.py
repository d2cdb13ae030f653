"""Subtotals and currencies, against the segments' own figures."""

import pytest
from pytest import approx

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.tables.changes import WALK_STEPS
from support.books import long_triangles
from support.parts import run_input

CELLS = long_triangles(["Re,home", "Re,motor", "Direct,home"])
CELLS[["entity", "line"]] = CELLS.pop("segment").str.split(",", expand=True)
LEVELS = {"as_of": None, "input": {"columns": {"segment": ["entity", "line"]}}}


def reserves(result):
    return {name: row["reserve"] for name, row in result.totals("ultimates").items()}


@pytest.mark.parametrize("correlation", [0, 1])
def test_subtotals_come_from_the_joint_draws(correlation):
    treaty = {"kind": "quota_share", "share": 0.5, "segment": "Re / home"}
    result = run_input(CELLS, **LEVELS, figures={"correlation": correlation}, reinsurance=[treaty])
    rows = result.table("rollups").fillna({"group": ""}).set_index(["group", "basis"])
    own = result.totals("ultimates")
    home, motor = own["Re / home"], own["Re / motor"]
    assert rows.reserve["Re"].to_dict() == approx(
        {
            "gross": home["reserve"] + motor["reserve"],
            "ceded": home["reserve"] / 2,
            "net": home["reserve"] / 2 + motor["reserve"],
        }
    )
    variance = home["sd"] ** 2 + motor["sd"] ** 2 + 2 * correlation * home["sd"] * motor["sd"]
    assert rows.sd["Re", "gross"] == approx(variance**0.5, rel=0.04)
    assert rows.sd["", "gross"] == approx(own[None]["sd"])
    assert result.totals("net")["Re / motor"]["ceded"] == 0


def test_totals_are_in_the_reporting_currency_and_rates_are_not_experience():
    rates = {"2006-12-31": {"USD": 0.8}, "2007-12-31": {"USD": 0.9}}
    currency = {"reporting": "EUR", "segments": {"Re / home": "usd"}, "rates_by_date": rates}
    before = run_input(CELLS, **LEVELS | {"as_of": "2006-12-31"}, currency=currency)
    after = run_input(CELLS, **LEVELS, currency=currency, previous=before)
    own = reserves(after)
    assert own == approx(reserves(run_input(CELLS, **LEVELS)) | {None: own[None]})
    assert own[None] == approx(0.9 * own["Re / home"] + own["Re / motor"] + own["Direct / home"])
    assert after.table("portfolio_simulations").reserve.mean() == approx(own[None])

    walk, effect = after.totals("walk")[None], 0.1 * reserves(before)["Re / home"]
    assert (walk["opening"], walk["closing"]) == approx((reserves(before)[None], own[None]))
    assert walk["settings"] == approx(effect) == after.totals("walk_detail")[None]["exchange"]
    assert sum(walk[step] for step in WALK_STEPS) == approx(walk["closing"])


def test_amounts_in_different_currencies_are_not_added_without_rates():
    cells = CELLS.assign(currency=CELLS.entity.map({"Re": "USD", "Direct": "EUR"}))
    with pytest.raises(Refused, match="in EUR, USD, so their total needs rates"):
        run_input(cells, **LEVELS)
    with pytest.raises(Refused, match="no rate for USD at 2007-12-31"):
        run_input(cells, **LEVELS, currency={"reporting": "EUR"})
