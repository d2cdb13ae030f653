"""The store: runs that appear whole or not at all, and whose figures never change.

STORE/RUN_ID/           a published run
STORE/LATEST            the id of the newest run at the latest valuation date
STORE/.inputs/          a copy of each input file, under its hash
STORE/.records/RUN_ID/  small files about a run, added after it was published
STORE/.staging-*        a run on its way in
"""

import hashlib
import logging
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from platformdirs import user_cache_path

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_file, is_local, locate
from .approvals import approvals
from .bucket import BucketStaging
from .folder import FolderStaging
from .run import MANIFEST, MANIFEST_HASH, Run
from .staging import POINTER, RECORDS, Staging, kept_input, latest_id, survey

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)
_PLAIN_NAME = re.compile(r"\w[\w.-]*")
_HEADLINE = (
    *("run_dir", "run_id", "valuation", "created", "previous_run", "supersedes"),
    *("segments", "segments_reserved", "paid", "reserve", "alerts", "ultimate"),
    *("approved_by", "approved_at"),
)


class Store:
    """A folder, or a prefix in object storage, where what is written may need a `kms_key`."""

    def __init__(self, path: str | PathLike[str], kms_key: str | None = None) -> None:
        self.path, self._kms_key = locate(path), kms_key
        self._staging = FolderStaging if is_local(self.path) else BucketStaging

    @property
    def cache_home(self) -> Path:
        """The local folder under which this store's fits are cached."""
        if is_local(self.path):
            return self.path
        name = hashlib.sha256(str(self.path).encode()).hexdigest()[:12]
        return user_cache_path("runoff", appauthor=False) / name

    def runs(self) -> list[Run]:
        """By valuation date, then by when they were made."""
        return survey(self.path)[0]

    def published_by(self, flow_run: object) -> Run | None:
        made = (run for run in self.runs() if run.manifest.get("flow_run_id") == str(flow_run))
        return max(made, key=lambda run: run.created, default=None)

    def mend_pointer(self, published: Run) -> None:
        """Raises the error that keeps the pointer from naming the latest run, if it does not."""
        pointer = self.path / POINTER
        named = pointer.read_text("utf-8", errors="replace").strip() if is_file(pointer) else None
        if named != published.run_id and named != latest_id(self.path):
            with self.amending() as staging:
                staging.point_at_latest()

    def headlines(self) -> list[dict[str, Any]]:
        """Each run's headline, with who has approved it and when."""
        rows = []
        for run in self.runs():
            signed = approvals(self, run)
            approved = {
                "approved_by": ", ".join(dict.fromkeys(one.by for one in signed)) or None,
                "approved_at": signed[-1].at if signed else None,
                "approvals": [one._asdict() for one in signed],
            }
            rows.append(run.headline | approved)
        return rows

    def latest(self) -> Run | None:
        """An older run never stands in for one that the pointer names and that cannot be read."""
        pointer = self.path / POINTER
        if is_file(pointer):
            name = pointer.read_text("utf-8", errors="replace").strip()
            if name and (self.path / name).is_dir():
                Run(self.path / name)
            else:
                logger.warning("%s names %s, which is not in the store.", pointer, name)
        return next(reversed(self.runs()), None)

    def kept_input(self, source: dict[str, Any]) -> Path:
        """Where the store's copy of an input is, if it has one."""
        return kept_input(self.path, source)

    def check_usable(self, *, keep_inputs: bool = True) -> None:
        """Refuse now what would stop a finished run from being published."""
        self._staging.check(self.path, self._kms_key, keep_inputs=keep_inputs)

    @contextmanager
    def staging(self) -> Iterator[Staging]:
        with self._staging.opened(self.path, self._kms_key) as staging:
            yield staging

    def amending(self) -> AbstractContextManager[Staging]:
        """For changes to what is published, which need no settings: the newest run has the key."""
        if not (self._kms_key or is_local(self.path)) and (runs := self.runs()):
            settings = max(runs, key=lambda run: run.created).manifest.get("settings", {})
            self._kms_key = settings.get("execution", {}).get("kms_key")
        return self.staging()

    def add_record(self, run_id: str, name: str, content: bytes) -> Path:
        """Keep a small file beside a run. It appears whole, and replaces one of the same name."""
        if not (_PLAIN_NAME.fullmatch(run_id) and _PLAIN_NAME.fullmatch(name)):
            raise ValueError(f"{run_id!r} and {name!r} must be plain file names.")
        target = self.path / RECORDS / run_id / name
        with self.amending() as staging:
            staging.put(target, content)
        return target

    def is_signed(self, run_id: str) -> bool:
        """Whether it has the record of an approval, even one that no longer counts."""
        return any(path.name.startswith("approval-") for path in self.records(run_id))

    def records(self, run_id: str) -> list[Path]:
        """The files that `add_record` has kept beside a run, by name."""
        with suppress(FileNotFoundError, NotADirectoryError):
            return sorted((self.path / RECORDS / run_id).iterdir())
        return []


def open_run(path: str | PathLike[str] = "runs") -> Run:
    """Open a published run by its folder, or the latest run of a store."""
    path = locate(path)
    if is_file(path / MANIFEST) or is_file(path / MANIFEST_HASH):
        return Run(path)
    if run := Store(path.parent if path.name == POINTER else path).latest():
        return run
    raise Refused(f"{path} is neither a published run nor a store that holds one.")


def history(store: str | PathLike[str] = "runs") -> "pd.DataFrame":
    """One row for each run in a store, by valuation date and then by when it was made."""
    import pandas as pd

    return pd.DataFrame(Store(store).headlines(), columns=list(_HEADLINE))
