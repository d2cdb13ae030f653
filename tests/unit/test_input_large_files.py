"""A large ledger that DuckDB reads itself gives just what reading it row by row gives."""

import gzip

import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.tasks.ingest import reader, stage
from runoff.tasks.ingest.formats import lines
from runoff.tasks.validate import by_claim, ledger, shares
from support.inputs import HEADER, book

ROWS = [f"Zoë {n},2020-01-05,2021-03-{n:02},{n}.25" for n in range(1, 21)]
BAD = "late,2020-01-05,2019-01-01,7"


def text(*rows, end="\n"):
    return end.join([HEADER, *rows, ""])


GAPPED = ["", *ROWS[:9], "", "  ", "", *ROWS[9:], BAD, "", ""]
IRREGULAR = {
    "blank lines": text(*GAPPED).encode(),
    "blank lines, Windows": text(*GAPPED, end="\r\n").encode("utf-8-sig"),
    "blank lines, no last ending": text(*GAPPED).rstrip().encode(),
    "a title": f"Extract\n\n{text(*GAPPED)}".encode(),
    "only a title": f"Extract\n\n{text(*ROWS, BAD)}".encode(),
    "spaces at the end": text(*ROWS, BAD, " ").encode(),
    "Windows-1252": text(*ROWS, BAD).encode("cp1252"),
    "Windows-1252 from DOS": text(*ROWS, BAD, end="\r\n")[:-2].encode("cp1252") + b"\x1a",
    "UTF-16": text(*GAPPED).replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(text(*GAPPED).encode("cp1252")),
}


def outcome(content, **options):
    result = book(content, input={"quarantine": 0.1, **options})
    (triangle,) = result.triangles.values()
    told = result.sources[0]["read_as"].replace("decimal point; ", "")
    tables = {name: table.to_pylist() for name, table in result.tables.items()}
    return tables, told, list(triangle.claims.claim_id)


@pytest.mark.parametrize("form", IRREGULAR)
def test_an_irregular_ledger_is_read_directly_with_the_same_result(form, monkeypatch):
    expected = outcome(IRREGULAR[form])
    assert "Zoë 1" in expected[2]
    assert len(expected[0]["quarantine"]) == 1
    monkeypatch.setattr(stage, "DIRECT_BYTES", 0)
    monkeypatch.setattr(lines, "_BLOCK", 50)
    monkeypatch.delattr(reader, "read_file")
    assert outcome(IRREGULAR[form]) == expected


def test_a_blank_line_inside_quotation_marks_stays_in_its_cell(monkeypatch):
    monkeypatch.setattr(stage, "DIRECT_BYTES", 0)
    tables, _, names = outcome(text(*ROWS, '"a\n\nb",2020-01-05,2021-03-01,1', BAD))
    assert "a\n\nb" in names
    assert tables["quarantine"][0]["row"] == 23


def test_another_code_page_must_be_named(monkeypatch):
    monkeypatch.setattr(stage, "DIRECT_BYTES", 0)
    content = text("1,2020-01-05,2021-03-01,1", "Иванов,2020-01-05,2021-03-01,1").encode("cp1251")
    with pytest.raises(Refused, match=r"a\.csv, row 3: the text is not in the utf-8 encoding"):
        book(content)
    assert outcome(content, encoding="cp1251")[2] == ["1", "Иванов"]


@pytest.mark.parametrize("block", [1, 2, 3, 100])
@pytest.mark.parametrize(
    ("content", "filled", "last_blank"),
    [
        (b"a\nb", 2, 0),
        (b"a\nb\n\n\r\n", 2, 0),
        (b"\na\n\n\nb\n\n", 5, 4),
        (b"a\r\n \r\n b\r\n", 3, 2),
    ],
)
def test_lines_are_counted_across_blocks(content, filled, last_blank, block, tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "_BLOCK", block)
    (path := tmp_path / "a.csv").write_bytes(content)
    assert lines.survey(path) == (filled, last_blank)


