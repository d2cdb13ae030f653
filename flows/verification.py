"""Checking that a published run is intact, and that its figures can be made again."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..data_contracts.errors import Refused
from ..data_contracts.locations import is_file, locate
from ..tasks.close.lineage import passed_over_alerts
from ..tasks.close.roll_forward import TABLES_OF_REVIEW, Review
from ..tasks.ingest.formats.files import short_names
from ..tasks.publish.erasing import is_erased
from ..tasks.publish.manifest import portfolio_total
from ..tasks.publish.secrets import redact
from ..tasks.runtime.pieces import Tables
from ..tasks.runtime.runtime import Runtime
from ..tasks.runtime.shelf import merged
from ..tasks.runtime.version import versions
from ..tasks.store.erasure import erasure_of
from ..tasks.store.files import sha256
from ..tasks.store.run import Damaged, Run
from ..tasks.store.store import Store, open_run
from .config.request import Request
from .console import command_line
from .folders import working_folder
from .pipeline import calculate, close, read
from .progress import progress_bar
from .settings_file import load_settings

TOLERANCE = 1e-9
"""Relative. On the same machine and versions, figures agree to the last bit."""
_NO_FIGURES = {"prefect"}
"""Recorded versions that cannot move a figure."""


@dataclass
class Verification:
    run_dir: Path
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reproduced: list[str] = field(default_factory=list)
    """The tables that were made again and agree."""
    intact: bool = False
    """No sign of alteration. If it is not also `ok`, another version made it."""
    differences: list[str] = field(default_factory=list)
    """Where this version's tables differ from those of the version that made the run."""
    inputs: str = "kept"
    """Or `erased` by `runoff prune`, or `not_kept` for a query: then it cannot be made again."""

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def verify(
    run_dir: str | PathLike[str],
    *,
    inputs: Iterable[str | PathLike[str]] = (),
    hashes_only: bool = False,
) -> Verification:
    """Check a run's hashes, then reproduce it from its recorded inputs, settings and seed.

    Inputs are found by their hash: in the store, where they were read, or among `inputs`.

    The result has `ok`, `problems`, `notes` and `reproduced`. If it is `intact` but not `ok`,
    another version made the run, and `differences` lists what has changed.
    """
    try:
        run = open_run(run_dir)
    except Damaged as error:
        return Verification(error.run_dir, [str(error)])
    result = Verification(run.run_dir, run.changes())
    offered = [locate(path) for path in inputs]
    if erasure := erasure_of(run.run_dir):
        result.inputs = "erased"
        by = f" by {erasure.account}" if erasure.account else ""
        result.notes.append(
            f"Its inputs and claim-level data were erased on {erasure.at[:10]}{by}."
        )
        if result.ok and not is_erased(run):
            result.problems.append("The erasure was cut short. Run `runoff prune` again.")
    if hashes_only or not result.ok or (erasure and not offered):
        return replace(result, intact=result.ok)
    sources = run.manifest["inputs"]
    found = [_find_input(run, source, offered) for source in sources]
    lost = [source for source, path in zip(sources, found, strict=True) if path is None]
    kept = run.manifest["settings"]["execution"].get("keep_inputs", True)
    if lost and not kept and all("query" in source for source in lost):
        result.notes.append("The query's result was not kept, as execution.keep_inputs is false.")
        return replace(result, intact=True, inputs="not_kept")
    result.problems += [
        f"The input {source['path']} has changed or gone, and the store has no intact copy. "
        f"Give the file whose SHA-256 is {source['sha256']} with --input."
        for source in lost
    ]
    if result.ok:
        _judge(run, [path for path in found if path], result)
    return result


def _find_input(run: Run, source: dict[str, Any], offered: list[Path]) -> Path | None:
    if (name := source.get("snapshot", "")) in run.manifest["files"] and is_file(
        run.run_dir / name
    ):
        return run.run_dir / name
    for place in (Store(run.run_dir.parent).kept_input(source), *offered, source["path"]):
        with suppress(OSError, Refused):  # An auditor may have no way to where it was read.
            if is_file(path := locate(place)) and sha256(path) == source["sha256"]:
                return path
    return None


def _as_they_were(sources: list[dict[str, Any]], found: list[Path], workdir: Path) -> list[Path]:
    """Copies under their old names, since a name can give a segment or a measure."""
    # The run may have been made on another system. A snapshot holds its own name.
    old = [Path(s["path"].replace("\\", "/")) for s in sources if not s.get("snapshot")]
    names, inputs = iter(short_names(old)), []
    for source, path in zip(sources, found, strict=True):
        if not source.get("snapshot"):
            parts = (part.replace(":", "") for part in next(names).split("/") if part != "..")
            copy = workdir.joinpath("as-read", *parts)
            copy.parent.mkdir(parents=True, exist_ok=True)
            with path.open("rb") as reader, copy.open("wb") as writer:
                shutil.copyfileobj(reader, writer)
            path = copy
        inputs.append(path)
    return inputs


def _beside(run: Run, other: str | None) -> Run | None:
    """A run that it was compared with, if that is beside it and intact."""
    if other:
        with suppress(Refused):
            if not (found := Run(run.run_dir.parent / other)).changes(".parquet"):
                return found
    return None


