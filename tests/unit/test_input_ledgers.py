"""From transactions to triangles, and the faults of a ledger that must be caught."""

import numpy as np
import pytest

from runoff.data_contracts import limits
from runoff.data_contracts.errors import Refused
from runoff.tasks.triangles import describe, gather
from runoff.tasks.validate import ledger, verdict
from support.data import shared
from support.inputs import HEADER, LEDGER, LEDGER_PAID, book, findings, nan, only, same


def rows(*lines, more=""):
    return "\n".join([HEADER + more, *lines, ""])


def reconciliation(result):
    return {row["measure"]: row for row in result.tables["reconciliation"].to_pylist()}


def test_years_without_claims_are_rows_of_zeros():
    text = rows("1,2018-05-01,2018-06-01,10", "2,2020-05-01,2020-06-01,30")
    triangle = only(text, as_of="2022-12-31")
    same(triangle.latest_paid, [10, 0, 30, 0, 0])
    same(triangle.paid[1], [0, 0, 0, 0, nan])


def test_balances_carry_forward_and_counts_follow_status():
    text = rows(
        "1,2020-01-05,2020-03-01,0,2020-02-10,100,Open",
        "1,2020-01-05,2020-04-01,30,2020-02-10,,",
        "1,2020-01-05,2020-05-01,0,2020-02-10,0,CLOSED",
        "1,2020-01-05,2020-07-01,0,2020-02-10,20,Re-opened",
        more=",report_date,case_reserve,status",
    )
    triangle = only(text, triangles={"grain": "month"})
    same(triangle.incurred[0], [0, 0, 100, 130, 30, 30, 50])
    same(triangle.reported_count[0], [0, 1, 1, 1, 1, 1, 1])
    same(triangle.closed_count[0], [0, 0, 0, 0, 1, 1, 0])
    same(triangle.claims.case_reserve, [100, 100, 0, 20])
    assert list(triangle.claims.is_open) == [True, True, False, True]


def test_incurred_only_where_there_are_case_reserves():
    lines = ("1,2020-01-05,2020-03-01,5,a,", "2,2020-01-05,2020-03-01,5,b,7")
    triangles = book(rows(*lines, more=",segment,case_reserve")).triangles
    assert triangles["a"].incurred is None and triangles["a"].claims.case_reserve is None
    same(triangles["b"].incurred, [[12]])


def monthly(reserves):
    """One claim that pays 1 a month for six years."""
    months = np.arange("2015-01", "2021-01", dtype="datetime64[M]")
    lines = (f"1,2015-01-05,{month}-20,1,{x}" for month, x in zip(months, reserves, strict=True))
    return book(rows(*lines, more=",case_reserve"))


def test_incurred_is_unknown_before_case_reserves_were_recorded():
    late = monthly([""] * 54 + [*range(18, 0, -1)])
    same(late.triangles["all"].incurred[0], [nan, nan, nan, nan, 60 + 13, 72 + 1])
    assert "2019-07-01" in findings(late)["late_case_reserves"]["message"]
    assert late.triangles["all"].claims.case_reserve is None
    assert "undated_case_reserves" not in findings(late)


def test_todays_case_reserve_on_every_row_is_noticed():
    assert "undated_case_reserves" in findings(monthly([9] * 72))


def test_same_day_balances_follow_the_sequence_or_else_the_file():
    lines = ("1,2020-01-05,2020-03-01,0,70,10", "1,2020-01-05,2020-03-01,0,90,9")
    same(only(rows(*lines, more=",case_reserve,sequence")).incurred, [[70]])
    unordered = book(rows(*lines, more=",case_reserve,other"))
    same(unordered.triangles["all"].incurred, [[90]])
    assert "same_day_order" in findings(unordered)


def test_same_day_balances_follow_the_time_of_day():
    lines = ("1,01/15/2020,03/20/2020 1:05 PM,0,70,T1", "1,01/15/2020,03/20/2020 9:00 AM,0,90,T2")
    same(only(rows(*lines, more=",case_reserve,Transaction No")).incurred, [[70]])


def test_a_month_cut_short_or_a_mistyped_year_does_not_set_the_valuation_unnoticed():
    days = np.arange("2023-12-01", "2024-01-30", dtype="datetime64[D]")
    lines = [f"1,2023-01-05,{day},5" for day in days]
    assert "incomplete_month" not in findings(book(rows(*lines)))
    assert "2023-12-31" in findings(book(rows(*lines[:34])))["incomplete_month"]["message"]
    stray = findings(book(rows(*lines, "1,2023-01-05,2028-01-31,5")))["stray_transaction_date"]
    assert stray["row"] == 62 and "stop on 2024-01-29" in stray["message"]


