"""A run's tables, in the shapes that the page and the workbook share."""

from collections.abc import Iterator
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

Row = dict[str, Any]

TOTAL = pc.field("origin").is_null()
BLEND = pc.field("model") == "blend"
PORTFOLIO = pc.field("segment").is_null()

_ROUNDING = 1e-9


class Record:
    def __init__(self, run_dir: Path) -> None:
        run = Run(run_dir)
        self.folder, self.manifest, self.valuation = run.run_dir, run.manifest, run.valuation

    def destination(self, out_dir: Path | None, name: str) -> Path:
        folder = Path(out_dir or self.folder)
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name

    def table(self, name: str, where: pc.Expression | None = None) -> pa.Table:
        """A table or column that is newer than the run is empty."""
        schema = SCHEMAS[name]
        table = self._read(name) if name in self.manifest["tables"] else schema.empty_table()
        for field in schema:
            if field.name not in table.column_names:
                table = table.append_column(field, pa.nulls(len(table), field.type))
        return table if where is None else table.filter(where)

    def _read(self, name: str, **options: Any) -> pa.Table:
        path = self.folder / f"{name}.parquet"
        try:
            return read_table(path, **options)
        except (FileNotFoundError, pa.ArrowInvalid) as error:
            raise Refused(f"{path} is missing or damaged: {error}") from None

    def by_segment(self, name: str, where: pc.Expression | None = None) -> dict[str | None, Row]:
        """For tables with one such row a segment. The portfolio's is under None."""
        return {row["segment"]: row for row in self.table(name, where).to_pylist()}

    def selections(self) -> pa.Table:
        """A row for each selection and segment, with the models that ignored it."""
        weights = self.table("weights").select(["segment", "model", "weight"])
        rows = self.table("selections").join(weights, ["segment", "model"])
        keys = ["selection", "segment", "kind", "detail", "reason"]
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

    def reviews(self) -> pa.Table:
        """What a reviewer should know about whole segments, beside alerts and data findings."""
        notes = self.table("notes", pc.field("model").is_null()).to_pylist()
        points = [
            *((row["segment"], row["note"]) for row in self.summary if row["note"]),
            *((row["segment"], row["message"]) for row in notes),
            *((row["segment"], doubt) for row in self.summary[1:] for doubt in _doubts(row)),
        ]
        return pa.table(
            {"segment": [point[0] for point in points], "message": [point[1] for point in points]}
        )

    def segment_draws(self) -> Iterator[tuple[str | None, Floats]]:
        table = self._read("simulations", read_dictionary=["segment"])
        reserve = table["reserve"].to_numpy()
        for segment, rows in segment_rows(table).items():
            yield segment, reserve[rows]

    @cached_property
    def portfolio_draws(self) -> Floats:
        return self.table("portfolio_simulations")["reserve"].to_numpy()

    @cached_property
    def summary(self) -> list[Row]:
        """The totals of the portfolio, whose segment is None, and then of each segment."""
        segments = self.by_segment("segments")
        ultimates = self.by_segment("ultimates", TOTAL)
        ranges = self.by_segment("reserves", TOTAL & BLEND)
        walks = self.by_segment("walk", TOTAL)
        adjustments = self.by_segment("risk_adjustment")
        one_year = self.by_segment("one_year", TOTAL)
        if len(self.portfolio_draws):
            low, high = percentiles(self.portfolio_draws, (0.05, 0.95)).tolist()
            ranges[None] = {"p05": low, "p95": high}

        rows = []
        for segment in (None, *segments):
            row = ultimates.get(segment) or dict.fromkeys(SCHEMAS["ultimates"].names)
            reserve, opening = row["reserve"], walks.get(segment, {}).get("opening")
            rows.append(
                row
                | {
                    "segment": segment,
                    "cv": row["sd"] / reserve if reserve and reserve > 0 else None,
                    "p05": ranges.get(segment, {}).get("p05"),
                    "p95": ranges.get(segment, {}).get("p95"),
                    "opening": opening,
                    "change": None if reserve is None or opening is None else reserve - opening,
                    "risk_adjustment": adjustments.get(segment, {}).get("risk_adjustment"),
                    "one_year_loss": one_year.get(segment, {}).get("loss"),
                    "note": segments.get(segment, {}).get("note"),
                }
            )
        return rows


def _doubts(row: Row) -> Iterator[str]:
    """What the totals of a segment say against themselves."""
    case_reserve, ibnr, cv = row["case_reserve"], row["ibnr"], row["cv"]
    if ibnr is not None and case_reserve > 0 and (short := -ibnr / case_reserve) >= 0.01:
        yield f"The reserve is {short:.0%} below the case reserves, so IBNR is negative."
    if cv is not None and cv > 1 and row["reserve"] > _ROUNDING * abs(row["paid"]):
        yield f"The standard error is {cv:.0%} of the reserve, so the best estimate says little."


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
    size = max(abs(row["reserve"] or 0), abs(row["paid"] or 0) / 100)
    return int(np.clip(2 - np.floor(np.log10(size)), 0, 8)) if size else 0