def _judge(run: Run, found: list[Path], result: Verification) -> None:
    """Figures that differ mean alteration only if the same code has just made them again."""
    then, now = run.manifest["versions"], versions()
    other = [name for name in then if now.get(name, then[name]) != then[name]]
    result.notes += [
        f"It was made with {name} {then[name]}; this is {now[name]}." for name in other
    ]
    same_code = not set(other) - _NO_FIGURES
    reserve = None
    try:
        tables = _reproduce(run, found, result)
        reserve = portfolio_total(tables, "reserve")
    except Refused as refusal:
        if same_code:
            raise
        result.problems.append(f"This version refuses the run's input or settings: {refusal}")
    result.intact = result.ok or not same_code
    if result.intact and not result.ok:
        result.differences, result.problems = result.problems, [_other_version(run, reserve)]
        result.notes += result.differences[:1] if reserve is None else []


def _other_version(run: Run, reserve: float | None) -> str:
    made = run.manifest["versions"]
    pins = [f"{name}=={made[name]}" for name in made if name not in ("runoff", "python", "code")]
    published, size = portfolio_total(run.tables, "reserve"), ""
    if published is not None and reserve is not None:
        size = f" (reserve {published:,.2f} then, {reserve:,.2f} now)"
    return (
        "Intact, but made by another version: every file matches its hash, and this version's "
        f"tables differ{size}.\n"
        f"To reproduce it, make a new environment of Python {made['python']}, and in a copy of "
        f"the source of runoff {made['runoff']}, run:\n"
        f"  {command_line('pip', 'install', '.', *pins)}\n"
        f"  {command_line('runoff', 'verify', run.run_dir)}"
    )


def _reproduce(run: Run, found: list[Path], result: Verification) -> Tables:
    # Here and now, without the cache and without the cluster that the run may have used.
    settings = load_settings(overrides=run.manifest["settings"] | {"execution": {}})
    previous, first = (
        _beside(run, run.manifest["previous_run"]),
        run.manifest.get("first_published"),
    )
    opened = run.manifest.get("openings", {})
    openings = {period: one for period, name in opened.items() if (one := _beside(run, name))}
    first = date.fromisoformat(first) if first else None
    today = date.fromisoformat(run.manifest["today"])
    with working_folder() as workdir, progress_bar() as progress:
        inputs = _as_they_were(run.manifest["inputs"], found, workdir)
        book, segments = read(Request(inputs, settings), workdir)
        with Runtime(settings.execution, progress=progress) as runtime:
            book = replace(book, sources=run.manifest["inputs"])
            results = calculate(
                book, segments, settings, runtime, review=Review.held_by(run.tables)
            )
            since: dict[str, Any] = {"first_published": first, "openings": openings}
            raised = passed_over_alerts(run.manifest.get("passed_over", {}))
            changes = close(results, previous, today, runtime, **since, raised=raised)

    skipped: set[str] = set()
    if (earlier := run.manifest["previous_run"]) and not previous:
        result.notes.append(f"Changes are not reproduced: there is no intact {earlier} beside it.")
        skipped |= changes.keys() - set(TABLES_OF_REVIEW)
    elif len(openings) < len(opened):
        result.notes.append("The movements are not reproduced: an opening run is not beside it.")
        skipped.add("movements")
    tables = merged(results.tables, changes)

    if erasure := erasure_of(run.run_dir):
        skipped |= {name.removesuffix(".parquet") for name in erasure.files}
    for name in (name for name in run.tables if name not in skipped):
        if name not in tables:
            result.notes.append(f"This version does not make the table {name}.")
        elif difference := _difference(*(_comparable(t[name]) for t in (run.tables, tables))):
            result.problems.append(f"{name}.parquet is not reproduced: {difference}.")
        else:
            result.reproduced.append(name)
    return tables


def _comparable(table: pa.Table) -> pa.Table:
    """Without findings on files that were not read, since those were not kept either."""
    if "check" not in table.column_names:
        return table
    return table.filter(pc.field("check").is_null() | (pc.field("check") != "file_not_read"))


def _difference(published: pa.Table, again: pa.Table) -> str | None:
    if len(published) != len(again):
        return f"it has {len(published)} rows, and now there are {len(again)}"
    for name in published.column_names:
        if name not in again.column_names:
            return f"there is now no column {name}"
        if published[name].equals(again[name]):
            continue
        then, now = published[name].to_numpy(), again[name].to_numpy()
        if pa.types.is_floating(published[name].type):
            same = np.isclose(now, then, rtol=TOLERANCE, atol=0, equal_nan=True)
        elif pa.types.is_string(published[name].type):
            # Release 0.1.0 masked a reason's tokens in the manifest, but not in the tables.
            same = np.array([redact(a) == redact(b) for a, b in zip(then, now, strict=True)])
        else:
            same = (then == now) | ((then != then) & (now != now))
        if not same.all():
            row = int(same.argmin())
            return f"{name} in row {row + 1} is {then[row]}, and now comes to {now[row]}"
    return None
