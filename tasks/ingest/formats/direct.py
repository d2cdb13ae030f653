"""A large ledger in text, which DuckDB reads itself: many times quicker than row by row."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from ....data_contracts.errors import Refused
from ....data_contracts.settings.input import InputSettings
from ..engine import file_literal, literal
from ..layouts.headers import LEDGER_AMOUNTS, Layout, read_layout, setting_for
from ..layouts.sheets import with_header
from ..raw import RawTable, check_rows, scratch_file
from .delimited import read_head, text_rows
from .encoding import ASSUMED, find_encoding, marked_encoding
from .lines import regular_copy, survey

_PLAIN = {"date": r"\d{4}-\d\d-\d\d", "number": r"-?\d+(\.\d+)?([eE][-+]?\d+)?"}
_SQL_TYPES = {"date": "date", "number": "double", None: "varchar"}


@dataclass(frozen=True)
class Direct:
    original: Path
    regular: Path
    """The same lines in UTF-8, none of them blank: the original, or else a copy."""
    head: RawTable
    types: dict[int, str]
    """Of the columns whose first values are plain dates or numbers."""
    rows: int
    """The lines below the header. A reading stands only if each of them yields a row."""
    encoding_assumed: bool

    def readings(self) -> Iterator[RawTable]:
        """With types, which is quickest, then as text."""
        head = self.head
        for types in [self.types, {}] if self.types else [{}]:
            kinds = (_SQL_TYPES[types.get(i)] for i in range(len(head.headers)))
            columns = ", ".join(f"c{i}: '{kind}'" for i, kind in enumerate(kinds))
            relation = (
                f"read_csv({file_literal(self.regular)}, columns = {{{columns}}}, header = false, "
                f"skip = {head.first_row - 1}, delim = {literal(head.delimiter)}, quote = '\"', "
                "escape = '\"', auto_detect = false, hive_partitioning = false, "
                "compression = 'none')"
            )
            table = deepcopy(replace(head, relation=relation, types=types, findings=[]))
            if self.encoding_assumed:
                table.warn("encoding", ASSUMED)
            yield table


def open_directly(path: Path, name: str, options: InputSettings, workdir: Path) -> Direct | None:
    """None unless it is a ledger."""
    encoding, assumed = marked_encoding(path) or "utf-8", False
    lines = survey(path) if encoding.startswith("utf-8") else None
    check_rows(lines.filled if lines else 0, name)
    if lines is None:
        encoding, assumed = find_encoding(path, name, options)
    head = with_header(*read_head(path, name, encoding, options))
    rows = text_rows(path, name, encoding, head.delimiter)
    sample = list(islice(rows, head.first_row - 1, head.first_row + 1000))
    if setting_for(head, options.measures) == "ignore":
        return None
    try:
        layout = read_layout(head, options)
    except Refused:
        return None  # Its columns may need joining, which is done once its rows are read.
    if layout.kind != "ledger":
        return None
    if lines and lines.last_blank < head.first_row:
        regular, count = path, lines.filled
    else:
        regular = scratch_file(workdir).with_suffix(".csv")
        empty_row = str(head.delimiter) * (len(head.headers) - 1)
        count = regular_copy(path, encoding, empty_row, regular)
    types = _plain_types(head, layout, sample, options)
    return Direct(path, regular, head, types, count - head.first_row + 1, assumed)


def _plain_types(
    table: RawTable, layout: Layout, sample: Sequence[Sequence[str]], options: InputSettings
) -> dict[int, str]:
    point = options.decimal == "." or (table.delimiter == "," and not options.decimal)
    types = {}
    for role, i in layout.columns.items():
        kind = "date" if role.endswith("_date") else "number" if role in LEDGER_AMOUNTS else None
        if kind == "date" or (kind and point):
            values = [row[i] for row in sample if len(row) > i and row[i]]
            if all(re.fullmatch(_PLAIN[kind], value) for value in values) and not _dotted(values):
                types[i] = kind
    return types


def _dotted(values: list[str]) -> bool:
    """Whether the only points in these amounts could separate thousands."""
    pointed = [value for value in values if "." in value]
    return bool(pointed) and all(re.fullmatch(r"-?[1-9]\d?\d?\.\d{3}", x) for x in pointed)
