"""The store: runs that appear whole or not at all, and never change.

STORE/RUN_ID/      a published run
STORE/LATEST       the id of the newest run at the latest valuation date
STORE/.inputs/     a copy of each input file, under its hash
STORE/.staging-*/  a run on its way in
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from ...data_contracts.errors import Refused
from .files import copy_sealed, scratch, sha256, sync
from .run import MANIFEST, MANIFEST_HASH, Run, enclosing_run

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)
POINTER = "LATEST"
_INPUTS = ".inputs"
_HEADLINE = (
    *("run_dir", "run_id", "valuation", "created", "previous_run", "supersedes"),
    *("segments", "segments_reserved", "paid", "reserve", "alerts"),
)


class Store:
    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()

    def runs(self) -> list[Run]:
        """By valuation date, then by when they were made."""
        runs = []
        for manifest in self.path.glob(f"[!.]*/{MANIFEST}"):
            try:
                runs.append(Run(manifest.parent))
            except (Refused, PermissionError) as error:
                logger.warning("Passing over a run. %s", error)
        return sorted(runs, key=_order)

    def latest(self) -> Run | None:
        """An older run never stands in for one that the pointer names and that cannot be read."""
        pointer = self.path / POINTER
        if pointer.is_file():
            named = self.path / pointer.read_text(errors="replace").strip()
            if named.is_dir() and named != self.path:
                Run(named)
            else:
                logger.warning("%s names %s, which is not in the store.", pointer, named.name)
        return next(reversed(self.runs()), None)

    def kept_input(self, source: dict[str, Any]) -> Path:
        """Where the store's copy of an input is, if it has one."""
        return self.path / _INPUTS / _kept_name(source)

    def check_usable(self) -> None:
        if inside := enclosing_run(self.path):
            raise Refused(f"{inside} is a published run. Publish to the folder that holds it.")
        nearest = next(path for path in (self.path, *self.path.parents) if path.exists())
        if not nearest.is_dir():
            raise Refused(f"Runs cannot be published to {self.path}: {nearest} is a file.")

    @contextmanager
    def staging(self) -> Iterator["Staging"]:
        self.path.mkdir(parents=True, exist_ok=True)
        with scratch(self.path, ".staging-") as folder:
            yield Staging(self, folder)


class Staging:
    """A hidden folder inside the store, from which one rename publishes a run."""

    def __init__(self, store: Store, folder: Path) -> None:
        self._store, self._folder = store, folder

    def keep_inputs(self, sources: list[dict[str, Any]]) -> None:
        """Copy the input files that the store does not hold yet."""
        for source in sources:
            kept = self._store.kept_input(source)
            if source.get("snapshot") or (kept.exists() and sha256(kept) == source["sha256"]):
                continue
            copy = self._folder / _INPUTS / _kept_name(source)
            if copy_sealed(Path(source["path"]), copy) != source["sha256"]:
                raise OSError(f"{source['path']} changed while it was being read. Run again.")

    def commit(self, finished: Path) -> Run:
        """Publish a finished run folder. It is safe to try again after an error."""
        run, store = Run(finished), self._store
        staged, target = self._folder / "run", store.path / run.run_id
        files = [path for path in finished.rglob("*") if path.is_file()]
        for path in sorted(files, key=lambda path: path.name == MANIFEST):
            copy_sealed(path, staged / path.relative_to(finished))
        sync(staged)

        with FileLock(store.path / ".lock", mode=0o666):
            # Whatever needs disk space comes before the rename that makes the run visible.
            pointer = self._folder / POINTER
            pointer.write_text(max([*store.runs(), run], key=_order).run_id + "\n")
            sync(pointer)
            for copy in self._folder.glob(f"{_INPUTS}/*/*"):
                kept = store.path / copy.relative_to(self._folder)
                kept.parent.mkdir(parents=True, exist_ok=True)
                copy.replace(kept)
            if not target.exists():
                staged.rename(target)
            pointer.replace(store.path / POINTER)
            sync(store.path)
        return Run(target)


def open_run(path: str | PathLike[str] = "runs") -> Run:
    """Open a published run by its folder, or the latest run of a store."""
    path = Path(path).expanduser()
    if (path / MANIFEST).exists() or (path / MANIFEST_HASH).exists():
        return Run(path)
    if run := Store(path.parent if path.name == POINTER else path).latest():
        return run
    raise Refused(f"{path} is neither a published run nor a store that holds one.")


def history(store: str | PathLike[str] = "runs") -> "pd.DataFrame":
    """One row for each run in a store, by valuation date and then by when it was made."""
    import pandas as pd

    rows = [run.headline for run in Store(store).runs()]
    return pd.DataFrame(rows, columns=None if rows else list(_HEADLINE))


def _order(run: Run) -> tuple[Any, ...]:
    return run.valuation, run.created, run.run_id


def _kept_name(source: dict[str, Any]) -> Path:
    return Path(source["sha256"], Path(source["path"]).name)
