"""Publishing to object storage, which has no renames and no locks.

Each object appears whole, and a run is not there until its manifest is, so that is written last.
"""

import secrets
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from ...data_contracts.locations import is_file, reaching
from .files import scratch
from .run import MANIFEST, Run
from .staging import POINTER, STAGING, Staging, published_runs, refuse_inside_run, run_files

_ABANDONED_SECONDS = 24 * 3600


class BucketStaging(Staging):
    """While a run is uploaded, an empty object `.staging-RUN_ID` marks it as unfinished."""

    @classmethod
    def check(cls, store: Path, *, keep_inputs: bool) -> None:
        probe = store / f"{STAGING}{secrets.token_hex(6)}"
        with reaching(store):
            refuse_inside_run(store)
            probe.write_bytes(b"")
            list(store.iterdir())
        with suppress(PermissionError):  # A bucket may forbid deleting.
            probe.unlink()

    @classmethod
    @contextmanager
    def opened(cls, store: Path) -> Iterator[Staging]:
        with scratch(Path(tempfile.gettempdir()), "runoff-staging-") as folder:
            yield cls(store, folder)

    def commit(self, finished: Path) -> Run:
        run_id = Run(finished).run_id
        target, mark = self._store / run_id, self._store / f"{STAGING}{run_id}"
        with reaching(self._store):
            if not is_file(target / MANIFEST):
                mark.write_bytes(b"")
                for kept, copy in self._inputs.items():
                    _upload(copy, kept)
                for name in run_files(finished):
                    _upload(finished / name, target / name.as_posix())
            self._point_at_latest()
            published = Run(target)
        with suppress(Exception):  # The run is published, and the next one tidies up again.
            mark.unlink(missing_ok=True)
            self._remove_abandoned()
        return published

    def put(self, target: Path, content: bytes) -> None:
        with reaching(self._store):
            target.write_bytes(content)

    def _holds(self, kept: Path, digest: str) -> bool:
        """Without a download: objects appear whole, and `verify` checks the hash."""
        return is_file(kept)

    def _point_at_latest(self) -> None:
        """Whoever writes the pointer last looks again afterwards, so it ends at the latest run."""
        written = None
        while (latest := published_runs(self._store)[-1].run_id) != written:
            (self._store / POINTER).write_bytes(f"{latest}\n".encode())
            written = latest

    def _remove_abandoned(self) -> None:
        for mark in self._store.iterdir():
            run_id = mark.name.removeprefix(STAGING)
            if run_id in ("", mark.name) or time.time() - mark.stat().st_mtime < _ABANDONED_SECONDS:
                continue
            if not is_file(self._store / run_id / MANIFEST):
                for path in list((self._store / run_id).rglob("*")):
                    if path.is_file():
                        path.unlink()
            mark.unlink()


def _upload(file: Path, target: Path) -> None:
    remote = cast(Any, target)
    remote.fs.put_file(str(file), remote.path)