@pytest.mark.parametrize("share_rows", [1, 30])
def test_a_ledger_sorted_in_shares_keeps_each_claim_whole(share_rows, monkeypatch):
    monkeypatch.setattr(shares, "SHARE_ROWS", share_rows)
    numbers, scales = range(10, 16), {"home": 1, "motor": 100}
    rows = [
        f"{n},2020-01-05,{year}-12-31,{n * scale},{n * scale * (2023 - year)},{segment}\n"
        for year in (2022, 2020, 2021)
        for segment, scale in scales.items()
        for n in numbers
    ]
    result = book(f"{HEADER},case_reserve,segment\n{''.join(rows)}")
    for segment, scale in scales.items():
        triangle = result.triangles[segment]
        assert list(triangle.paid[0]) == [75 * scale, 150 * scale, 225 * scale]
        assert list(triangle.incurred[0]) == [300 * scale] * 3
        assert list(triangle.claims.claim_id) == [str(n) for n in numbers]
        balances = [n * scale * left for n in numbers for left in (3, 2, 1)]
        assert list(triangle.claims.case_reserve) == balances


def test_claims_that_share_a_hash_are_kept_apart(monkeypatch):
    key = by_claim.claim_key
    monkeypatch.setattr(by_claim, "claim_key", lambda salt: key(salt) if salt else "7::ubigint")
    rows = ["a,2020-01-05,2020-02-01,1,10", "b,2020-01-05,2020-03-01,2,20"]
    (triangle,) = book("\n".join([f"{HEADER},case_reserve", *rows, ""])).triangles.values()
    assert list(triangle.claims.case_reserve) == [10, 20]
    assert triangle.incurred.tolist() == [[33]]


def test_the_last_row_of_a_day_gives_the_balance_in_whatever_order_rows_are_dealt(monkeypatch):
    def backwards(connection, rows, *others):
        return shares.deal(connection, f"(from {rows} order by position desc)", *others)

    monkeypatch.setattr(by_claim, "deal", backwards)
    rows = [f"a,2020-01-05,2020-02-01,0,{balance}" for balance in (30, 10, 20)]
    (triangle,) = book("\n".join([f"{HEADER},case_reserve", *rows, ""])).triangles.values()
    assert triangle.incurred.tolist() == [[20]]


def test_more_claims_in_a_share_than_sixteen_bits_can_number(monkeypatch):
    monkeypatch.setattr(ledger, "ALWAYS_JUDGED", 10)
    claims = pd.DataFrame({"claim_id": range(70_000), "accident_date": pd.Timestamp("2020-01-05")})
    claims["paid"] = 0
    days = {"2021-12-31": claims.claim_id, "2020-12-31": 5}
    rows = [
        claims.assign(transaction_date=pd.Timestamp(d), case_reserve=v) for d, v in days.items()
    ]
    (triangle,) = book(pd.concat(rows)).triangles.values()
    assert list(triangle.incurred[0]) == [5 * 70_000, 69_999 * 70_000 / 2]
    assert list(triangle.claims.case_reserve[1::2]) == list(map(int, triangle.claims.claim_id))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (BAD, r"row 22, column 'transaction_date': .*before"),
        ("Zoë 3,2020-01-06,2021-04-01,1", r"row 22, column 'accident_date': .*2020-01-05"),
        (",2020-01-06,2021-04-01,1", r"row 22, column 'claim_id'"),
        ("x,2020-01-06,infinity,1", r"row 22, column 'transaction_date': 'infinity' is not a date"),
    ],
)
def test_a_bad_row_past_those_always_judged_is_named(row, message, monkeypatch):
    monkeypatch.setattr(ledger, "ALWAYS_JUDGED", 5)
    monkeypatch.setattr(shares, "SHARE_ROWS", 8)
    with pytest.raises(Refused, match=message):
        book(text(*ROWS, row))


def test_any_text_may_name_a_segment():
    paid = {"z\0z": 1, "it's": 2, "é": 4, "A": 8}
    days = dict.fromkeys(["accident_date", "transaction_date"], "2020-01-05")
    rows = pd.DataFrame({"segment": list(paid), "claim_id": "a", "paid": paid.values(), **days})
    assert {name: t.paid[0, 0] for name, t in book(rows).triangles.items()} == paid
