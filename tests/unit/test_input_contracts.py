"""Users' own contracts hold over every row; components and currencies give segments their keys."""

import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.segments import SegmentKey
from runoff.tasks.ingest import stage
from runoff.tasks.validate import ledger
from support.inputs import HEADER, book, findings, long, same

ROWS = f"""{HEADER},LOB,Fee
1,2022-01-15,2022-02-15,5.1,Motor,3
1,2022-01-15,2023-02-15,50.2,Motor,"1,200.00"
2,2023-01-15,2023-02-15,0,Moter,4
3,2023-01-15,2024-02-15,99,Later,5000
"""


def expect(name, severity="warning", **kwargs):
    return {"expectation": f"expect_column_{name}", "kwargs": kwargs, "severity": severity}


def test_each_result_is_published(monkeypatch):
    monkeypatch.setattr(ledger, "ALWAYS_JUDGED", 1)
    positive = {"column": "paid", "min_value": 0, "strict_min": True}
    contracts = [
        (expect("values_to_be_in_set", column="LOB", value_set=["Motor"]), False, 4),
        (expect("values_to_be_between", **positive), False, 4),
        (expect("values_to_be_between", **positive, mostly=0.6), True, 4),
        (expect("values_to_be_between", **positive) | {"segment": "Motor"}, True, None),
        (expect("values_to_be_between", column="Fee", max_value=1000), False, 3),
        (expect("values_to_be_between", column="accident_date", max_value="2022-12-31"), False, 4),
        (expect("sum_to_be_between", column="paid", min_value=55.3, max_value=55.3), True, None),
        (expect("sum_to_be_between", column="paid", min_value=55.31), False, None),
    ]
    result = book(ROWS, as_of="2023-12-31", contracts=[contract for contract, *_ in contracts])
    published = result.tables["contracts"].to_pylist()
    assert [(row["success"], row["row"]) for row in published] == [c[1:] for c in contracts]
    assert published[0]["observed"] == "Moter"
    assert "found 55.3" in findings(result)["contract"]["message"]


def test_a_control_total_on_a_triangle_stops_the_run():
    control = expect("sum_to_be_between", "error", column="paid", min_value=456, max_value=456)
    control |= {"latest_diagonal": True, "description": "general ledger"}
    with pytest.raises(Refused, match=r"contract 1 \(general ledger\) is not met.*found 455"):
        book(long(), contracts=[control])


@pytest.mark.parametrize(
    ("contract", "message"),
    [
        (expect("nonsense", column="paid"), "no expectation named"),
        (expect("values_to_be_between", column="paid", most=3), "kwargs are wrong"),
        (expect("values_to_not_be_null", column="State"), "no table with the column 'State'"),
    ],
)
def test_a_contract_that_cannot_be_judged_is_refused(contract, message):
    with pytest.raises(Refused, match=message):
        book(long(), contracts=[contract])


def test_components_from_columns_share_a_grid_and_a_premium():
    rows = long(premium=9).assign(ALAE=[None] * 3 + [1, 2, 3])
    result = book(rows, components={"ALAE": {"paid": "ALAE"}})
    expenses, claims = result.triangles["all / ALAE"], result.triangles["all / claims"]
    assert expenses.grid == claims.grid
    same(
        [expenses.latest_paid, claims.latest_paid, expenses.premium],
        [[0, 2, 3], [165, 170, 120], [9] * 3],
    )


@pytest.mark.parametrize("header", ["amount", "paid"])
def test_components_from_transaction_types(header, monkeypatch):
    monkeypatch.setattr(stage, "DIRECT_BYTES", 0 if header == "paid" else stage.DIRECT_BYTES)
    lines = ["1,2022-01-15,2022-02-15,50,Payment,100", "1,2022-01-15,2023-02-15,5,Salvage,80"]
    text = "\n".join([f"{HEADER},type,case".replace("paid", header), *lines, ""])
    unique = expect("values_to_be_unique", "error", column="type")
    result = book(text, components={"S": {"transaction_types": ["salvage"]}}, contracts=[unique])
    salvage, claims = result.triangles["all / S"], result.triangles["all / claims"]
    same([salvage.paid[0], claims.paid[0], claims.incurred[0]], [[0, 5], [50, 50], [150, 130]])
    assert salvage.incurred is None


def test_gross_and_net_are_components_of_one_segment():
    lines = (f"1,2022-01-15,2022-02-15,5,{name}" for name in ("Motor Gross", "Motor net", "Home"))
    keys = book("\n".join([f"{HEADER},lob", *lines, ""])).keys
    assert keys["Motor / Net"] == SegmentKey(("Motor",), ("lob",), "Net")
    assert list(keys) == ["Home", "Motor / Gross", "Motor / Net"]
    columns = long(**{"Net Paid": 1}).rename(columns={"paid": "Gross Paid"})
    same([t.latest_paid for t in book(columns).triangles.values()], [[165, 170, 120], [1, 1, 1]])


def test_each_segment_has_one_currency():
    rows = pd.concat([long(segment="a", currency="eur"), long(segment="b", currency="USD")])
    assert [key.currency for key in book(rows).keys.values()] == ["EUR", "USD"]
