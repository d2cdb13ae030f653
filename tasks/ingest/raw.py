"""A table as it stands in its file, before its columns have a meaning."""

import json
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...data_contracts import limits
from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from .engine import file_literal
from .findings import setting

BATCH_ROWS = 50_000
SAMPLE_ROWS = 20_000
NAME_KEY = b"runoff.name"
_UTC = ("UTC", "Etc/UTC", "+00:00", "Z", "GMT")


class Stated(NamedTuple):
    day: date
    where: str
    """The words that give it, for a message."""
    sure: bool = True
    """Whether they say that it is the valuation date. A date that stands alone may not be."""


@dataclass
class RawTable:
    """Rows below a header, blank ones included, so that each keeps its number."""

    file: str
    headers: list[str]
    relation: str
    """SQL for the rows, whose columns are `c0`, `c1` and so on."""
    first_row: int = 1
    sheet: str | None = None
    block: str | None = None
    """Its title, or else its first cell, if it shares a sheet or a file with other tables."""
    titles: list[str] = field(default_factory=list)
    """The lines above the header, nearest first."""
    remarks: list[str] = field(default_factory=list)
    """Lines anywhere on its sheet that speak of a valuation date or a financial year."""
    stated: Stated | None = None
    """The date that it gives for its latest diagonal."""
    recognised: bool = True
    """Whether the header is more than a guess."""
    delimiter: str | None = None
    counts_fields: bool = False
    """Whether a column `fields` gives the length of each row that differs from the header's."""
    types: dict[int, str] = field(default_factory=dict)
    """`number` or `date`, for columns that the file itself types so."""
    in_utc: set[int] = field(default_factory=set)
    """Columns of timestamps that the file keeps in UTC, and no setting moves."""
    from_1904: bool = False
    """Whether it is in a workbook that counts days from 1904."""
    hides_errors: bool = False
    """Whether it is in a workbook whose error values, such as #N/A, read as blank."""
    claims_from: str | None = None
    """The table of claims joined to it. A column `listed` then marks the rows that it matches."""
    aliases: dict[int, str] = field(default_factory=dict)
    """What columns are recognised by in place of their headers; empty for one that has no role."""
    derived_from: set[int] = field(default_factory=set)
    also_used: set[int] = field(default_factory=set)
    """Columns that have no role, but need no mention as unused."""
    labels: list[str] = field(default_factory=list)
    """The values of a column that names each row's measure."""
    component: str | None = None
    """The component of the claims' cost that it is being read for."""
    types_apart: tuple[tuple[str, ...], tuple[str, ...] | None] | None = None
    """That component's transaction types; and if it takes all that no other does, the others'."""
    is_summary: bool = False
    """Whether it is a summary of other tables, read only for its premium or exposure."""
    first_number: int | None = None
    """That of its first origin, if they are numbered."""
    read_as: list[str] = field(default_factory=list)
    findings: list[Message] = field(default_factory=list)

    @property
    def name(self) -> str:
        within = ": ".join(filter(None, [self.sheet, self.block]))
        return f"{self.file} [{within}]" if within else self.file

    @property
    def names(self) -> list[str]:
        """The headers, as they are to be recognised."""
        return [self.aliases.get(i, header) for i, header in enumerate(self.headers)]

    @property
    def sample(self) -> str:
        return f"(select * from {self.relation} limit {SAMPLE_ROWS})"

    @property
    def known_as(self) -> list[str]:
        """The names by which settings may refer to it, the most exact first."""
        base = self.file.rpartition("/")[2]
        names = (self.name, self.label, self.block, self.sheet, self.file, base.partition(".")[0])
        return [name for name in names if name]

    def text(self, column: int) -> str:
        """SQL for a column as trimmed text, null if blank."""
        text = f"c{column}::varchar"
        if self.types.get(column) == "number":
            return f"nullif(regexp_replace({text}, '\\.0+$', ''), 'nan')"
        # Trimming is slow, and most values start and end with a plain character.
        return (
            f"case when {text} >= '!' and strlen({text}) = length({text}) "
            f"and not suffix({text}, ' ') and not suffix({text}, chr(9)) then {text} "
            f"else nullif(nfc_normalize(trim(trim({text}, ' \t\r\n'))), '') end"
        )

    @property
    def label(self) -> str:
        """The shortest name by which settings may refer to it."""
        return ": ".join(filter(None, [self.sheet, self.block])) or self.file

    def derive(self, header: str, sql: str, parts: Iterable[int], alias: str | None = None) -> None:
        """Add a column of text, made from others that then have no role of their own."""
        self.relation = f"(select *, {sql} as c{len(self.headers)} from {self.relation})"
        self.derived_from = self.derived_from | {*parts}
        self.aliases = {**self.aliases, len(self.headers): alias or header}
        self.aliases |= dict.fromkeys(self.derived_from, "")
        self.headers = [*self.headers, header]

    def mention_hidden_errors(self) -> None:
        """To be called where a blank is taken as nothing paid."""
        if self.hides_errors:
            message = (
                "in this kind of workbook an error value such as #N/A reads as blank, and so as "
                "nothing paid; save it as .xlsx to have any reported"
            )
            self.warn("hidden_errors", message)

    def measure_setting(self, measure: str) -> str:
        return setting("input.measures", {self.label: measure})

    def note(self, check: str, message: str, column: str | None = None) -> None:
        self.findings.append(Message("note", check, message, file=self.name, column=column))

    def warn(self, check: str, message: str, column: str | None = None) -> None:
        self.findings.append(Message("warning", check, message, file=self.name, column=column))


