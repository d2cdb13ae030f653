"""Hashing, reading, durable writing, and working folders that do not outlive their run."""

import hashlib
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from ...data_contracts.locations import is_local, read_bytes

_LOCK = "in-use.lock"
_GRACE_SECONDS = 60
_BLOCK_BYTES = 2**20
_IN_USE = {5, 32, 33}
"""Windows' errors for a file that another program, such as a virus scanner, has open."""
_WAITS = (0.05, 0.1, 0.2, 0.5, 1, 2, 5)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def parquet_file(path: Path, **options: Any) -> Iterator[pq.ParquetFile]:
    """Through a native file: Arrow's threads can abort an exiting process over a Python one."""
    if is_local(path):
        file = pa.OSFile(os.fsencode(path))
    else:
        content = pa.BufferOutputStream()
        content.write(read_bytes(path))
        file = pa.BufferReader(content.getvalue())
    with file:
        yield pq.ParquetFile(file, **options)


def read_table(path: Path, **options: Any) -> pa.Table:
    with parquet_file(path, **options) as file:
        return file.read(use_threads=False)


def copy_to_disk(source: Path, target: Path) -> str:
    """Copy a file to disk, not just to its buffers. Returns its hash."""
    digest = hashlib.sha256()
    with source.open("rb") as reader, target.open("wb") as writer:
        while block := reader.read(_BLOCK_BYTES):
            digest.update(block)
            writer.write(block)
        _flush(writer)
    return digest.hexdigest()


def write_to_disk(target: Path, content: bytes) -> None:
    with target.open("wb") as writer:
        writer.write(content)
        _flush(writer)


def _flush(file: IO[bytes]) -> None:
    file.flush()
    _sync(file.fileno())


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # There, fsync leaves the data in the drive's own cache.
        import fcntl

        with suppress(OSError):  # Network drives do not offer it.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Flush a folder's entries. Windows offers no way to, and journals them instead."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def move(source: Path, target: Path) -> None:
    """Rename in one step, replacing a file that is there."""
    _insist(lambda: source.replace(target), target)


def remove_tree(folder: Path) -> None:
    """Remove as much of a folder as can be, with its read-only files."""

    def again(action: Callable[..., Any], path: str, error: Any) -> None:
        if action is os.unlink:
            with suppress(OSError):
                _insist(Path(path).unlink, Path(path))

    handler: dict[str, Any] = {"onexc" if sys.version_info >= (3, 12) else "onerror": again}
    shutil.rmtree(folder, **handler)


def _insist(action: Callable[[], object], path: Path) -> None:
    """Windows will not delete or replace a file that is read-only, or open in another program."""
    for wait in _WAITS:
        try:
            action()
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        with suppress(OSError):
            path.chmod(path.stat().st_mode | stat.S_IWRITE)
        time.sleep(wait)
    action()


@contextmanager
def scratch(parent: Path, prefix: str) -> Iterator[Path]:
    """A private folder, removed afterwards. Those that killed runs left behind go first."""
    for other in parent.glob(f"{prefix}*"):
        with suppress(OSError):  # which includes a lock that is held
            _remove_abandoned(other)
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    # On Windows 0o700 gives an owner-only ACL, which a run would keep when it is moved out.
    folder.mkdir(mode=0o777 if sys.platform == "win32" else 0o700)
    try:
        with FileLock(folder / _LOCK):
            (folder / "work").mkdir()
            yield folder / "work"
    finally:
        remove_tree(folder)


def _remove_abandoned(folder: Path) -> None:
    status = folder.lstat()
    if folder.is_symlink() or (os.name == "posix" and status.st_uid != os.getuid()):
        return
    # The owner locks before it makes `work`; without that, it may be about to.
    if (folder / "work").exists() or time.time() - status.st_mtime > _GRACE_SECONDS:
        with FileLock(folder / _LOCK, timeout=0):
            pass  # Windows could not delete the lock's file while it is held.
        remove_tree(folder)
