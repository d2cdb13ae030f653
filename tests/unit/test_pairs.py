"""Every pair of features, on one seeded book: the valuation holds wherever two of them meet."""

from datetime import date
from functools import cache
from itertools import combinations

import pandas as pd
import pytest
from pytest import approx

from runoff.data_contracts.errors import Refused
from runoff.tasks.simulate import simulate_ledger, simulate_premium
from support.parts import read_input
from support.runs import run_book

BOOK = {"years": 6, "first_year": 2019, "segments": ["motor"]}
STORM = date(2024, 3, 10)
LAYER = {"kind": "excess_of_loss", "retention": 15_000, "limit": 50_000}


def because(**given):
    return {"reason": "Because", **given}


SETTINGS = {
    "threshold": {"large_claims": [{"threshold": 20_000}]},
    "event": {"events": [because(name=f"Storm {STORM}", ultimate=2.5e6)]},
    "quota_share": {"reinsurance": [{"kind": "quota_share", "share": 0.3}]},
    "claim_layer": {"reinsurance": [LAYER]},
    "event_layer": {"reinsurance": [LAYER | {"each": "event", "limit": 3e6}]},
    "picks": {"picks": [because(newest=3, methods={"incurred_chain_ladder": 2, "blend": 1})]},
    "typed": {"picks": [because(segment="motor", origins=[2022], ultimate=1.1e6)]},
    "prior": {
        "selections": [because(prior_loss_ratio=0.8)],
        "picks": [because(newest=2, methods={"expected_claims": 1, "paid_bf": 1})],
    },
    "tail": {"selections": [because(tail_factor=1.04)]},
    "inflation": {"figures": {"inflation": 0.05, "discount_rate": 0.03}},
    "unallocated": {"unallocated_expenses": [{"ratio": 0.06}]},
    "currency": {
        "currency": {"reporting": "EUR", "segments": {"motor": "USD"}, "rates": {"USD": 0.5}}
    },
}
READING = {
    "components": {},
    "given_net": {},
    "migration": {"triangles": {"history_starts": "2021-01-01", "opening_balances": "none"}},
    "underwriting": {"triangles": {"basis": "underwriting"}},
    "mid_year": {"as_of": "2024-07-31"},
}
"""These change the data, so the run before has them too."""
TREATIES = {"quota_share", "claim_layer", "event_layer"}


@pytest.fixture(autouse=True, scope="module")
def few_scenarios():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("runoff.models.large_claims.scenarios._SCENARIOS", (20, 40))
        yield


def merged(*tables):
    found = {}
    for table in tables:
        for name, value in table.items():
            if name in found and isinstance(value, list | dict):
                value = found[name] + value if isinstance(value, list) else found[name] | value
            found[name] = value
    return found


@cache
def book_for(features, storm):
    ledger = simulate_ledger(700, seed=4, catastrophes=[STORM] * storm, **BOOK)
    if "migration" in features:
        ledger = ledger[ledger.transaction_date >= "2021-01-01"]
    if "underwriting" in features:
        policy = ledger.accident_date - pd.to_timedelta(ledger.accident_date.dt.day * 11, "D")
        ledger = ledger.assign(policy_date=policy)[policy >= "2019-01-01"]
    shares = {"indemnity": 1}
    shares |= {"expenses": 0.3, "salvage": 0.05} if "components" in features else {}
    shares |= {"net": 0.7} if "given_net" in features else {}
    if len(shares) > 1:
        ledger = pd.concat(
            ledger.assign(component=name, **(share * ledger[["paid", "case_reserve"]]).round(2))
            for name, share in shares.items()
        )
    return read_input(ledger, simulate_premium(700, **BOOK), **reading(features))


def reading(features):
    return merged({"as_of": "2024-12-31"}, *(READING[name] for name in features))


def valued(data, storm, given, previous=None):
    quick = {"simulations": 100, "blend": {"diagonals": 0}, "tail": {"method": "auto"}}
    return run_book(book_for(data, storm), previous, **merged(quick, reading(data), given))


@cache
def without_settings(data, storm):
    return valued(data, storm, {})


def reserve(result):
    return result.totals("ultimates")["motor"]["reserve"]


def groups(size=4):
    """Groups of features in which every pair meets, but for treaties with net triangles."""
    possible = {
        group: {*combinations(group, 2)}
        for group in combinations([*SETTINGS, *READING], size)
        if not ("given_net" in group and TREATIES & {*group})
    }
    found, unmet = [], set().union(*possible.values())
    while unmet:
        found.append(max(possible, key=lambda group: len(possible[group] & unmet)))
        unmet -= possible[found[-1]]
    return found


@pytest.mark.parametrize("treaty", sorted(TREATIES))
def test_a_treaty_beside_net_triangles_is_refused(treaty):
    with pytest.raises(Refused, match="Give either those or the treaty"):
        valued(("given_net",), "event" in treaty, SETTINGS[treaty])


@pytest.mark.parametrize("group", groups(), ids=" and ".join)
def test_a_group_adds_up_is_no_experience_and_is_priced_as_a_run_without_it(group):
    data, storm = tuple(name for name in group if name in READING), "event" in " ".join(group)
    given = merged(*(SETTINGS[name] for name in group if name in SETTINGS))
    result = valued(data, storm, given, without_settings(data, storm))
    runs = [result]
    for effect in result.table("effects").itertuples():
        table, k = f"{effect.kind}s", effect.number
        without = valued(
            data, storm, given | {table: given[table][: k - 1] + given[table][k:]}, result
        )
        assert effect.effect == approx(reserve(result) - reserve(without), abs=0.01)
        runs.append(without)
    assert len(runs) == 1 + len(given.get("picks", [])) + len(given.get("selections", []))
    if len(runs) == 1 and given:  # The way back needs the old settings applied again.
        runs.append(valued(data, storm, {}, result))
    for one in runs:
        controls = one.table("controls")
        assert controls.query("not passed").empty and "walk_to_both_runs" in set(controls.control)
        assert one.table("walk").experience.abs().max() < 0.01
    net = result.table("net")
    assert net.ceded.between(-0.01, net.gross.clip(lower=0) + 0.01)[net.gross > 0].all()