def check_rows(count: int, name: str) -> None:
    if count > limits.ROWS:
        raise Refused(f"{name} has over the limit of {limits.ROWS:,} rows; split it by segment")


def scratch_file(workdir: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=workdir)) / "rows.parquet"


def as_text(value: object) -> str | None:
    """A typed value as text. A fraction gets an exponent, so no decimal mark can misread it."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() and not value.tzinfo else value)
    if isinstance(value, date | int):
        return str(value)
    text = str(value)
    whole, point, fraction = text.partition(".")
    if not (point and fraction.isdigit() and whole.lstrip("-").isdigit()):
        return text
    return f"{text}e0" if fraction.strip("0") else whole


def write_rows(rows: Iterable[Sequence[str | None]], schema: pa.Schema, path: Path) -> None:
    """Write rows of text to Parquet, a batch at a time."""
    rows = iter(rows)
    with pq.ParquetWriter(path, schema) as writer:
        while batch := list(islice(rows, BATCH_ROWS)):
            columns = [pa.array(column, pa.string()) for column in zip(*batch, strict=True)]
            writer.write_batch(pa.record_batch(columns, schema=schema))


def text_relation(
    rows: Iterable[Sequence[str | None]], headers: Sequence[str], workdir: Path
) -> str:
    """SQL for rows of any length, as one column for each header and a count of `fields`."""
    width = len(headers)
    named = max((i for i, header in enumerate(headers, 1) if header), default=0)

    def squared(row: Sequence[str | None]) -> list[str | None]:
        odd = len(row) < named or any(cell and cell.strip() for cell in row[width:])
        return [*row[:width], *[None] * (width - len(row)), str(len(row)) if odd else None]

    names = [*(f"c{i}" for i in range(width)), "fields"]
    path = scratch_file(workdir)
    write_rows(map(squared, rows), pa.schema([(name, pa.string()) for name in names]), path)
    return f"read_parquet({file_literal(path)}, hive_partitioning = false)"


def read_parquet(path: Path, name: str, workdir: Path, zone: str | None = None) -> RawTable:
    try:
        schema = pq.read_schema(path)
    except pa.ArrowInvalid as error:
        raise Refused(f"{name} is not a whole Parquet file: {error}") from None
    if not schema.names:
        raise Refused(f"{name} is empty")
    check_rows(pq.read_metadata(path).num_rows, name)
    # A snapshot answers to the name of the frame or query that it records.
    name = (schema.metadata or {}).get(NAME_KEY, name.encode()).decode()
    zones = [getattr(column.type, "tz", None) for column in schema]
    in_utc = {i for i, own in enumerate(zones) if own in _UTC and not zone}
    if any(zones) or any(map(_frequency, schema)):
        path = _with_plain_dates(path, scratch_file(workdir), zone)
        schema = pq.read_schema(path)
    types = {}
    for i, kind in enumerate(schema.types):
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            types[i] = "number"
        elif pa.types.is_date(kind) or pa.types.is_timestamp(kind):
            types[i] = "date"
    columns = ", ".join(f"c{i}" for i in range(len(schema)))
    source = f"read_parquet({file_literal(path)}, hive_partitioning = false)"
    relation = f"(select * from {source} t({columns}))"
    return RawTable(name, schema.names, relation, types=types, in_utc=in_utc, read_as=["Parquet"])


def _frequency(column: pa.Field) -> str | None:
    """That of a column of pandas periods, which Parquet holds as counts from 1970."""
    if getattr(column.type, "extension_name", None) == "pandas.period":
        return column.type.freq
    notes = column.metadata or {}
    if notes.get(b"ARROW:extension:name") == b"pandas.period":
        return json.loads(notes[b"ARROW:extension:metadata"])["freq"]
    return None


def _plain_dates(
    column: pa.Field, values: pa.ChunkedArray, zone: str | None
) -> pa.ChunkedArray | pa.Array:
    if own := getattr(column.type, "tz", None):
        moved = values.cast(pa.timestamp(column.type.unit, zone or own))
        return pc.call_function("local_timestamp", [moved])
    if frequency := _frequency(column):
        import pandas as pd

        counts = values.cast(pa.int64()).fill_null(pd.NaT.value).to_numpy()
        starts = pd.PeriodIndex.from_ordinals(counts, freq=frequency).to_timestamp()
        return pa.array(starts, pa.timestamp("us"), from_pandas=True)
    return values


def _with_plain_dates(path: Path, copy: Path, zone: str | None) -> Path:
    """A copy with periods as their first days, and timestamps as in `zone`, or else their own."""

    def local(table: pa.Table) -> pa.Table:
        columns = [_plain_dates(field, table[i], zone) for i, field in enumerate(table.schema)]
        return pa.table(columns, names=table.column_names)

    with (
        pq.ParquetFile(path) as source,
        pq.ParquetWriter(copy, local(source.schema_arrow.empty_table()).schema) as writer,
    ):
        for batch in source.iter_batches():
            writer.write_table(local(pa.table(batch)))
    return copy
