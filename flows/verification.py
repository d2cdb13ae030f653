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

from ..data_contracts.errors import Refused
from ..tasks.runtime.runtime import Runtime
from ..tasks.store.files import sha256
from ..tasks.store.run import Damaged, Run
from ..tasks.store.store import Store, open_run
from ..tasks.version import versions
from .config.request import Request
from .folders import working_folder
from .pipeline import calculate, read, review
from .progress import progress_bar
from .settings_file import load_settings

TOLERANCE = 1e-9
"""Relative. On the same machine and versions, figures agree to the last bit."""


@dataclass
class Verification:
    run_dir: Path
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reproduced: list[str] = field(default_factory=list)
    """The tables that were made again and agree."""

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
    """
    try:
        run = open_run(run_dir)
    except Damaged as error:
        return Verification(error.run_dir, [str(error)])
    result = Verification(run.run_dir, run.changes())
    if hashes_only or not result.ok:
        return result
    offered = [Path(path) for path in inputs]
    sources = run.manifest["inputs"]
    found = [_find_input(run, source, offered) for source in sources]
    result.problems += [
        f"The input {source['path']} has changed or gone, and the store has no intact copy. "
        f"Give the file whose SHA-256 is {source['sha256']} with --input."
        for source, path in zip(sources, found, strict=True)
        if path is None
    ]
    if result.ok:
        _reproduce(run, [path for path in found if path], result)
    return result


def _find_input(run: Run, source: dict[str, Any], offered: list[Path]) -> Path | None:
    if snapshot := source.get("snapshot"):
        return run.run_dir / snapshot
    places = (Path(source["path"]), Store(run.run_dir.parent).kept_input(source), *offered)
    return next((p for p in places if p.is_file() and sha256(p) == source["sha256"]), None)


def _as_they_were(sources: list[dict[str, Any]], found: list[Path], workdir: Path) -> list[Path]:
    """The files under their old names, since a name can give a segment or a measure."""
    pairs = list(zip(sources, found, strict=True))
    if all(source.get("snapshot") or path == Path(source["path"]) for source, path in pairs):
        return found
    inputs = []
    for source, path in pairs:
        # A snapshot holds its own name.
        parts = (part for part in Path(source["path"]).parts[1:] if part != "..")
        copy = path if source.get("snapshot") else workdir.joinpath("as-read", *parts)
        if copy != path:
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        inputs.append(copy)
    return inputs


def _previous(run: Run) -> Run | None:
    """The run that it was compared with, if that is beside it and intact."""
    if earlier := run.manifest["previous_run"]:
        with suppress(Refused):
            if not (found := Run(run.run_dir.parent / earlier)).changes(".parquet"):
                return found
    return None


def _reproduce(run: Run, found: list[Path], result: Verification) -> None:
    now = versions()
    result.notes += [
        f"It was made with {name} {then}; this is {now[name]}."
        for name, then in run.manifest["versions"].items()
        if now.get(name, then) != then
    ]
    # Here and now, without the cache and without the cluster that the run may have used.
    settings = load_settings(overrides=run.manifest["settings"] | {"execution": {}})
    previous, repeated = _previous(run), run.manifest["supersedes"] is not None
    today = date.fromisoformat(run.manifest["today"])
    with working_folder() as workdir, progress_bar() as progress:
        inputs = _as_they_were(run.manifest["inputs"], found, workdir)
        book, segments = read(Request(inputs, settings), workdir)
        with Runtime(settings.execution, progress=progress) as runtime:
            tables = calculate(book, segments, settings, runtime).tables
            book = replace(book, sources=run.manifest["inputs"])
            changes = review(book, tables, previous, settings, today, runtime, repeated=repeated)

    skipped: set[str] = set()
    if (earlier := run.manifest["previous_run"]) and not previous:
        result.notes.append(f"Changes are not reproduced: there is no intact {earlier} beside it.")
        skipped |= changes.keys()
    tables |= changes

    for name in (name for name in run.tables if name not in skipped):
        if name not in tables:
            result.notes.append(f"This version does not make the table {name}.")
        elif difference := _difference(run.tables[name], tables[name]):
            result.problems.append(f"{name}.parquet is not reproduced: {difference}.")
        else:
            result.reproduced.append(name)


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
        else:
            same = (then == now) | ((then != then) & (now != now))
        if not same.all():
            row = int(same.argmin())
            return f"{name} in row {row + 1} is {then[row]}, and now comes to {now[row]}"
    return None
