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

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_file, is_folder, reaching
from .files import scratch
from .run import MANIFEST, Run
from .staging import POINTER, STAGING, Staging, latest_id, refuse_inside_run, run_files

_ABANDONED_SECONDS = 24 * 3600


class BucketStaging(Staging):
    """While a run is uploaded, an empty object `.staging-RUN_ID` marks it as unfinished."""

    @classmethod
    def check(cls, store: Path, kms_key: str | None, *, keep_inputs: bool) -> None:
        probe = store / f"{STAGING}{secrets.token_hex(6)}"
        with reaching(store):
            refuse_inside_run(store)
            try:
                _write(probe, b"", kms_key)
            except PermissionError as error:
                cure = (
                    "leave to use execution.kms_key, which must be the key that the bucket demands"
                    if kms_key
                    else "execution.kms_key, if the bucket demands encryption with KMS"
                )
                raise Refused(
                    f"Runs cannot be published to {store}: {error}. It needs s3:PutObject on "
                    f"{store}/*, and {cure}."
                ) from None
            list(store.iterdir())
        with suppress(PermissionError):  # A bucket may forbid deleting.
            cast(Any, probe).fs.rm_file(str(probe))

    @classmethod
    @contextmanager
    def opened(cls, store: Path, kms_key: str | None) -> Iterator[Staging]:
        with scratch(Path(tempfile.gettempdir()), "runoff-staging-") as folder:
            yield cls(store, folder, kms_key)

    def commit(self, finished: Path) -> Run:
        run_id = Run(finished).run_id
        target, mark = self._store / run_id, self._store / f"{STAGING}{run_id}"
        with reaching(self._store):
            if not is_file(target / MANIFEST):
                self.put(mark, b"")
                self._keep_pruned()
                for kept, copy in self._inputs.items():
                    _upload(copy, kept, self._kms_key)
                for name in run_files(finished):
                    _upload(finished / name, target / name.as_posix(), self._kms_key)
            published = Run(target)
        with suppress(Exception):
            self.point_at_latest()
        with suppress(Exception):  # The run is published, and the next one tidies up again.
            self.remove(mark)
            self._remove_abandoned()
        return published

    def put(self, target: Path, content: bytes, *, read_only: bool = False) -> None:
        with reaching(self._store):
            _write(target, content, self._kms_key)

    def remove(self, target: Path) -> None:
        """Object by object, since a request to delete several reports no refusal."""
        fs, key = cast(Any, target).fs, cast(Any, target).path
        with reaching(self._store):
            for found in [key] if is_file(target) else fs.find(key) if is_folder(target) else ():
                fs.rm_file(found)

    def remove_run(self, run_dir: Path) -> None:
        mark = self._store / f"{STAGING}{run_dir.name}"
        self.put(mark, b"")
        for path in (run_dir / MANIFEST, run_dir, mark):
            self.remove(path)

    def _holds(self, kept: Path, digest: str) -> bool:
        """Without a download: objects appear whole, and `verify` checks the hash."""
        return is_file(kept)

    def point_at_latest(self) -> None:
        """Whoever writes the pointer last looks again afterwards, so it ends at the latest run."""
        written = None
        while (latest := latest_id(self._store)) != written:
            self.put(self._store / POINTER, f"{latest}\n".encode())
            written = latest

    def _remove_abandoned(self) -> None:
        for mark in self._store.iterdir():
            run_id = mark.name.removeprefix(STAGING)
            if run_id in ("", mark.name) or time.time() - mark.stat().st_mtime < _ABANDONED_SECONDS:
                continue
            if not is_file(self._store / run_id / MANIFEST):
                self.remove(self._store / run_id)
            self.remove(mark)


def _upload(file: Path, target: Any, kms_key: str | None) -> None:
    target.fs.put_file(str(file), target.path, **_encryption(kms_key))


def _write(target: Any, content: bytes, kms_key: str | None) -> None:
    target.fs.pipe_file(target.path, content, **_encryption(kms_key))


def _encryption(kms_key: str | None) -> dict[str, str]:
    return {"ServerSideEncryption": "aws:kms", "SSEKMSKeyId": kms_key} if kms_key else {}
