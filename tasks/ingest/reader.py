"""Open the input's files, find what each table is, and read its rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import pyarrow.parquet as pq

from ...data_contracts.errors import Refused
from ...data_contracts.roles import LEDGER, TRIANGLE, VOLUMES
from ...data_contracts.settings import Settings
from .components import views
from .engine import Connection, first
from .formats.direct import Direct, open_directly
from .formats.opening import is_text, read_file
from .layouts.by_values import fill_accident_date, layout_by_values, settle_timing
from .layouts.headers import Layout, age_headers, candidates, read_layout, require, setting_for
from .layouts.joined import join_columns
from .layouts.measures import named_measure
from .ledgers.claims_file import date_by_title, review_details, with_details
from .ledgers.staging import stage_ledger
from .raw import RawTable, scratch_file
from .source import StagedTable
from .stated import stated_date
from .triangles.cells import read_cells
from .triangles.siblings import without_spare_summaries
from .triangles.years import financial_year
from .unused import holds_numbers
from .zones import localise

_LEAST_ROWS = 3
"""A sheet with figures on fewer rows is a cover or a note."""


@dataclass
class _Entry:
    input: str
    table: RawTable
    layout: Layout | None
    """None if the table is passed over."""
    settings: Settings
    direct: Direct | None = None
    """A large ledger in text, of which only the header has been read."""


class Reader:
    def __init__(self, connection: Connection, settings: Settings, workdir: Path) -> None:
        self.connection, self.settings, self.workdir = connection, settings, workdir
        self.options = settings.input
        self.claim_lists: dict[str, int] = {}
        """The number of claims in each table that gives a ledger its claims' details."""
        self._entries: list[_Entry] = []

    def tables(self, of_input: str | None = None) -> list[RawTable]:
        """Each once, though it may be read for several components."""
        found = {e.table.name: e.table for e in self._entries if of_input in (None, e.input)}
        return list(found.values())

    def unused_headers(self) -> set[str]:
        """Those that have no role in any table, once all are read."""
        every, used = set[str](), set[str]()
        for entry in self._entries:
            table = entry.table
            spare = entry.layout.unused(table) if entry.layout else range(len(table.headers))
            every.update(table.headers)
            used.update(header for i, header in enumerate(table.headers) if i not in spare)
        return every - used

    def open(self, of_input: str, name: str, path: Path, large: bool) -> None:
        text = large and is_text(path)
        if text and (direct := open_directly(path, name, self.options, self.workdir)):
            return self._add(of_input, next(direct.readings()), direct)
        with _readable(name):
            tables = read_file(path, name, self.options, self.workdir)
            filled = [table for table in tables if any(table.headers)]
            wanted = [t for t in filled if setting_for(t, self.options.measures) != "ignore"]
            read = [t for t in wanted if self._recognised(t) or len(filled) == 1 or not t.sheet]
            if not read and (wanted or not filled):
                raise Refused(
                    f"{name}: no sheet has headers that are recognised; name the columns with "
                    "--column ROLE=HEADER"
                )
            for table in tables:
                if any(table is t for t in read):
                    self._add(of_input, table, alone=len(filled) == 1)
                    continue
                if any(table is t for t in wanted):
                    self._mention(table)
                self._entries.append(_Entry(of_input, table, None, self.settings))
        return None

    def _add(
        self, of_input: str, table: RawTable, direct: Direct | None = None, alone: bool = True
    ) -> None:
        if not direct:
            join_columns(self.connection, table, self.options)
            settle_timing(self.connection, table, self.settings)
        if not direct and self._is_one_diagonal(table):
            if not alone and self._keep_volumes(table):
                message = "it has one row for each origin and no ages, so is taken as a summary"
                table.note(
                    "summary_volumes", f"{message}, and only its premium or exposure is read"
                )
            elif not alone:
                message = "it has one row for each origin and no ages, so is taken as a summary"
                table.warn("sheet_not_read", f"{message}, and is not read")
                return self._entries.append(_Entry(of_input, table, None, self.settings))
            elif day := self._date_of(table):
                cells = ", ".join(f"c{i}" for i in range(len(table.headers)))
                table.derive(
                    "valuation date",
                    f"if(concat({cells}) <> '', '{day}', null)",
                    [],
                )
                table.note("one_diagonal_dated", f"it has no ages, so is taken as valued at {day}")
        for view in views(table, self.settings).values():
            layout = layout_by_values(self.connection, view.table, view.settings.input)
            self._entries.append(_Entry(of_input, view.table, layout, view.settings, direct))

    def read(self) -> list[StagedTable]:
        entries = [(entry, entry.layout) for entry in self._entries if entry.layout]
        details = self._claims_details(entries)
        only = sum(layout.kind != "volumes" for _, layout in entries) == 1
        covers = [entry.table for entry in self._entries if not entry.layout]
        cells = [(e, layout) for e, layout in entries if layout.kind not in ("ledger", "claims")]
        for entry, _ in cells:
            table = entry.table
            table.stated = table.stated or stated_date(table, covers, self.settings)
        years = financial_year(
            self.connection, [(e.table, layout) for e, layout in cells], covers, self.settings
        )
        parts = []
        for entry, _ in entries:
            assert entry.layout is not None
            with _readable(entry.table.name):
                if entry.layout.kind == "ledger":
                    parts.append(self._read_ledger(entry, details))
                elif entry.layout.kind != "claims":
                    localise(self.connection, entry.table, entry.layout, self.options)
                    given = (entry.table, entry.layout, years(entry.settings), only)
                    parts += filter(None, [read_cells(self.connection, *given)])
        parts = without_spare_summaries(parts, self.tables())
        if details:
            staged = [part.rows for part in parts if isinstance(part.rows, Path)]
            self.claim_lists[details[0].name] = review_details(self.connection, *details, staged)
        return parts

    def _date_of(self, table: RawTable) -> date | None:
        """That of a table with one diagonal."""
        stated = stated_date(table, [], self.settings)
        return stated.day if stated and stated.sure else self.settings.as_of

    def _keep_volumes(self, table: RawTable) -> bool:
        """Leave a summary only its volumes, if it has any."""
        roles = candidates(table.names, TRIANGLE, self.options)
        if not roles.keys() & VOLUMES:
            return False
        kept = {i for role in ("origin", "segment", *VOLUMES) for i in roles.get(role, [])}
        table.aliases |= {i: "" for i in range(len(table.headers)) if i not in kept}
        table.is_summary = True
        return True

    def _is_one_diagonal(self, table: RawTable) -> bool:
        """Whether it gives amounts once for each origin, without saying when."""
        roles = candidates(table.names, TRIANGLE, self.options)
        listed = candidates(table.names, LEDGER, self.options).keys() & {
            "claim_id",
            "transaction_date",
        }
        if listed or roles.keys() & {"development", "valuation"} or age_headers(table.names):
            return False
        if "origin" not in roles or not roles.keys() & {"paid", "incurred", "reported"}:
            return False
        key = ", ".join(map(table.text, [roles["origin"][0], *roles.get("segment", [])]))
        dated = f"regexp_matches({table.text(roles['origin'][0])}, '\\d')"
        again = f"select {key} from {table.relation} where {dated} group by all having count(*) > 1"
        return not first(self.connection, f"{again} limit 1")

    def _recognised(self, table: RawTable) -> bool:
        """Two columns under a name that says premium or exposure need no known headers."""
        named = [i for i, header in enumerate(table.headers) if header]
        measure = setting_for(table, self.options.measures) or named_measure(table)
        unknown = not table.recognised and len(named) == 2
        if unknown and measure in VOLUMES and holds_numbers(self.connection, table, named[1]):
            table.aliases = {named[0]: "origin", named[1]: str(measure)}
            return True
        return table.recognised

    def _mention(self, table: RawTable) -> None:
        cells = (f"c{i}" for i in range(len(table.headers)))
        figures = " + ".join(rf"coalesce(regexp_matches({c}, '^\W*\d'), false)::int" for c in cells)
        (rows,) = first(self.connection, f"select count(*) from {table.sample} where {figures} > 1")
        if rows >= _LEAST_ROWS:
            message = (
                "it holds figures, but no header is recognised, so it is not read; name its "
                f"columns with --column ROLE=HEADER, or set {table.measure_setting('ignore')}"
            )
            table.warn("sheet_not_read", message)

    def _claims_details(
        self, entries: list[tuple[_Entry, Layout]]
    ) -> tuple[RawTable, Layout] | None:
        """The table that describes the claims of the transactions, if there is one."""
        lists = [(entry, layout) for entry, layout in entries if layout.kind == "claims"]
        if not any(layout.kind == "ledger" and not layout.loss_run for _, layout in entries):
            for entry, layout in lists:
                alone = len({entry.table.name for entry, _ in lists}) == 1
                if not date_by_title(self.connection, entry.table, layout, self.settings, alone):
                    needs = [("accident_date",), ("transaction_date",)]
                    require(entry.table, "ledger", layout.columns, needs)
                entry.layout = read_layout(entry.table, entry.settings.input)
            return None
        lists = list({entry.table.name: (entry, layout) for entry, layout in lists}.values())
        if len(lists) > 1:
            one, other = (entry.table.name for entry, _ in lists[:2])
            raise Refused(
                f"{one} and {other} have no transaction dates, so each is read as the list of "
                "claims; join them, or name the dates with --column transaction_date=HEADER"
            )
        return (lists[0][0].table, lists[0][1]) if lists else None

    def _read_ledger(self, entry: _Entry, details: tuple[RawTable, Layout] | None) -> StagedTable:
        """A large one is tried the quick way, which fails on a ragged row."""
        if (direct := entry.direct) is None:
            return self._stage(entry, entry.table, details)
        name, component = entry.table.file, entry.table.component

        def as_its_component(table: RawTable) -> RawTable:
            join_columns(self.connection, table, self.options)
            return views(table, self.settings)[component].table

        for table in direct.readings():
            try:
                part = self._stage(entry, as_its_component(table), details)
            except (duckdb.InvalidInputException, duckdb.ConversionException):
                continue
            if pq.read_metadata(part.rows).num_rows == direct.rows:
                return part
            break
        (table,) = read_file(direct.original, name, self.options, self.workdir)
        return self._stage(entry, as_its_component(table), details)

    def _stage(
        self,
        entry: _Entry,
        table: RawTable,
        details: tuple[RawTable, Layout] | None,
    ) -> StagedTable:
        if not details:
            fill_accident_date(self.connection, table, entry.settings.input)
        layout = layout_by_values(self.connection, table, entry.settings.input)
        if details:
            table = with_details(self.connection, table, layout, details, self.workdir)
            layout = read_layout(table, entry.settings.input)
        entry.table, path = table, scratch_file(self.workdir)
        return StagedTable(stage_ledger(self.connection, table, layout, entry.settings, path), path)


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except duckdb.InvalidInputException as error:
        raise Refused(f"{name} cannot be read: {error}") from None