def test_mid_year_fiscal_year_and_finer_steps():
    june = only(LEDGER, as_of="2022-06-30")
    assert list(june.grid.ages) == [6, 18, 30]
    same(june.paid, [[1200.5, 4200.5, 4000.25], [0, 1234567.89, nan], [0, nan, nan]])
    fiscal = only(LEDGER, as_of="2021-03-31", triangles={"year_start": 4})
    assert str(fiscal.grid.first_origin) == "2019-04-01"
    same(fiscal.paid, [[0, 4200.5], [0, nan]])
    fine = only(LEDGER, as_of="2021-03-31", triangles={"step": "quarter"})
    same(fine.paid, [[0, 1200.5, 1200.5, 1200.5, 4200.5], [0, nan, nan, nan, nan]])
    with pytest.raises(Refused, match="month end, such as 2022-06-30"):
        book(LEDGER, as_of="2022-06-15")


def test_history_holds_every_month_end():
    result = book(LEDGER, as_of="2020-06-30")
    assert result.tables["history"]["paid"].to_pylist() == [0, 0, 0, 1200.5, 1200.5, 1200.5]
    (month,) = result.tables["accident_months"].to_pylist()
    assert (str(month["month"]), month["paid"]) == ("2020-03-01", 1200.5)


def test_running_totals_and_case_movements():
    lines = ("1,2020-01-05,2021-03-01,50,-30", "1,2020-01-05,2020-03-01,20,100")
    by_setting = {"amounts": "cumulative", "case_reserves": "movements"}
    by_header = rows(*lines, more="_to_date,Reserve Change")
    for triangle in (only(rows(*lines, more=",case"), input=by_setting), only(by_header)):
        same(triangle.paid[0], [20, 50])
        same(triangle.incurred[0], [120, 120])


def test_given_both_forms_the_settings_choose_the_column():
    lines = ("1,2020-01-05,2020-03-01,20,20,100,100", "1,2020-01-05,2021-03-01,30,50,70,-30")
    text = rows(*lines, more=",paid_to_date,case_reserve,case_movement")
    triangle = only(text, input={"amounts": "cumulative", "case_reserves": "movements"})
    same([triangle.paid[0], triangle.incurred[0]], [[20, 50], [120, 120]])


def test_a_loss_run():
    lines = ("1,2020-01-05,2020-12-31,20", "1,2020-01-05,2021-12-31,", "2,2021-01-05,2021-12-31,")
    text = rows(*lines).replace("transaction_date", "As Of")
    options = {"columns": {"transaction_date": "As Of"}, "blank_payments": "zero"}
    assert "running_total" in findings(book(text, input=options))
    same(only(text, input=options | {"amounts": "cumulative"}).paid, [[20, 20], [0, nan]])


def test_a_running_total_that_ends_in_a_recovery_is_not_summed():
    amounts = ("50,50", "90,40", "60,-30")
    text = rows(*(f"1,2020-01-05,2020-03-01,{pair}" for pair in amounts), more=",payment")
    same(only(text).paid, [[60]])


def test_payments_entered_as_credits_are_noticed():
    assert "negative_paid" in findings(book(rows("1,2020-01-05,2020-03-01,-50")))


def test_a_running_total_is_never_summed_without_a_warning():
    text = rows(*(f"1,2020-01-05,2020-0{m}-20,{10 * m},10" for m in range(1, 8)), more=",payment")
    chosen = book(text)
    same(chosen.triangles["all"].paid, [[70]])
    assert "two_paid_columns" in findings(chosen)
    assert "running_total" in findings(book(text, input={"columns": {"paid": "paid"}}))


def test_one_amount_column_with_types():
    types = [("Payment", 50), ("Salvage", 8), ("Reserve", 100), ("Reserve", -40), ("FEE", 3)]
    lines = (f"1,2020-01-05,2020-03-0{n},{x},{kind}" for n, (kind, x) in enumerate(types, 1))
    text = rows(*lines, more=",type").replace("paid", "amount")
    with pytest.raises(Refused, match=r"input\.case_reserves"):
        book(text)
    with pytest.raises(Refused, match=r"row 6, column 'type'.*input\.transaction_types"):
        book(text, input={"case_reserves": "movements"})
    options = {"case_reserves": "movements", "transaction_types": {"fee": "ignore"}}
    triangle = only(text, input=options)
    same([triangle.paid, triangle.incurred], [[[42]], [[102]]])


def test_typed_amounts_beside_a_column_of_balances():
    lines = ("1,2020-01-05,2020-03-01,30,Payment,70", "1,2020-01-05,2020-04-01,5,Salvage,60")
    same(only(rows(*lines, more=",type,case").replace("paid", "amount")).incurred, [[85]])


