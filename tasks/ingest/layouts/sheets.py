"""From the rows of a sheet or a text file to its tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from ....data_contracts.settings.input import InputSettings
from ..raw import RawTable, text_relation
from ..stated import remarks
from .blocks import Block, find_blocks
from .header_row import HEADER_ROWS, Header, find_header
from .measures import measure_in

MOST_ROWS = 5000
"""A longer sheet is taken to be one table."""


def read_tables(
    blank: RawTable, rows: Iterable[Sequence[str]], options: InputSettings, workdir: Path
) -> list[RawTable]:
    """`blank` holds what the tables share, such as their file and sheet."""
    rows = iter(rows)
    head = list(islice(rows, MOST_ROWS))
    header = find_header(head[:HEADER_ROWS] or [[]], options)
    blocks = find_blocks(head) if len(head) < MOST_ROWS and not header.of_records else []
    blank = replace(blank, remarks=remarks(head[:HEADER_ROWS] + head[HEADER_ROWS:][-HEADER_ROWS:]))
    if len(blocks) > 1:
        return _of_blocks(blank, head, blocks, workdir)
    table = with_header(blank, header)
    table.relation = text_relation(chain(head[header.end :], rows), table.headers, workdir)
    return [table]


def with_header(blank: RawTable, header: Header) -> RawTable:
    return replace(
        blank,
        headers=header.cells,
        first_row=header.end + 1,
        titles=header.titles,
        recognised=header.recognised,
        read_as=[f"{blank.read_as[0]}, header on row {header.end}", *blank.read_as[1:]],
        findings=[],
        aliases={},
        also_used=set(),
    )


def _of_blocks(
    blank: RawTable, rows: Sequence[Sequence[str]], blocks: list[Block], workdir: Path
) -> list[RawTable]:
    def cells(row: int, block: Block) -> list[str]:
        return [rows[row][c].strip() if c < len(rows[row]) else "" for c in block.columns]

    def title(block: Block) -> str:
        lines = [*block.titles, cells(block.header, block)[0]]
        # A line above every table is the upper half of their headers.
        own = [line for line in block.titles if everywhere[line] < len(blocks)] or block.titles
        telling = (line for line in lines if measure_in(line) is not None)
        return next(telling, own[0] if own else "")[:60]

    everywhere = Counter(line for block in blocks for line in {*block.titles})
    tables, times = [], Counter(map(title, blocks))
    for block in blocks:
        header = Header(cells(block.header, block), block.header + 1, block.titles)
        table = with_header(blank, header)
        table.first_row, table.counts_fields = block.top + 1, False
        unique = title(block) and times[title(block)] == 1
        table.block = title(block) if unique else _address(block.top, block.own[0])
        if block.factors:
            table.headers = []
            table.note("factors_not_read", "these are factors, so they are passed over")
        else:
            data = (cells(row, block) for row in range(block.top, block.bottom))
            table.relation = text_relation(data, table.headers, workdir)
        tables.append(table)
    return tables


def _address(row: int, column: int) -> str:
    """As a spreadsheet names a cell: `B7`."""
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"
