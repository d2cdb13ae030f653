"""Find the tables on a sheet that holds several: triangles stacked or side by side, and factors."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ....data_contracts.roles import TRIANGLE, VOLUMES, plain
from ..dates import parse_age, parse_period
from .loose import TRIANGLE as LOOSE
from .loose import loose_role

Rows = Sequence[Sequence[str]]
_LINK = re.compile(r"(?i)\d{1,3} ?(-|\u2013|:|/|to) ?(\d{1,3}|ult\w*\.?)")
_NUMBER = re.compile(r"[^\w]*\d[\d\W]*(e[-+]?\d+)?")
_STEPS = {1, 3, 6, 12}
_LARGEST_FACTOR = 20


@dataclass
class Block:
    """One table. Rows and columns count from 0."""

    header: int
    keys: list[int]
    """Its columns of origins and segments, which it may share with a neighbour."""
    values: list[int]
    own: list[int]
    """The columns that it does not share."""
    factors: bool = False
    top: int = 0
    """Its first row of data; `bottom` is the row after its last."""
    bottom: int = 0
    titles: list[str] = field(default_factory=list)
    """The lines above it, nearest first."""

    @property
    def columns(self) -> list[int]:
        return sorted({*self.keys, *self.own})


def find_blocks(given: Rows) -> list[Block]:
    """The tables among these rows, if any is a wide triangle."""
    width = max(map(len, given), default=0)
    rows = [[cell.strip() for cell in row] + [""] * (width - len(row)) for row in given]
    heads = [block for at in range(len(rows) - 1) for block in _headed(rows, at)]
    if all(len(block.values) == 1 and not block.factors for block in heads):
        return []
    blocks: list[Block] = []
    for head in heads:
        below = (h.header for h in heads if h.header > head.header and {*h.own} & {*head.columns})
        for block in _runs_of_data(rows, head, next(below, len(rows))):
            above = [b for b in blocks if {*b.own} & {*block.own} and b.bottom <= block.top]
            start = above[-1].bottom if above else 0
            lines = (r for r in range(block.top - 1, start - 1, -1) if r != block.header)
            texts = (" ".join(filter(None, (rows[r][c] for c in block.own))) for r in lines)
            block.titles = [text for text in texts if text]
            if above and _continues(rows, above[-1], block):
                above[-1].bottom = block.bottom
            else:
                blocks.append(block)
    _mark_factors(rows, blocks)
    return blocks


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and not re.fullmatch(r"\d+([-/.])\d+\1\d\d(\d\d)?", cell)


def _is_volume(header: str) -> bool:
    return any(plain(header) in TRIANGLE[r] or loose_role(header, LOOSE) == r for r in VOLUMES)


def _position(cell: str) -> tuple[str, int] | None:
    """What kind of label a cell is, if it could head a column of a triangle, and its order."""
    if (age := parse_age(cell)) is not None:
        return "age", age
    if _LINK.fullmatch(cell):
        return "link", int(re.split(r"\D", cell)[0])
    if period := parse_period(cell) or parse_period(cell, False):
        return "date", period.end.year * 12 + period.end.month
    return None


def _runs(row: Sequence[str]) -> list[tuple[str, list[int]]]:
    """Stretches of evenly spaced ages or dates. A row with any other number has none."""
    runs: list[tuple[str, list[int], list[int]]] = []
    for column, cell in enumerate(row):
        found = _position(cell) if any(map(str.isdigit, cell)) else None
        if found is None:
            if _is_number(cell):
                return []
            continue
        kind, order = found
        last = runs[-1] if runs else ("", [], [])
        if last[0] == kind and last[1][-1] == column - 1 and order > last[2][-1]:
            last[1].append(column)
            last[2].append(order)
        else:
            runs.append((kind, [column], [order]))
    for _, columns, orders in runs:
        steps = {later - earlier for earlier, later in pairwise(orders)}
        if columns[0] == 0 or len(steps) != 1 or not steps <= _STEPS:
            return []
    return [(kind, columns) for kind, columns, _ in runs]


def _headed(rows: Rows, at: int) -> list[Block]:
    """The tables whose header is on this row, from left to right."""
    row, runs = rows[at], _runs(rows[at])
    if not runs and (any(map(_is_number, row)) or not any(map(_is_volume, row))):
        return []
    filled = [any(r[c] for r in rows[at : at + 3]) for c in range(len(row))]
    starts = {c for c in range(len(row)) if filled[c] and (c == 0 or not filled[c - 1])}
    for (_, before), (_, after) in pairwise(runs):
        if not starts & {*range(before[-1] + 1, after[0] + 1)}:
            starts.add(max(after[0] - 1, before[-1] + 1))
    blocks: list[Block] = []
    apart: list[int] = []  # Origins that a blank column parts from their amounts.
    for start, stop in pairwise([*sorted(starts), len(row)]):
        own = [c for c in range(start, stop) if filled[c]]
        kind, values = next(((k, run) for k, run in runs if run[0] in own), ("", []))
        if values:
            keys = [c for c in own if c < values[0]] or (blocks[-1].keys if blocks else apart)
            if keys:
                blocks.append(
                    Block(at, keys, values, own if blocks else apart + own, kind == "link")
                )
        elif (volumes := [c for c in own[1:] if _is_volume(row[c])]) and not _is_volume(row[start]):
            blocks.append(Block(at, own[:1], volumes[:1], own))
        elif blocks:
            blocks[-1].own += own
        else:
            apart += own
    return blocks


def _runs_of_data(rows: Rows, head: Block, end: int) -> Iterator[Block]:
    """The rows under a header, parted where a title is followed by the first origin again."""
    block, titled = replace(head, top=head.header + 1, bottom=head.header + 1), False
    first_key: list[str] = []
    for at in range(head.header + 1, end):
        key = [rows[at][c] for c in head.keys if not _is_volume(rows[head.header][c])]
        if not any(_is_number(rows[at][c]) for c in head.values):
            if any(_position(cell) for cell in key) and at == block.bottom:
                block.bottom += 1  # An origin with no amounts yet.
            else:
                titled = titled or any(rows[at][c] for c in head.columns)
            continue
        if titled and key == first_key:
            yield block
        if titled and first_key in (key, []) and (first_key or block.bottom == block.top):
            block = replace(head, top=at)
        block.bottom, titled, first_key = at + 1, False, first_key or key
    if first_key:
        yield block


def _continues(rows: Rows, above: Block, block: Block) -> bool:
    """Whether a header is only repeated, as at the top of each printed page."""

    def keys(one: Block) -> set[tuple[str, ...]]:
        return {tuple(rows[r][c] for c in one.keys) for r in range(one.top, one.bottom)}

    alike = rows[above.header] == rows[block.header] and above.columns == block.columns
    return alike and not block.titles and not any(map(any, keys(above) & keys(block)))


def _mark_factors(rows: Rows, blocks: list[Block]) -> None:
    """Factors may stand under the same ages as amounts, with no title."""

    def cells(block: Block) -> list[str]:
        found = (rows[r][c] for r in range(block.top, block.bottom) for c in block.values)
        return [cell for cell in found if _is_number(cell)]

    def is_factor(cell: str) -> bool:
        parts = re.fullmatch(r"(\d+)(?:[.,]\d+)?(?:e0)?", cell)
        return parts is not None and int(parts[1]) < _LARGEST_FACTOR

    for block in blocks[1:]:
        own = cells(block)
        near_one = sum(bool(re.match(r"(1[.,][0-4]|0[.,]9)", cell)) for cell in own)
        small = all(map(is_factor, own)) and 2 * near_one >= len(own)
        block.factors |= small and not block.titles and not all(map(is_factor, cells(blocks[0])))