@pytest.mark.parametrize(("amount", "kind"), [("paid", "type"), ("amount", "kind")])
def test_reserves_are_never_summed_as_paid_without_a_warning(amount, kind):
    text = rows("1,2020-01-05,2020-03-01,100,Reserve", more=f",{kind}").replace("paid", amount)
    assert "untyped_amounts" in findings(book(text))


def test_a_migration_leaves_early_cells_unknown():
    text = rows(
        "1,2018-05-01,2020-06-01,80", "2,2019-05-01,2020-06-01,30", "1,2018-05-01,2021-06-01,5"
    )
    assert "history_starts" in findings(book(text))["late_history"]["message"]
    triangle = only(text, triangles={"history_starts": "2020-06-01"})
    same(triangle.paid[0], [nan, nan, 80, 85])
    same(triangle.increments[0], [nan, nan, nan, 5])


def test_covariates_are_as_first_recorded():
    lines = (
        "b,2020-01-05,2021-03-01,1,9,02",
        "b,2020-01-05,2020-03-01,1,4.5,01",
        "a,2020-01-05,2020-03-01,1,,10",
    )
    claims = only(rows(*lines, more=",age,code"), input={"covariates": ["age", "code"]}).claims
    same(claims.covariates["age"], [nan, 4.5])
    assert list(claims.covariates["code"]) == ["10", "01"]


def test_premium_in_a_second_file():
    quarters = "origin,premium\n" + "".join(
        f"{y}Q{q},{y - 2000}\n" for y in (2020, 2021, 2022) for q in "1234"
    )
    same(only(LEDGER, quarters, as_of="2022-06-30").premium, [80, 84, 88])
    late = book(LEDGER, quarters.replace("2020Q1,20\n", ""))
    assert "starts on 2020-04-01" in findings(late)["late_premium"]["message"]
    same(only(LEDGER, "Calendar Year,EP\n2020,1\n2021,2\n2022,3\n").premium, [1, 2, 3])
    assert "no_volumes" in findings(book(LEDGER, "origin,premium\n2030,1\n"))
    with pytest.raises(Refused, match="premium is given by year"):
        book(LEDGER, "origin,premium\n2020,1\n", triangles={"grain": "quarter"})


BAD = {
    "9,2021-05-01,2021-04-30,7,0": "transaction_date': claim 9 .* 2021-04-30, before",
    "12,2021-01-03,2021-12-01,7,0": "accident_date': claim 12 has two accident dates",
    "9,0219-05-01,2021-06-01,7,0": "accident_date': 0219-05-01 is not between 1900",
    "9,2021-05-01,2921-06-01,7,0": "transaction_date': 2921-06-01 is not between 1900",
    "9,2021-02-30,2021-06-01,7,0": "accident_date': '2021-02-30' is not a date",
    "9,2021-05-01,2024-06-01,x,0": "paid': 'x' is not a number",
    "Total loss,,,7,0": "accident_date': the accident date is blank",
    ",2021-05-01,2021-06-01,7,0": "claim_id': the claim number is blank",
    "9,2021-05-01,2021-06-01,7,inf": "case_reserve': 'inf' is not a number",
}


@pytest.mark.parametrize("row", BAD)
def test_bad_rows_stop_the_run_even_if_only_screened(row, monkeypatch):
    monkeypatch.setattr(ledger, "ALWAYS_JUDGED", 0)
    with pytest.raises(Refused, match=f"a.csv, row 8, column '{BAD[row]}"):
        book(f"{LEDGER}{row}\n")


def test_great_expectations_gives_the_verdict(monkeypatch):
    monkeypatch.setattr(verdict, "failures", lambda _, suite: [np.array([0])] * len(suite))
    with pytest.raises(Refused, match="row 2"):
        book(LEDGER)


def test_quarantined_rows_are_published_and_reconciled():
    text = LEDGER + "\n".join(list(BAD)[:3])
    with pytest.raises(Refused, match=r"3 bad rows of 9, more than the share of 0\.3"):
        book(text, input={"quarantine": 0.3})
    result = book(text, input={"quarantine": 0.34})
    same(result.triangles["all"].paid, LEDGER_PAID)
    assert result.tables["quarantine"].select(["row", "check", "paid"]).to_pydict() == {
        "row": [8, 9, 10],
        "check": ["before_accident", "two_accident_dates", "implausible_year"],
        "paid": [7, 7, 7],
    }
    paid = reconciliation(result)["paid"]
    assert (paid["input"], paid["quarantined"], paid["difference"]) == (1238599.14, 21, 0)


