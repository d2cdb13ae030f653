"""Hashing, reading, durable writing, and working folders that do not outlive their run."""

import hashlib
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

_IN_USE = "in-use.lock"
_GRACE_SECONDS = 60


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_table(path: Path, **options: Any) -> pa.Table:
    """Through a native file: Arrow's threads can abort an exiting process over a Python one."""
    with pa.OSFile(os.fsencode(path)) as file:
        return pq.ParquetFile(file, **options).read(use_threads=False)


def copy_sealed(source: Path, target: Path) -> str:
    """Copy a file to disk, not just to its buffers, and make it read-only. Returns its hash."""
    digest = hashlib.sha256()
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    with source.open("rb") as reader, target.open("wb") as writer:
        while block := reader.read(2**20):
            digest.update(block)
            writer.write(block)
        writer.flush()
        os.fsync(writer.fileno())
    target.chmod(target.stat().st_mode & source.stat().st_mode & 0o444 | 0o400)
    return digest.hexdigest()


def sync(path: Path) -> None:
    """Flush a file, or a folder's entries, where the system allows it."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def scratch(parent: Path, prefix: str) -> Iterator[Path]:
    """A private folder, removed afterwards. Those that killed runs left behind go first."""
    for other in parent.glob(f"{prefix}*"):
        with suppress(OSError):  # which includes a lock that is held
            _remove_abandoned(other)
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    folder.mkdir(mode=0o700)
    try:
        with FileLock(folder / _IN_USE):
            (folder / "work").mkdir()
            yield folder / "work"
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _remove_abandoned(folder: Path) -> None:
    status = folder.lstat()
    if folder.is_symlink() or (os.name == "posix" and status.st_uid != os.getuid()):
        return
    # The owner locks before it makes `work`; without that, it may be about to.
    if (folder / "work").exists() or time.time() - status.st_mtime > _GRACE_SECONDS:
        with FileLock(folder / _IN_USE, timeout=0):
            shutil.rmtree(folder, ignore_errors=True)
