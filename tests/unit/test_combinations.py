"""Features that gave wrong figures together, each against its known answer."""

import tomllib
from datetime import date

import pandas as pd
import pytest
from pytest import approx

from runoff.data_contracts.errors import Refused
from runoff.flows.disclosure import disclose
from runoff.tasks.store.store import Store
from support.data import DATA
from support.folders import run_folder
from support.parts import run_input
from support.stores import publish_to

CASES = DATA / "combinations"
LIABILITY = CASES / "liability.csv.gz", CASES / "liability_premium.csv"
PROPERTY = CASES / "property.csv.gz"


def settings_of(name):
    return tomllib.loads((CASES / f"{name}.toml").read_text("utf-8"))


def case(name, *inputs, **given):
    result = run_input(*inputs, **settings_of(name) | given)
    assert result.table("controls").passed.all()
    return result


def reserve(result):
    return result.totals("ultimates")[None]["reserve"]


def part(result, label):
    return result.table("parts").query("origin.isna() and part == @label").reserve.item()


def ceded(result):
    (total,) = result.totals("net").values()
    return total["ceded"]


def unreported(result):
    return result.table("part_statistics").set_index("statistic").value["large_claims_unreported"]


def test_large_claims_are_learnt_from_those_whose_history_is_whole():
    migrated = case("migrated_with_threshold", CASES / "migrated.csv.gz")
    assert reserve(migrated) == approx(35.1e6, rel=0.1)
    assert unreported(migrated) == approx(17, rel=0.35)  # As with the whole ledger.


def test_a_prior_is_from_the_ground_up_unless_it_is_said_to_be_capped():
    result = case("prior_with_threshold", *LIABILITY)
    assert result.origins("ultimates", "liability").loss_ratio[-2:].tolist() == approx([0.7, 0.7])
    capped = [{"threshold": 100_000, "priors": "capped"}]
    result = case("prior_with_threshold", *LIABILITY, large_claims=capped)
    assert result.origins("part_ultimates", "liability").loss_ratio[-2:].tolist() == approx(
        [0.7] * 2
    )


def test_bornhuetter_ferguson_takes_the_capped_share_of_a_prior():
    picks = [{"reason": "Young", "newest": 2, "methods": {"paid_bf": 1}}]
    split, whole = (
        case("prior_with_threshold", *LIABILITY, picks=picks, **given).origins(
            "ultimates", "liability"
        )
        for given in ({}, {"large_claims": []})
    )
    assert split.ultimate[-2:].sum() == approx(whole.ultimate[-2:].sum(), rel=0.15)


def test_on_underwriting_years_no_claim_is_reserved_before_its_accident():
    ledger = CASES / "underwriting.csv.gz"
    assert unreported(case("underwriting_with_threshold", ledger, as_of="2023-12-31")) == 0
    with pytest.raises(Refused, match="needs their accident dates"):
        undated = pd.read_csv(ledger).drop(columns="accident_date")
        case("underwriting_with_threshold", undated, as_of="2023-12-31")


def test_a_layer_at_the_threshold_takes_the_excess_up_to_its_limit():
    inputs = [pd.read_csv(DATA / "close" / name) for name in ("ledger.csv.gz", "premium.csv")]
    inputs = [rows[rows.segment == "liability"] for rows in inputs]
    limited = case("layer_at_threshold", *inputs, tail={"method": "auto"})
    assert 0.7 * part(limited, "excess") < ceded(limited) < part(limited, "excess")
    layer = [{"kind": "excess_of_loss", "retention": 250_000}]
    unlimited = case("layer_at_threshold", *inputs, reinsurance=layer)
    excess = unlimited.table("part_simulations").query("segment == 'liability / excess'")
    draws = unlimited.table("net_simulations").ceded.to_numpy()
    assert draws == approx(excess.reserve.to_numpy(), rel=1e-5, abs=1)


def test_a_layer_cedes_no_more_than_a_typed_ultimate_leaves():
    (row,) = (
        case("layer_with_typed_ultimate", *LIABILITY).origins("net", "liability")[7:8].itertuples()
    )
    assert row.gross == approx(50_000) and 0 <= row.ceded <= 50_000


def test_an_events_layer_covers_its_expenses_and_its_inflation():
    june = {"as_of": "2024-06-30"}
    ledger = CASES / "property_with_expenses.csv.gz"
    assert ceded(case("event_layer_with_expenses", ledger, **june)) == approx(586_000, rel=0.02)
    assert ceded(case("event_layer_with_inflation", PROPERTY, **june)) == approx(
        2_031_000, rel=0.01
    )


def test_net_amounts_have_their_own_inflation():
    (total,) = case("net_with_inflation", CASES / "gross_and_net.csv").totals("net").values()
    assert total["net"] == approx(941_212, abs=1) == 0.7 * total["gross"]


@pytest.mark.parametrize(
    "judgement",
    [
        {"picks": [{"reason": "Counsel", "origins": [2023], "ultimate": 700_000}]},
        {"picks": [{"reason": "Gross", "segment": "motor", "methods": {"incurred_bf": 1}}]},
        {
            "selections": [{"reason": "Plan", "prior_loss_ratio": 0.9}],
            "picks": [{"reason": "Young", "newest": 2, "methods": {"expected_claims": 1}}],
        },
    ],
)
def test_net_amounts_keep_their_share_under_judgement_of_the_gross(judgement):
    rows = case("net_with_inflation", CASES / "gross_and_net.csv", **judgement).origins(
        "net", "motor"
    )
    assert rows.net.tolist() == approx((0.7 * rows.gross).tolist(), abs=1)