def test_a_lost_cent_stops_the_run(monkeypatch):
    monkeypatch.setattr(gather, "_carried", lambda values, *_: values - values // 90_000)
    with pytest.raises(RuntimeError, match=r"939\.99 in the triangle but 940\.00"):
        book(LEDGER)


def test_blank_payments():
    text = rows("1,2020-01-05,2020-03-01,,60", more=",case_reserve")
    with pytest.raises(Refused, match=r"input\.blank_payments"):
        book(text)
    same(only(text, input={"blank_payments": "zero"}).incurred, [[60]])


def test_mixed_currencies():
    lines = [f"{n},2020-01-05,2020-03-01," for n in range(3)]
    with pytest.raises(Refused, match=r"row 4, column 'currency'.*USD.*EUR"):
        book(rows(*map(str.__add__, lines, ["1,EUR", "1,eur", "1,USD"]), more=",currency"))
    with pytest.raises(Refused, match=r"row 2, column 'paid'.*GBP.*\$"):
        book(rows(*map(str.__add__, lines, ["£1", "$1", "$1"])))


def test_units_in_headers_must_agree():
    euros = LEDGER.replace("paid", "paid (€)")
    with pytest.raises(Refused, match=r"'paid \(€\)' in a\.csv and .* different currencies"):
        book(euros, "origin,premium (USD)\n2020,1\n")
    assert "mixed_units" in findings(book(euros, "origin,premium (000s)\n2020,1\n"))


def test_overlapping_extracts():
    twice = "1,2020-01-05,2020-03-01,50"
    first, second = rows(twice, twice), rows(twice, twice, "1,2020-01-05,2020-04-01,7")
    alone = book(first)
    same(alone.triangles["all"].paid, [[100]])
    assert findings(alone)["equal_payments"]["severity"] == "note"
    pasted = findings(book(LEDGER + LEDGER))["equal_payments"]
    assert pasted["severity"] == "warning" and pasted["message"].startswith("5 of 10 payments")
    with pytest.raises(Refused, match=r"b\.csv, row 3.*duplicate of a\.csv, row 3"):
        book(first, second)
    same(only(first, second, input={"overlaps": "keep"}).paid, [[207]])
    paid = reconciliation(book(first, second, input={"overlaps": "drop"}))["paid"]
    assert (paid["input"], paid["overlap"], paid["triangle"]) == (207, 100, 107)


def test_transaction_ids_settle_repeats():
    def extract(*ids):
        return rows(*(f"1,2020-01-05,2020-03-01,50,{n}" for n in ids), more=",transaction_id")

    same(only(extract("T1"), extract("T2")).paid, [[100]])
    with pytest.raises(Refused, match=r"row 3.*duplicate of a\.csv, row 2"):
        book(extract("T1", "T1"))
    with pytest.raises(Refused, match=r"b\.csv, row 2.*duplicate of a\.csv, row 2"):
        book(extract("T1"), rows("1,2020-01-05,2020-03-01,50"))


def test_stray_years():
    with pytest.raises(Refused, match=r"row 8.*2092-06-01 would set the valuation date"):
        book(LEDGER + "9,2021-05-01,2092-06-01,7,0\n")
    early = LEDGER + "9,1921-05-01,2021-06-01,7,0\n"
    assert "claim 9" in findings(book(early))["stray_accident_date"]["message"]
    with pytest.raises(Refused, match="1,220 origins; the limit is 600"):
        book(early, triangles={"grain": "month"})


@pytest.mark.parametrize("limit", ["SEGMENTS", "CELLS", "DRAWS"])
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 0)
    with pytest.raises(Refused, match="limit"):
        book(LEDGER)


def test_lost_leading_zeros_are_noticed():
    assert "split_claim" in findings(book(LEDGER + "7,2020-03-15,2022-07-01,1,0\n"))


def test_a_long_triangle_is_described_briefly():
    text = describe(book(LEDGER, as_of="2029-12-31", triangles={"grain": "month"}))
    assert "1,238,578.14" in text and "paid = 'paid'" in text
    assert len(text.splitlines()) < 80 and max(map(len, text.splitlines())) <= 132


def test_third_party_ledgers():
    splice = book(shared("ledgers/splice_complex.csv"), as_of="2019-12-31")
    assert reconciliation(splice)["paid"]["triangle"] == pytest.approx(644_964_592.62, abs=0.001)
    tychobra = book(shared("ledgers/tychobra_transactions.csv"))
    assert "running total of 'payment'" in findings(tychobra)["two_paid_columns"]["message"]


def test_a_claim_keeps_the_event_last_recorded():
    marks = [(1, "Storm"), (1, ""), (2, "Flood"), (2, "none"), (3, "0"), (4, "")]
    lines = (f"{claim},2020-0{claim}-05,2020-06-1{n},1,{x}" for n, (claim, x) in enumerate(marks))
    claims = only(rows(*lines, more=",Cat Code")).claims
    assert list(claims.event) == ["Storm", "", "", ""]
    assert list(claims.accident_month - 2020 * 12) == [0, 1, 2, 3]
