"""What publishing means in any store, and where things are in one."""

import logging
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_file, is_folder, is_local, locate, reaching
from .files import copy_to_disk, sha256
from .run import MANIFEST, Damaged, Run, enclosing_run, valuation_in

logger = logging.getLogger(__name__)
POINTER = "LATEST"
INPUTS = ".inputs"
QUERY_RESULT = "query.parquet"
RECORDS = ".records"
STAGING = ".staging-"
_LONGEST_PATH = 259
"""Windows' usual limit."""


class Staging(ABC):
    """One run's way into the store. Until `commit`, it is in a private local `folder`."""

    def __init__(self, store: Path, folder: Path, kms_key: str | None = None) -> None:
        self._store, self._folder, self._kms_key = store, folder, kms_key
        self._inputs: dict[Path, Path] = {}
        """The staged copies of inputs, by their place in the store."""
        self._sources: list[dict[str, Any]] = []

    @classmethod
    @abstractmethod
    def check(cls, store: Path, kms_key: str | None, *, keep_inputs: bool) -> None:
        """Refuse a store to which this user cannot publish."""

    @classmethod
    @abstractmethod
    def opened(cls, store: Path, kms_key: str | None) -> AbstractContextManager["Staging"]: ...

    @abstractmethod
    def commit(self, finished: Path) -> Run:
        """Publish a finished run folder. It is safe to try again after an error.

        Once its manifest is in, the run is published, even if the pointer cannot be moved.
        """

    @abstractmethod
    def point_at_latest(self) -> None:
        """Write the pointer afresh."""

    @abstractmethod
    def put(self, target: Path, content: bytes, *, read_only: bool = False) -> None:
        """Write a small file in the store, whole or not at all."""

    @abstractmethod
    def remove(self, target: Path) -> None:
        """Delete a file or a folder of the store, if it is there."""

    def remove_run(self, run_dir: Path) -> None:
        """It goes whole or not at all."""
        self.remove(run_dir)

    def keep_inputs(self, sources: list[dict[str, Any]]) -> None:
        """Copy the files and results of queries that the store does not hold yet."""
        self._sources = [source for source in sources if not is_frame(source)]
        for source in self._sources:
            if not self._holds(kept_input(self._store, source), source["sha256"]):
                self._copy(source)

    def _keep_pruned(self) -> None:
        """A copy that was in the store when the run began may have been pruned since."""
        for source in self._sources:
            kept = kept_input(self._store, source)
            if kept not in self._inputs and not is_file(kept):
                self._copy(source)

    def _copy(self, source: dict[str, Any]) -> None:
        original = locate(source.get("snapshot") or source["path"])
        copy = self._folder / f"input-{self._sources.index(source)}"
        if copy_to_disk(original, copy) != source["sha256"]:
            raise OSError(f"{source['path']} changed while it was being read. Run again.")
        # Whoever may not read the ledger may not read its copy.
        has_mode = is_local(original) and "query" not in source
        copy.chmod(original.stat().st_mode & 0o666 | 0o600 if has_mode else 0o666)
        self._inputs[kept_input(self._store, source)] = copy

    def _holds(self, kept: Path, digest: str) -> bool:
        try:
            return sha256(kept) == digest
        except PermissionError:
            return kept.exists()  # A colleague's copy of a file that only they may read.
        except FileNotFoundError:
            return False


def refuse_inside_run(store: Path) -> None:
    if inside := enclosing_run(store):
        raise Refused(f"{inside} is a published run. Publish to the folder that holds it.")


def is_frame(source: dict[str, Any]) -> bool:
    """A frame is kept in its run's folder, and any other input once for all runs."""
    return "snapshot" in source and "query" not in source


def kept_input(store: Path, source: dict[str, Any]) -> Path:
    """One copy serves every input with the same content, whatever its name."""
    folder = store / INPUTS / source["sha256"]
    name = QUERY_RESULT if "query" in source else Path(source["path"]).name
    if len(str(folder / name)) > _LONGEST_PATH:
        name = f"input{Path(name).suffix}"
    with suppress(FileNotFoundError, NotADirectoryError, PermissionError):
        names = sorted(path.name for path in folder.iterdir())
        name = names[0] if names and name not in names else name
    return folder / name


class Unreadable(NamedTuple):
    """A run whose manifest cannot be read. Its folder's name still says when it was valued."""

    run_id: str
    valuation: date
    cause: str


def survey(store: Path) -> tuple[list[Run], list[Unreadable]]:
    """The runs by valuation date, then by when they were made; and those that cannot be opened."""
    if not is_folder(store):
        return [], []
    with reaching(store):
        names = {path.name for path in store.iterdir()}
    runs, unreadable = [], []
    for name in sorted(name for name in names - {POINTER} if not name.startswith(".")):
        try:
            if is_file(store / name / MANIFEST):
                runs.append(Run(store / name))
            elif valuation_in(name) and f"{STAGING}{name}" not in names:  # Not being uploaded.
                raise Damaged(store / name, "missing.")
        except (Refused, PermissionError) as error:
            denied = f"{store / name / MANIFEST} cannot be read: access is denied."
            cause = str(error) if isinstance(error, Refused) else denied
            logger.warning("Passing over a run. %s", cause)
            if valuation := valuation_in(name):
                unreadable.append(Unreadable(name, valuation, cause))
    return sorted(runs, key=run_order), unreadable


def latest_id(store: Path, *coming: Run) -> str | None:
    """What the pointer should hold. An older run does not stand in for one that is unreadable."""
    runs, unreadable = survey(store)
    latest = max([*runs, *coming], key=run_order, default=None)
    later = [one.run_id for one in unreadable if not latest or one.valuation > latest.valuation]
    return later[-1] if later else latest.run_id if latest else None


def run_order(run: Run) -> tuple[Any, ...]:
    return run.valuation, run.created, run.run_id


def run_files(finished: Path) -> list[Path]:
    """From the run's folder. The manifest is last, since a folder that has one is a run."""
    files = (path.relative_to(finished) for path in finished.rglob("*") if path.is_file())
    return sorted(files, key=lambda path: (path == Path(MANIFEST), path))
