"""A run's tables, in the shapes that the page and the workbook share."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data_contracts.errors import Refused
from ...data_contracts.tables import SCHEMAS
from ...models.core.arrays import Floats
from ...models.numerics.draws import percentiles
from ..store.files import read_table
from ..store.run import Run
from .names import long_date, origin_label
from .omissions import omissions

Row = dict[str, Any]

TOTAL = pc.field("origin").is_null()
BLEND = pc.field("model") == "blend"
PORTFOLIO = pc.field("segment").is_null()
BLEND_OR_PICK = pc.field("model").isin(["blend", "pick"])


class Record:
    def __init__(self, run_dir: Path) -> None:
        run = Run(run_dir)
        self.folder, self.manifest, self.valuation = run.run_dir, run.manifest, run.valuation
        self.title = f"Claims reserves at {long_date(self.valuation)}"
        self._tables: dict[str, pa.Table] = {}

    def destination(self, out_dir: Path | None, name: str) -> Path:
        folder = Path(out_dir) if out_dir else self.folder
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name

    def table(self, name: str, where: pc.Expression | None = None) -> pa.Table:
        """A table or column that is newer than the run is empty."""
        if name not in self._tables:
            schema = SCHEMAS[name]
            table = self._read(name) if name in self.manifest["tables"] else schema.empty_table()
            for field in schema:
                if field.name not in table.column_names:
                    table = table.append_column(field, pa.nulls(len(table), field.type))
            self._tables[name] = table
        return self._tables[name] if where is None else self._tables[name].filter(where)

    def rows(self, name: str, where: pc.Expression | None = None) -> list[Row]:
        return self.table(name, where).to_pylist()

    def _read(self, name: str, **options: Any) -> pa.Table:
        path = self.folder / f"{name}.parquet"
        try:
            return read_table(path, **options)
        except (FileNotFoundError, pa.ArrowInvalid) as error:
            raise Refused(f"{path} is missing or damaged: {error}") from None

    def by_segment(self, name: str, where: pc.Expression | None = None) -> dict[str | None, Row]:
        """For tables with one such row a segment. The portfolio's is under None."""
        return {row["segment"]: row for row in self.rows(name, where)}

    @cached_property
    def segments(self) -> dict[str | None, Row]:
        return self.by_segment("segments")

    def origin(self, segment: str | None, start: date) -> int | str:
        """A segment that has left the run is taken to have the periods of the others."""
        calendar = self.segments.get(segment) or next(iter(self.segments.values()))
        return origin_label(start, calendar["origin_months"])

    @cached_property
    def ranges(self) -> pa.Table:
        """Of the published reserve: the pick's where a segment has one, and else the blend's."""
        both = self.table("reserves", BLEND_OR_PICK)
        picked = both.filter(~BLEND)["segment"].unique()
        return both.filter(~BLEND | ~pc.field("segment").isin(picked))

    @cached_property
    def origin_basis(self) -> str:
        """`accident`, `underwriting` or `report`."""
        first = self.table("triangles")["origin_basis"][:1].to_pylist()
        return next(filter(None, first), "accident")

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

    def segment_draws(self) -> Iterator[tuple[str | None, Floats]]:
        """Of the published reserve."""
        table = self._read("simulations", read_dictionary=["segment"])
        reserve = table["reserve"].to_numpy()
        if "picked" in table.column_names:
            picked = table["picked"].to_numpy()
            reserve = np.where(np.isnan(picked), reserve, picked)
        for segment, rows in segment_rows(table).items():
            yield segment, reserve[rows]

    @cached_property
    def portfolio_draws(self) -> Floats:
        return self.table("portfolio_simulations")["reserve"].to_numpy()

    @cached_property
    def summary(self) -> list[Row]:
        """The totals of the portfolio, whose segment is None, and then of each segment."""
        ultimates = self.by_segment("ultimates", TOTAL)
        ranges = {row["segment"]: row for row in self.ranges.filter(TOTAL).to_pylist()}
        if len(self.portfolio_draws):
            low, high = percentiles(self.portfolio_draws, (0.05, 0.95)).tolist()
            ranges[None] = {"p05": low, "p95": high}
        tails, picks = self.by_segment("tail", TOTAL), self.by_segment("picks", TOTAL)
        booked, omitted = self.by_segment("booked", TOTAL), omissions(self)
        sources = {
            "p05": (ranges, "p05"),
            "p95": (ranges, "p95"),
            "opening": (self.by_segment("walk", TOTAL), "opening"),
            "risk_adjustment": (self.by_segment("risk_adjustment"), "risk_adjustment"),
            "one_year_loss": (self.by_segment("one_year", TOTAL), "loss"),
            "note": (self.segments, "note"),
            "incurred": (picks, "incurred"),
            "tail": (tails, "amount"),
            "stops_at": (omitted, "stops_at"),
            "left_out": (omitted, "left_out"),
            "blend_reserve": (picks, "blend_reserve"),
            "pick_percentile": (picks, "percentile"),
            "booked": (booked, "booked"),
            "margin": (booked, "margin"),
            "booked_percentile": (booked, "percentile"),
        }
        rows = []
        for segment in (None, *self.segments):
            row = ultimates.get(segment) or dict.fromkeys(SCHEMAS["ultimates"].names)
            row |= {name: of.get(segment, {}).get(key) for name, (of, key) in sources.items()}
            reserve, opening, sd = row["reserve"], row["opening"], row["sd"]
            row |= {
                "segment": segment,
                "picked": segment in picks,
                "cv": sd / reserve if sd is not None and reserve and reserve > 0 else None,
                "change": None if reserve is None or opening is None else reserve - opening,
            }
            rows.append(row)
        rows[0] |= _added_up(rows[1:])
        return rows

    @property
    def whole(self) -> Row:
        """The totals to show for the whole run. A lone segment has more than its portfolio."""
        return self.summary[len(self.segments) == 1]


