"""Where runoff's own Prefect servers keep their state: a private folder for each book.

The user's own Prefect database is never opened by them, so it is never migrated.
"""

import atexit
import hashlib
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_state_path

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_local


@dataclass(frozen=True)
class Home:
    folder: Path

    @classmethod
    def of(cls, store: Path) -> "Home":
        """A book is known by its store."""
        place = os.path.normcase(store.resolve()) if is_local(store) else str(store)
        label = "-".join(re.findall("[A-Za-z0-9]+", place)[-2:])[-30:]
        digest = hashlib.sha256(os.fsencode(place)).hexdigest()[:12]
        return cls(state_folder() / "books" / f"{label}-{digest}")

    @property
    def database(self) -> Path:
        return self.folder / "prefect.db"

    @property
    def was_served(self) -> bool:
        return (self.folder / "key").exists()

    def make(self) -> None:
        private_folder(self.folder.parent)
        private_folder(self.folder)

    def key(self) -> str:
        """The password of the book's lasting server. It is kept, so that links keep working."""
        self.make()
        file = self.folder / "key"
        with FileLock(self.folder / "key.lock"):
            file.touch(mode=0o600)
            if not file.read_text().strip():
                file.write_text(new_key())
            return file.read_text().strip()

    def serving_file(self, name: str | None) -> Path:
        """It holds the address of `runoff serve --name NAME`, and is touched while that runs."""
        return self.folder / f"serving-{hashlib.sha256(os.fsencode(name or '')).hexdigest()[:8]}"

    @contextmanager
    def serving(self, name: str | None) -> Iterator[None]:
        """Two processes that served one book would each publish every change of its input."""
        self.make()
        try:
            held = self._serving_lock(name).acquire()
        except Timeout:
            raise Refused(
                "Another `runoff serve` is already publishing to this store. Stop it, or give this "
                "book a store of its own with --out."
            ) from None
        with held:
            yield

    def serving_at(self, name: str | None) -> str | None:
        """The address of the book's lasting server, if it is running."""
        if not self.serving_file(name).exists():
            return None
        try:
            with self._serving_lock(name):
                return None
        except Timeout:
            return self.serving_file(name).read_text() or None

    def _serving_lock(self, name: str | None) -> FileLock:
        return FileLock(self.serving_file(name).with_suffix(".lock"), timeout=0)


def new_key() -> str:
    return secrets.token_hex(24)


def private_folder(folder: Path) -> Path:
    folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder


def state_folder() -> Path:
    if chosen := os.environ.get("RUNOFF_HOME"):
        return Path(chosen).expanduser().absolute()
    usual = user_state_path("runoff", appauthor=False)
    return usual if usual.is_absolute() and can_be_written(usual) else passing_folder()


def can_be_written(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


@cache
def passing_folder() -> Path:
    """For a container whose home is read-only. It lasts as long as this process."""
    folder = tempfile.mkdtemp(prefix="runoff-prefect-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
