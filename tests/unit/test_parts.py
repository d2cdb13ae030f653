"""Segments split into parts, against amounts worked out from the ledger."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables.changes import WALK_STEPS
from runoff.models import Triangle
from runoff.tasks.segments.split import split as split_stage
from runoff.tasks.simulate import simulate_ledger
from support.data import shared
from support.inputs import book, long
from support.parts import claim_costs, layer, run_input
from support.runs import run

LEDGER = simulate_ledger(1500, segments=["motor"], seed=3, kind="heavy_tailed")
SPLIT = {"large_claims": [{"threshold": 40_000, "index": 0.05, "year": 2024}]}
nan = np.nan


@pytest.fixture(autouse=True, scope="module")
def few_scenarios():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("runoff.models.large_claims.scenarios._SCENARIOS", (20, 100))
        yield


@pytest.fixture(scope="module")
def whole():
    return run_input(LEDGER)


@pytest.fixture(scope="module")
def split():
    return run_input(LEDGER, **SPLIT)


def part_totals(result):
    return result.table("parts").query("origin.isna()").set_index("part")


def catastrophe(paid, case, day="2024-03-10"):
    """A hundred claims of one storm, reported and last moved within a month."""
    dates = {"accident_date": day, "report_date": day, "transaction_date": day}
    claims = pd.DataFrame({"claim_id": [f"storm {k}" for k in range(100)], **dates})
    status = "open" if case else "closed"
    claims = claims.astype(dict.fromkeys(dates, LEDGER.accident_date.dtype))
    claims = claims.assign(
        segment="motor", paid=paid, case_reserve=case, status=status, event="Storm"
    )
    return pd.concat([LEDGER, claims], ignore_index=True)


def test_parts_reconcile_to_the_ledger_to_the_cent_and_the_whole_keeps_its_tables(split, whole):
    claims = claim_costs(LEDGER)
    year = LEDGER.groupby("claim_id").accident_date.first().dt.year[claims.index]
    excess = layer(claims.paid, (40_000 * 1.05 ** (year - 2024)).round(2)).sum()
    parts = part_totals(split)
    assert parts.paid.to_dict() == approx(
        {"capped": claims.paid.sum() - excess, "excess": excess}, abs=0.005
    )
    assert split.tables["triangles"] == whole.tables["triangles"]
    total = split.totals("ultimates")["motor"]
    assert parts.case_reserve.sum() == approx(total["case_reserve"], abs=0.005)
    assert (
        parts.reserve.sum() == approx(total["reserve"]) == split.table("simulations").reserve.mean()
    )
    assert split.table("cash_flows").query("segment == 'motor'")["mean"].sum() == approx(
        total["reserve"]
    )
    assert set(split.table("ultimates").segment.dropna()) == {"motor"}
    assert set(split.table("part_ultimates").segment) == {"motor", "motor / excess"}
    assert max(parts.sd) < total["sd"] < parts.sd.sum()


def test_the_excess_counts_large_claims_that_are_not_yet_reported(split):
    counts = split.table("part_statistics").query("segment == 'motor / excess'")
    assert counts.set_index("statistic").value["large_claims_unreported"] > 0.5


def test_a_settled_catastrophe_moves_the_reserve_only_if_it_is_not_marked(whole):
    ledger, before = catastrophe(paid=10_000, case=0), whole.totals("ultimates")["motor"]
    marked = run_input(ledger).totals("ultimates")["motor"]
    assert (marked["reserve"], marked["sd"]) == approx((before["reserve"], before["sd"]))
    assert marked["paid"] == approx(before["paid"] + 1e6)
    unmarked = run_input(ledger.drop(columns="event")).totals("ultimates")["motor"]
    assert unmarked["reserve"] > before["reserve"] + 1e6


def test_an_open_catastrophe_is_developed_from_its_case_reserves_or_takes_its_estimate():
    ledger = catastrophe(paid=1000, case=9000)
    developed = part_totals(run_input(ledger)).loc["events"]
    assert 0.8 < developed.reserve / 900_000 < 2
    estimate = {"name": "Storm", "ultimate": 2.1e6, "standard_error": 2e5, "reason": "Surveys"}
    given = part_totals(run_input(ledger, events=[estimate])).loc["events"]
    assert (given.reserve, given.sd) == (approx(2e6, rel=1e-5), approx(2e5, rel=0.1))
    with pytest.raises(Refused, match="The events: Storm"):
        run_input(ledger, events=[estimate | {"name": "Flood"}])


def test_picks_and_selections_name_parts_and_the_walk_adds_theirs_up(split):
    judgement = {
        "picks": [
            {"reason": "Counsel", "segment": "motor / excess", "origins": [2020], "ultimate": 9e5}
        ],
        "selections": [{"reason": "Slower", "factors": {24: 2.0}}],
    }
    after = run_input(LEDGER, previous=split, **SPLIT, **judgement)
    effects = after.table("part_effects").set_index(["segment", "kind"]).effect
    assert set(effects.index) == {("motor", "selection"), ("motor / excess", "pick")}
    walk = after.totals("walk")["motor"]
    assert walk["settings"] == approx(effects.sum()) == walk["closing"] - walk["opening"]
    assert walk["experience"] == approx(0, abs=0.01)
    assert after.origins("part_ultimates", "motor / excess").ultimate[5] == approx(9e5)


def test_a_first_split_is_a_change_of_settings_and_the_next_month_walks_on(whole):
    first = run_input(LEDGER, previous=whole, **SPLIT)
    assert first.totals("walk")["motor"]["experience"] == approx(0, abs=0.01)
    january = run_input(LEDGER, previous=first, as_of="2025-01-31", **SPLIT)
    walk, parts = january.totals("walk")["motor"], january.table("part_walk")
    parts = parts[parts.segment.notna() & parts.origin.isna()]
    for step in ("opening", "payments", "closing"):
        assert parts[step].sum() == approx(walk[step])
    assert sum(walk[step] for step in WALK_STEPS) == approx(walk["closing"])


def test_a_threshold_is_suggested_when_a_few_claims_dominate(whole):
    def suggested(result):
        return result.table("notes").message.str.contains("large_claims").any()

    giant = LEDGER.paid.where(LEDGER.claim_id != LEDGER.claim_id[LEDGER.paid.idxmax()], 2e6)
    ledger = LEDGER.assign(paid=giant)
    results = run_input(ledger), run_input(ledger, **SPLIT), whole
    assert [suggested(result) for result in results] == [True, False, False]


SMALL = Triangle.from_array(
    [[100, 200, 250], [100, 200, nan], [100, nan, nan]],
    incurred=[[200, 240, 250], [200, 240, nan], [200, nan, nan]],
)


def test_a_one_off_in_a_triangle_is_not_developed():
    bump = np.array([[0, 0, 0], [0, 1, 0], [0, 0, 0]])
    triangle = replace(SMALL, paid=SMALL.paid + 500 * bump, incurred=SMALL.incurred + 800 * bump)
    one_off = {"reason": "Fire", "origin": 2002, "paid": {2003: 500}, "incurred": {2003: 800}}
    result = run(triangle, one_offs=[one_off])
    assert result.origins("ultimates").reserve.tolist() == approx([0, 50 + 300, 150])
    with pytest.raises(Refused, match="more than its paid at 12 months"):
        run(triangle, one_offs=[one_off | {"paid": {2002: 500}}])


def test_unallocated_expenses_are_paid_to_paid_on_ibnr_and_half_the_case_reserves():
    # Claims paid in 2003 are 250, so the ratio is 10%. Of the reserve of 200, 140 is case reserves.
    result = run(SMALL, unallocated_expenses=[{"paid": {2003: 25}}])
    assert part_totals(result).reserve.to_dict() == approx(
        {"claims": 200, "unallocated expenses": 13}
    )
    assert result.table("cash_flows").query("segment == 'all'")["mean"].sum() == approx(213)
    year = result.table("expected_payments").query("months == 12 and origin.isna()")
    assert year["mean"].item() == approx(150)


def test_future_inflation_is_an_assumption_or_a_sensitivity_and_the_walk_shows_it():
    added = 150 * (1.1**0.5 - 1) + 50 * (1.1**1.5 - 1)
    changes = {"inflation": [0.1], "rates": [0.01], "tail": [0.02]}
    plain = run(SMALL, what_if=changes, figures={"discount_rate": 0.04})
    effects = plain.table("sensitivities").query("segment.isna()").set_index("scenario")
    assert effects.reserve.to_dict() == approx({"inflation": added, "rates": 0, "tail": 15})
    assert effects.present_value["rates"] == approx(
        150 * (1.05**-0.5 - 1.04**-0.5) + 50 * (1.05**-1.5 - 1.04**-1.5)
    )
    assumed = run(SMALL, figures={"inflation": 0.1}, previous=plain)
    walk = assumed.totals("walk")["all"]
    assert (walk["closing"], walk["settings"]) == approx((200 + added, added))
    assert "future inflation" in walk["note"]


def test_a_plain_triangle_has_none_of_this():
    tables = run(SMALL).tables
    assert not [name for name in tables if name.startswith("part_")]
    assert not any(len(tables[name]) for name in ("parts", "net", "rollups", "sensitivities"))


def components(**paid):
    frames = []
    for name, amounts in paid.items():
        origin, age = np.nonzero(np.isfinite(amounts))
        cells = {
            "origin": 2022 + origin,
            "development": 12 + 12 * age,
            "paid": np.array(amounts)[origin, age],
        }
        frames.append(pd.DataFrame({"component": name, **cells}))
    return pd.concat(frames)


@pytest.mark.parametrize("sign", [1, -1], ids=["as received", "as negative payments"])
def test_components_add_up_with_their_signs(sign):
    salvage = sign * np.array([[0, 10, 30], [0, 10, nan], [0, nan, nan]])
    expenses = [[5, 20, 25], [5, 20, nan], [5, nan, nan]]
    cells = components(indemnity=SMALL.paid, ALAE=expenses, salvage=salvage)
    result = run_input(cells, components={"salvage": {"method": "ratio"}})
    # Salvage ends at 12% of the claims, which the newest origin shows nothing of yet.
    assert part_totals(result).reserve.to_dict() == approx(
        {"indemnity": 200, "ALAE": 25, "salvage": -50}
    )
    total = result.totals("ultimates")["all"]
    assert (total["paid"], total["reserve"]) == approx((550 + 50 - 40, 175))


@pytest.mark.parametrize(
    ("settings", "main"),
    [({}, "claims"), ({"indemnity": {}}, "indemnity"), ({"Own": {"kind": "claims"}}, "Own")],
)
def test_the_ordinary_columns_are_the_main_part_whatever_the_others_are_named(settings, main):
    others = {"Large losses": {"paid": "Big"}, "Loss expenses": {"paid": "Cost"}}
    settings = {"components": others | settings}
    parts = split_stage(book(long(Big=7, Cost=2), **settings), Settings(**settings)).parts["all"]
    assert [(p.label, p.kind, p.name, p.triangle.latest_paid.sum()) for p in parts] == [
        (main, "claims", "all", 165 + 170 + 120),
        ("Large losses", "claims", "all / Large losses", 21),
        ("Loss expenses", "expenses", "all / Loss expenses", 6),
    ]


def test_gross_and_net_triangles_are_both_projected_and_never_added():
    cells = components(Gross=SMALL.paid, Net=0.7 * SMALL.paid).rename(
        columns={"component": "segment"}
    )
    result = run_input(cells)
    assert result.totals("ultimates")[None]["reserve"] == approx(200)
    (total,) = result.totals("net").values()
    assert (total["gross"], total["ceded"], total["net"]) == approx((200, 60, 140))


@pytest.mark.parametrize(
    ("file", "component", "column", "latest", "ultimate"),
    [
        ("salvage.csv", "salvage", "Received Salvage and Subrogation", 5, -44_638_389),
        ("expenses.csv", "ALAE", "Paid ALAE", 3, 13_449),
    ],
)
def test_friedlands_salvage_and_expenses(file, component, column, latest, ultimate):
    own = {"reason": "As in the book", "segment": f"all / {component}"}
    result = run_input(
        shared(f"practice/{file}"),
        as_of=None,
        components={component: {"paid": column}},
        selections=[own | {"latest_diagonals": latest}],
        picks=[own | {"methods": {"paid_chain_ladder": 1}}],
    )
    assert part_totals(result).ultimate[component] == approx(ultimate, abs=0.5)


def test_friedlands_gross_and_net_of_excess_of_loss():
    (total,) = run_input(shared("practice/excess_of_loss.csv"), as_of=None).totals("net").values()
    assert (total["gross_ultimate"], total["net_ultimate"]) == approx((90_437, 86_783), abs=0.5)