def _added_up(segments: list[Row]) -> Row:
    """The portfolio's figures that no table holds."""
    reserved = [row for row in segments if row["reserve"] is not None]
    totals: Row = {"picked": any(row["picked"] for row in segments)}
    for name in ("tail", "left_out"):
        known = [row[name] for row in reserved if row[name] is not None]
        totals[name] = sum(known) if known else None
    blends = [row["blend_reserve" if row["picked"] else "reserve"] for row in reserved]
    if totals["picked"] and blends and None not in blends:
        totals["blend_reserve"] = sum(blends)
    return totals


def values(column: pa.ChunkedArray) -> list[Any]:
    """A quicker `to_pylist`, which gives None for whatever is not finite."""
    if pa.types.is_floating(column.type):
        numbers = column.to_numpy()
        return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
    coded = column.combine_chunks().dictionary_encode("encode")
    return np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()].tolist()


def segment_rows(table: pa.Table) -> dict[str | None, np.ndarray]:
    """The positions of each segment's rows, in their order."""
    if not len(table):
        return {}
    coded = table["segment"].combine_chunks()
    if not pa.types.is_dictionary(coded.type):
        coded = coded.dictionary_encode("encode")
    names, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    ends = np.cumsum(np.bincount(codes, minlength=len(names)))
    parts = np.split(np.argsort(codes, kind="stable"), ends[:-1])
    return {name: rows for name, rows in zip(names, parts, strict=True) if len(rows)}


def decimals(row: Row) -> int:
    """Decimal places for the amounts of a row of the summary, whatever the currency unit."""
    size = max(abs(row["reserve"] or 0), abs(row["paid"] or row["ultimate"] or 0) / 100)
    return int(np.clip(2 - np.floor(np.log10(size)), 0, 8)) if size else 0


def amount_text(value: float, row: Row) -> str:
    return f"{value:z,.{decimals(row)}f}"
