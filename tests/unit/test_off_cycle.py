"""Year-end diagonals, and one more for the current month."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from runoff.data_contracts.errors import Refused
from runoff.models import MODELS
from runoff.models.adjustments.off_cycle import widening
from runoff.models.core.grid import month_end
from runoff.tasks.close.pair import by_segment, to_frame
from support.folders import run_into
from support.inputs import book, findings, only, same

YEARS = range(2016, 2025)
ULTIMATES = dict(zip(YEARS, [900, 1000, 950, 1200, 1100, 1300, 1250, 1500, 1400], strict=True))
QUICK = {"simulations": 500, "models": ["mack", "mack_incurred", "odp_bootstrap"]}
DELAYS = [stats.expon(scale=12), stats.gamma(2, scale=9), stats.weibull_min(0.9, scale=10)]


def developed(delay, age):
    """Of a year whose accidents are spread evenly over it."""
    return delay.cdf(age - np.arange(0.125, 12, 0.25)).mean()


def kept(*months, delay=DELAYS[0]):
    """Year ends to 2023, and these months of 2024, with no noise."""
    ends = [12 * year + 11 for year in YEARS[:-1]] + [12 * 2024 + month - 1 for month in months]
    return pd.DataFrame(
        {
            "origin": year,
            "valuation": month_end(end),
            "paid": ultimate * developed(delay, end + 1 - 12 * year),
            "incurred": ultimate * developed(stats.expon(scale=5), end + 1 - 12 * year),
            "premium": ultimate / 0.7,
        }
        for year, ultimate in ULTIMATES.items()
        for end in ends
        if end >= 12 * year
    )


def unpaid(rows, month):
    latest = rows[rows["valuation"] == rows["valuation"].max()]
    return sum(ULTIMATES.values()) - ULTIMATES[2024] * (1 - month / 12) - latest["paid"].sum()


def published(store, rows, **settings):
    return run_into(store, book(rows.to_csv(index=False)), **settings)


def total(run, table, column):
    return by_segment(to_frame(run.tables, table))[column].iloc[0]


@pytest.mark.parametrize(("delay", "month"), [*zip(DELAYS, (3, 6, 10), strict=True)])
def test_the_chain_ladder_finds_the_true_unpaid_amount(delay, month, tmp_path):
    rows = kept(month, delay=delay)
    run = published(tmp_path, rows, simulations=100, models=["mack"])
    assert total(run, "ultimates", "reserve") == pytest.approx(unpaid(rows, month), rel=0.02)


def test_the_blend_is_within_five_percent_without_incurred_or_premium(tmp_path):
    rows = kept(6)[["origin", "valuation", "paid"]]
    run = published(tmp_path, rows, simulations=200)
    assert total(run, "ultimates", "reserve") == pytest.approx(unpaid(rows, 6), rel=0.05)


def test_a_large_departure_on_the_latest_diagonal_is_experience_not_pattern():
    rows = kept(6)
    usual = MODELS["mack"]().fit(only(rows)).reserve[-1]
    rows.loc[rows["origin"] == 2024, "paid"] *= 3
    assert MODELS["mack"]().fit(only(rows)).reserve[-1] == pytest.approx(3 * usual, rel=0.1)


def test_increments_and_the_months_between_give_the_same_triangle():
    rows = kept(6).drop(columns="incurred")
    june = only(rows)
    assert (list(june.grid.ages[:2]), widening(june)) == ([6, 18], pytest.approx(2**0.5))
    same(only(kept(1, 2, 3, 4, 5, 6)).paid, june.paid)
    same(only(rows, triangles={"step": "year"}).paid, june.paid)
    rows["paid"] = rows.groupby("origin")["paid"].diff().fillna(rows["paid"])
    np.testing.assert_allclose(only(rows, input={"amounts": "incremental"}).paid, june.paid)


def test_year_ends_stay_as_they_were_read():
    result, year_end = book(kept(6)), only(kept())
    same(result.triangles["all"].at(date(2023, 12, 31)).paid, year_end.paid)
    assert list(only(kept(6, 12)).grid.ages[:2]) == [12, 24]
    cells = result.tables["triangles"].to_pandas()
    assert (~cells["interpolated"]).sum() == len(YEARS)
    assert len(result.tables["history"]) == len(kept(6))
    assert "off_cycle" in findings(result)


def test_one_cell_off_the_diagonals_is_still_a_bad_row():
    rows = kept()
    rows.loc[7, "valuation"] = date(2024, 6, 30)
    with pytest.raises(Refused, match="falls between the other diagonals"):
        book(rows)


def test_the_walk_from_the_year_end_and_on_to_the_next_quarter_has_no_surprise(tmp_path):
    opening = total(published(tmp_path, kept(), **QUICK), "ultimates", "reserve")
    for month in (3, 6):  # The June diagonal is written over that of March.
        run = published(tmp_path, kept(month), **QUICK)
        assert total(run, "walk", "new_exposure") == pytest.approx(1400 / 4, rel=0.1)
        assert abs(total(run, "walk", "experience")) < 0.03 * opening
        assert not len(run.tables["restatements"])
        assert all(run.tables["controls"]["passed"].to_pylist())
        incurred = [total(run, "actual_expected_incurred", c) for c in ("actual", "expected")]
        assert incurred[0] == pytest.approx(incurred[1], rel=0.25)


def test_a_year_end_review_is_rolled_forward_with_its_judgement_and_treaties(tmp_path):
    review = QUICK | {
        "selections": [{"reason": "r", "exclude_links": [{"origin": 2019, "age": 12}]}],
        "picks": [{"reason": "r", "origins": [2023], "ultimate": 1600}],
        "reinsurance": [{"kind": "quota_share", "share": 0.25}],
        "roll_forward": {"review_months": [12], "loss_ratio": 0.8},
    }
    held = total(
        published(tmp_path, kept(), **review, tail={"factor": 1.01, "method": "factor"}),
        "ultimates",
        "ultimate",
    )
    run = published(tmp_path, kept(6), **review)
    assert total(run, "ultimates", "ultimate") == pytest.approx(held + 0.8 * 2000 / 2)
    assert total(run, "net", "ceded") == pytest.approx(total(run, "net", "gross") / 4)
    assert all(run.tables["controls"]["passed"].to_pylist())