def test_an_overtaken_estimate_leaves_no_reserve_and_raises_an_alert():
    result = case("event_overtaken", PROPERTY, as_of="2024-06-30")
    assert result.origins("part_ultimates", "property / events").reserve[8] == 0
    assert ("event_overtaken", "property") in result.alerts()


def test_a_past_storm_does_not_earn_through_the_year():
    may = case("event_in_walk", PROPERTY, as_of="2024-05-31")
    june = case("event_in_walk", PROPERTY, as_of="2024-06-30", previous=may)
    storm = june.origins("part_walk", "property / events").iloc[-1]
    assert (storm.new_exposure, storm.experience) == approx((0, 0), abs=1)
    usual = june.totals("part_walk")["property"]["new_exposure"]
    assert june.totals("walk")["property"]["new_exposure"] == approx(usual)
    assert ("reserve_moved", "property") not in june.alerts()
    incurred = june.totals("actual_expected_incurred")
    assert incurred[None]["ibnr"] == approx(0.5 * incurred["property"]["ibnr"])


def test_a_new_storm_is_new_exposure():
    april = case("event_in_walk", PROPERTY, as_of="2024-04-30", events=[])
    may = case("event_in_walk", PROPERTY, as_of="2024-05-31", previous=april)
    assert may.totals("part_walk")["property / events"]["new_exposure"] == approx(2e6)


def test_a_change_of_threshold_is_no_experience():
    result = None
    for name in ("walk_1", "walk_2", "walk_3", "walk_1"):
        before, result = result, case(name, *LIABILITY, previous=result)
        if before:
            walk = result.totals("walk")["liability"]
            assert walk["settings"] == approx(reserve(result) - reserve(before))
            assert result.table("walk").experience.abs().max() < 0.01


def test_an_effect_includes_the_loadings():
    result = case("effect_with_loadings", *LIABILITY)
    without = case("effect_with_loadings", *LIABILITY, picks=[])
    assert result.table("effects").effect.item() == approx(reserve(result) - reserve(without))
    assert result.totals("picks")["liability"]["blend_reserve"] == approx(reserve(without))
    assert result.table("effects").effect.item() == approx(537_635, rel=0.01)


def test_a_segment_that_joins_invents_no_net_development(tmp_path):
    for file, year in (("one_entity", 2023), ("two_entities", 2024)):
        given = settings_of("segment_joins") | {"as_of": f"{year}-12-31", "simulations": 200}
        folder = run_folder(tmp_path / file, CASES / f"{file}.csv.gz", **given).run_dir
        publish_to(tmp_path / "runs", folder)
    disclose(Store(tmp_path / "runs"), None, tmp_path / "out")
    rows = pd.read_parquet(tmp_path / "out" / "claims_development.parquet").query("segment.isna()")
    known = rows.pivot(
        index=["origin_year", "valuation"], columns="basis", values="ultimate"
    ).notna()
    assert known.net.equals(known.gross) and known.net.sum() == 10


def test_a_chosen_tail_is_on_every_claim_and_is_all_in_the_table():
    def tailed(**tail):
        return case("walk_2", *LIABILITY, tail=tail, figures={}, unallocated_expenses=[])

    untailed, result = tailed(method="none"), tailed(method="factor", factor=1.05)
    added = 0.05 * untailed.totals("ultimates")[None]["ultimate"]
    assert untailed.totals("tail")["liability"]["amount"] == 0
    assert reserve(result) - reserve(untailed) == approx(added, rel=1e-3)
    assert result.totals("tail")["liability"]["amount"] == approx(added, rel=1e-3)


def test_under_picks_the_tail_is_the_selected_one():
    close = [DATA / "close" / name for name in ("ledger.csv.gz", "premium.csv")]
    review = tomllib.loads((DATA / "close" / "year_end.toml").read_text("utf-8"))
    tails = run_input(*close, **review, tail={"method": "auto"}).totals("tail")
    assert sum(row["amount"] for row in tails.values()) == approx(246_000, rel=0.05)


def test_a_typed_ultimate_on_one_part_leaves_inflation_on_the_others():
    picks = [{"reason": "Counsel", "origins": [2023], "ultimate": 1e6}]
    rows = (
        case("walk_2", *LIABILITY, picks=picks).table("parts").set_index(["part", "origin"]).reserve
    )
    year = date(2023, 1, 1)
    assert 0.05 < rows["future inflation", year] / rows["excess", year] < 0.35


def test_unallocated_expenses_cover_open_claims_however_low_the_reserve():
    picks = [{"reason": "Counsel", "origins": [2022], "ultimate": 570_000}]
    result = case("walk_1", *LIABILITY, picks=picks)
    open_claims = result.origins("ultimates", "liability").case_reserve[7]
    expenses = result.table("parts").query("part == 'unallocated expenses'").reserve.iloc[7]
    assert expenses == approx(0.08 * 0.5 * open_claims) and expenses > 0
