"""Publishing to a folder, which colleagues may share.

Whatever is made in the store takes the group and the permissions of the store's own folder.
"""

import os
import secrets
import shlex
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from ...data_contracts.errors import Refused
from .files import copy_to_disk, move, remove_tree, scratch, sync_folder, write_to_disk
from .run import Run
from .staging import (
    INPUTS,
    POINTER,
    STAGING,
    Staging,
    latest_id,
    refuse_inside_run,
    run_files,
)

_LOCK = ".lock"
_READ, _READ_WRITE, _EVERYTHING = 0o444, 0o666, 0o3777


class FolderStaging(Staging):
    """A hidden folder inside the store, from which one rename publishes a run."""

    @classmethod
    def check(cls, store: Path, kms_key: str | None, *, keep_inputs: bool) -> None:
        try:
            refuse_inside_run(store)
            nearest = next(path for path in (store, *store.parents) if path.exists())
        except PermissionError as error:
            raise Refused(f"Runs cannot be published to {store}: {error.strerror}.") from None
        except StopIteration:
            raise Refused(f"Runs cannot be published to {store}: there is no such drive.") from None
        if not nearest.is_dir():
            raise Refused(f"Runs cannot be published to {store}: {nearest} is a file.")
        _check_writable(store, nearest)
        if keep_inputs and (store / INPUTS).exists():
            _check_writable(store, store / INPUTS)
        if _only_its_owner_may_replace(store / POINTER):
            raise Refused(
                f"Runs cannot be published to {store}: its sticky bit keeps you from replacing "
                f"{POINTER}. Its owner can clear that with: chmod -t {shlex.quote(str(store))}"
            )

    @classmethod
    @contextmanager
    def opened(cls, store: Path, kms_key: str | None) -> Iterator[Staging]:
        store.mkdir(parents=True, exist_ok=True)
        with scratch(store, STAGING) as folder:
            yield cls(store, folder)

    def commit(self, finished: Path) -> Run:
        run, store = Run(finished), self._store
        staged, target = self._folder / "run", store / run.run_id
        remove_tree(staged)
        for name in run_files(finished):
            self._make_folder((staged / name).parent)
            copy_to_disk(finished / name, staged / name)
            self._share(staged / name, _READ)
        sync_folder(staged)

        with FileLock(store / _LOCK, mode=_READ_WRITE):
            # Whatever needs disk space comes before the rename that makes the run visible.
            pointer = self._draft(POINTER, f"{latest_id(store, run)}\n".encode())
            self._keep_pruned()
            self._move_inputs()
            if not target.exists():
                move(staged, target)
            with suppress(OSError):
                move(pointer, store / POINTER)
            sync_folder(store)
        return Run(target)

    def point_at_latest(self) -> None:
        with FileLock(self._store / _LOCK, mode=_READ_WRITE):
            self.put(self._store / POINTER, f"{latest_id(self._store)}\n".encode())

    def put(self, target: Path, content: bytes, *, read_only: bool = False) -> None:
        self._make_folder(target.parent)
        draft = self._draft("record", content)
        if read_only:
            self._share(draft, _READ)
        move(draft, target)
        sync_folder(target.parent)

    def remove(self, target: Path) -> None:
        if target.exists():
            (aside := self._folder / secrets.token_hex(6)).mkdir()
            move(target, aside / "gone")
            sync_folder(target.parent)
            remove_tree(aside)
            if aside.exists():
                raise PermissionError(f"some of it is left in {aside}")

    def _draft(self, name: str, content: bytes) -> Path:
        write_to_disk(self._folder / name, content)
        self._share(self._folder / name, _READ_WRITE)
        return self._folder / name

    def _move_inputs(self) -> None:
        self._share(self._store / INPUTS, _EVERYTHING)  # The store may have been shared since.
        for kept, copy in list(self._inputs.items()):
            self._make_folder(kept.parent)
            self._share(copy, _READ & copy.stat().st_mode)
            move(copy, kept)
            del self._inputs[kept]

    def _make_folder(self, folder: Path) -> None:
        if not folder.is_dir():
            self._make_folder(folder.parent)
            folder.mkdir(exist_ok=True)
            self._share(folder, _EVERYTHING)

    def _share(self, path: Path, most: int) -> None:
        """Give `path` the store's group, and those of its permissions that are in `most`."""
        store = self._store.stat()
        # A colleague's folder is not ours to change, and some network drives have no modes.
        with suppress(OSError):
            mode = (store.st_mode | stat.S_IRWXU) & most
            if not store.st_mode & stat.S_IWOTH:  # Outsiders get no more than the umask allows.
                mode &= path.stat().st_mode | ~stat.S_IRWXO
            if sys.platform != "win32":
                try:
                    os.chown(path, -1, store.st_gid)
                except OSError:  # The store's group is not ours, so its rights are not either.
                    mode &= path.stat().st_mode | ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
            path.chmod(mode)


def _check_writable(store: Path, folder: Path) -> None:
    """By trying, as modes do not tell the whole story on Windows and on network drives."""
    probe = folder / f"{STAGING}{secrets.token_hex(6)}"
    try:
        probe.mkdir()
        probe.rmdir()
    except OSError as error:
        cure = "Choose another --out, or ask its owner to let you write there."
        if folder.name == INPUTS and sys.platform != "win32":
            quoted, model = shlex.quote(str(folder)), store.stat()
            mode = model.st_mode & _EVERYTHING
            share = f"chgrp {model.st_gid} {quoted} && chmod {mode:o} {quoted}"
            cure = f"Its owner can share it by publishing one run, or with: {share}"
        raise Refused(
            f"Runs cannot be published to {store}: {folder} cannot be written to "
            f"({error.strerror}). {cure}"
        ) from None


def _only_its_owner_may_replace(file: Path) -> bool:
    if sys.platform == "win32" or not file.exists():
        return False
    folder = file.parent.stat()
    allowed = (0, folder.st_uid, file.stat().st_uid)
    return bool(folder.st_mode & stat.S_ISVTX) and os.geteuid() not in allowed
