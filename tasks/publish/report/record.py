"""A run's tables, in the shapes that the page, the workbook and the printed summary share."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....data_contracts.tables.schema import PREFIX
from ....models.core.arrays import Floats
from ....models.core.grid import origin_label
from ...close.pair import parts_listed
from ...segments.part import part_name
from ...store.approvals import Approval, approvals
from ...store.run import Run
from ...store.store import Store
from ...value.valuation import UNALLOCATED
from .names import long_date
from .rows import BLEND, BLEND_OR_PICK, PORTFOLIO, TOTAL, Row, segment_rows
from .stored import Only, StoredTables, filtered
from .totals import totals


class ShownPart(NamedTuple):
    """A part of a split segment. The reports name each `SEGMENT / label`, the main one too."""

    of: str
    stored_as: str
    """Its `segment` in the tables of parts."""
    sign: int
    """With which it adds to its segment; 0 for net or ceded amounts, which never do."""
    kind: str


class Record:
    def __init__(self, run_dir: Path) -> None:
        self._run = run = Run(run_dir)
        self.folder, self.manifest, self.valuation = run.run_dir, run.manifest, run.valuation
        self.title = f"Claims reserves at {long_date(self.valuation)}"
        self._stored = StoredTables(self.folder, self.manifest["tables"])

    @cached_property
    def approvals(self) -> list[Approval]:
        """Those in its store. None counts once a table differs from what was approved."""
        given = approvals(Store(self.folder.parent), self._run)
        return [] if given and self._run.changes(".parquet") else given

    def destination(self, out_dir: Path | None, name: str) -> Path:
        folder = Path(out_dir) if out_dir else self.folder
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name

    def wholes(self, name: str, where: pc.Expression | None = None, only: Only = None) -> pa.Table:
        """A table without the parts' rows, so that it can be added up."""
        return self._stored.rows(name, where, only)

    def table(self, name: str, where: pc.Expression | None = None, only: Only = None) -> pa.Table:
        """With the parts of split segments standing as further segments."""
        table = self._stored.rows(name, where, only)
        if PREFIX + name in self.manifest["tables"] and "segment" in table.column_names:
            parts = None if only is None else self._stored_parts(only)
            own = self._stored.rows(PREFIX + name, ~PORTFOLIO, parts).select(table.column_names)
            table = pa.concat_tables([table, filtered(self._renamed(own), where)])
        return table

    def rows(self, name: str, where: pc.Expression | None = None, only: Only = None) -> list[Row]:
        return self.table(name, where, only).to_pylist()

    def by_segment(self, name: str, where: pc.Expression | None = None) -> dict[str | None, Row]:
        """For tables with one such row a segment. The portfolio's is under None."""
        return {row["segment"]: row for row in self.rows(name, where)}

    def _stored_parts(self, names: Iterable[str | None]) -> dict[str | None, str | None]:
        """Those that are parts, by their `segment` in the tables of parts."""
        return {self.parts[name].stored_as: name for name in names if name and name in self.parts}

    def _renamed(self, table: pa.Table) -> pa.Table:
        shown = {part.stored_as: name for name, part in self.parts.items()}
        names = pa.array([shown.get(s, s) for s in table["segment"].to_pylist()], pa.string())
        return table.set_column(table.column_names.index("segment"), table.field("segment"), names)

    @cached_property
    def segments(self) -> list[str]:
        """The whole ones."""
        return self.wholes("segments")["segment"].to_pylist()

    @cached_property
    def parts(self) -> dict[str, ShownPart]:
        return {
            part_name(row["segment"], row["part"]): ShownPart(
                row["segment"], row["name"], row["sign"], row["kind"]
            )
            for row in parts_listed(self._run.tables).to_dict("records")
        }

    @cached_property
    def review(self) -> Row | None:
        """The one that this run is rolled forward from, if any segment is."""
        return next(iter(self.rows("review")), None) if len(self.wholes("roll_forward")) else None

    @cached_property
    def reinsured(self) -> set[str | None]:
        """The segments that have ceded and net figures, and with any of them the portfolio."""
        ceding = self.wholes("net", TOTAL)["segment"].to_pylist()
        return {*ceding, None} if ceding else set()

    @cached_property
    def with_unallocated(self) -> set[str | None]:
        """Likewise, those whose reserve includes unallocated expenses."""
        rows = self.wholes("parts", TOTAL & (pc.field("part") == UNALLOCATED))
        return {*rows["segment"].to_pylist(), None} if len(rows) else set()

    @cached_property
    def calendars(self) -> dict[str | None, Row]:
        return self.by_segment("segments")

    def origin(self, segment: str | None, start: date) -> int | str:
        """A segment that has left the run is taken to have the periods of the others."""
        calendar = self.calendars.get(segment) or next(iter(self.calendars.values()))
        return origin_label(start, calendar["origin_months"])

    @cached_property
    def origin_basis(self) -> str:
        """`accident`, `underwriting` or `report`."""
        first = self.wholes("triangles")["origin_basis"][:1].to_pylist()
        return next(filter(None, first), "accident")

    @cached_property
    def _exchange(self) -> dict[str | None, Row]:
        rates = self.by_segment("exchange_rates")
        rates |= {name: rates[part.of] for name, part in self.parts.items() if part.of in rates}
        for row in [*rates.values()][:1]:
            rates[None] = {"currency": row["reporting"], "rate": 1.0}
        return rates

    def currency(self, segment: str | None) -> str | None:
        """None unless a reporting currency is set."""
        return self._exchange.get(segment, {}).get("currency")

    def rate(self, segment: str | None) -> float:
        """Into the reporting currency."""
        return self._exchange.get(segment, {}).get("rate", 1.0)

    @cached_property
    def mixed_currencies(self) -> bool:
        return len({row["currency"] for row in self._exchange.values()}) > 1

    @cached_property
    def ranges(self) -> pa.Table:
        """Of the published reserve: the pick's where a segment has one, and else the blend's."""
        both = self.table("reserves", BLEND_OR_PICK)
        picked = both.filter(~BLEND)["segment"].unique()
        return both.filter(~BLEND | ~pc.field("segment").isin(picked))

    def selections(self) -> pa.Table:
        """A row for each selection and segment, with the models that ignored it."""
        weights = self.table("weights").select(["segment", "model", "weight"])
        rows = self.table("selections").join(weights, ["segment", "model"])
        keys = ["selection", "segment", "kind", "detail", "reason", "basis"]
        ignoring: dict[tuple[Any, ...], dict[str, float]] = {}
        for row in rows.sort_by([(name, "ascending") for name in (*keys, "model")]).to_pylist():
            models = ignoring.setdefault(tuple(row[key] for key in keys), {})
            if row["honoured"] is False:
                models[row["model"]] = row["weight"] or 0.0
        return pa.Table.from_pylist(
            [
                dict(zip(keys, shared, strict=True))
                | {"ignored_by": ", ".join(models) or None, "ignored_weight": sum(models.values())}
                for shared, models in ignoring.items()
            ]
        )

    def segment_draws(self, only: Collection[str | None]) -> Iterator[tuple[str | None, Floats]]:
        """Of the published reserve."""
        wholes, parts = {name: name for name in only}, self._stored_parts(only)
        for name, shown in (("simulations", wholes), (f"{PREFIX}simulations", parts)):
            if name not in self.manifest["tables"]:
                continue
            table = self._stored.around(name, shown)
            reserve = table["reserve"].to_numpy()
            if "picked" in table.column_names:
                picked = table["picked"].to_numpy()
                reserve = np.where(np.isnan(picked), reserve, picked)
            for segment, rows in segment_rows(table).items():
                if segment in shown:
                    yield shown[segment], reserve[rows]

    @cached_property
    def portfolio_draws(self) -> Floats:
        return self.wholes("portfolio_simulations")["reserve"].to_numpy()

    @cached_property
    def totals(self) -> dict[str | None, Row]:
        """Of the portfolio, whose segment is None, then of each segment, then of each part."""
        return totals(self)

    @cached_property
    def summary(self) -> list[Row]:
        """The same without the parts."""
        return [self.totals[segment] for segment in (None, *self.segments)]

    @property
    def whole(self) -> Row:
        """The totals to show for the whole run. A lone segment has more than its portfolio."""
        return self.summary[len(self.segments) == 1]
