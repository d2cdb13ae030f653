"""Nothing dated after the valuation date reaches a published figure."""

from pathlib import Path

import pandas as pd
import pyarrow.compute as pc
import pytest

from runoff.flows.config.request import make_request
from runoff.flows.pipeline import read_book
from runoff.tasks.simulate import simulate_ledger
from support.runs import compute

SQUARES = Path(__file__).parents[2] / "flows" / "demo" / "schedule_p.csv"


def published(frame, as_of, folder):
    folder.mkdir()
    frame.to_csv(folder.parent / "input.csv", index=False)
    request = make_request([folder.parent / "input.csv"], as_of=as_of, simulations=200)
    return compute(read_book(request, folder), request.settings)


def triangles(as_of):
    frame = pd.read_csv(SQUARES)
    year = frame.origin + frame.development // 12 - 1
    # In date order, so that deleting rows does not move the row numbers that findings quote.
    frame = frame.iloc[year.argsort(kind="stable")]
    later = year[frame.index] > int(as_of[:4])
    changed = frame.astype({"paid": float, "incurred": float})
    changed.loc[later, ["paid", "incurred"]] *= 3.7
    return frame, frame[~later], changed


def ledger(as_of):
    frame = simulate_ledger(900, years=8)
    later = frame.transaction_date > as_of
    changed = frame.copy()
    changed.loc[later, ["paid", "case_reserve"]] *= 3
    changed.loc[later, "status"] = "open"
    return frame, frame[~later], changed


@pytest.mark.parametrize(
    ("source", "as_of"), [(triangles, "1996-12-31"), (ledger, "2021-12-31"), (ledger, "2022-05-31")]
)
def test_changing_or_deleting_later_rows_changes_no_table(source, as_of, tmp_path):
    whole, *others = source(as_of)
    assert not any(whole.equals(other) for other in others)
    expected = published(whole, as_of, tmp_path / "whole")
    assert len(expected["scores"])
    for number, frame in enumerate(others):
        tables = published(frame, as_of, tmp_path / str(number))
        assert [name for name in expected if not tables[name].equals(expected[name])] == [
            "findings"
        ]
        # One finding says how much is left out, and the rest are the same.
        rest = pc.field("check") != "cut_off"
        assert tables["findings"].filter(rest).equals(expected["findings"].filter(rest))
