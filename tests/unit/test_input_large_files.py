"""A large ledger that DuckDB reads itself gives just what reading it row by row gives."""

import gzip

import pytest

from runoff.data_contracts.errors import Refused
from runoff.tasks.ingest import lines, reader, stage
from runoff.tasks.triangles import claims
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


@pytest.mark.parametrize("sorted_rows", [1, 30])
def test_a_ledger_sorted_in_shares_keeps_each_claim_whole(sorted_rows, monkeypatch):
    monkeypatch.setattr(claims, "SORTED_ROWS", sorted_rows)
    monkeypatch.setattr(claims, "BATCH_ROWS", 3)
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
