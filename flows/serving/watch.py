"""Noticing new input, and not reading it while it is being copied."""

import glob
import os
import signal
import sys
import time
from pathlib import Path

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_folder, is_local, locate
from ...tasks.ingest import resolve_files
from ...tasks.store.files import sha256
from ...tasks.store.store import Store
from ..config.request import Request

Listing = dict[Path, tuple[int, float, float]]
"""Each file's size, and when its content and its entry last changed. An object has no entry."""
_SHARING_VIOLATION = 32


class Watcher:
    """Polled, since change notices do not cross network drives."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._settle_seconds = request.settings.schedule.settle_seconds
        self.poll_seconds = min(self._settle_seconds / 4, 5)
        self._listing: Listing = {}
        self._since = time.monotonic()
        self._handled: Listing = {}
        self._hashes: set[str] | None = None
        self._delivered: set[str] = set()
        self._lost_since: float | None = None

    def lost(self) -> str | None:
        """Why the input cannot be reached, once that has lasted as long as a delivery may take."""
        named = (given for given in self._request.inputs if isinstance(given, str))
        cause = next(filter(None, map(self._fault, named)), None)
        if not cause or self._lost_since is None:
            self._lost_since = time.monotonic() if cause else None
            return None
        return cause if time.monotonic() - self._lost_since >= self._settle_seconds else None

    @property
    def is_reachable(self) -> bool:
        """When `lost` last looked."""
        return self._lost_since is None

    def _fault(self, given: str) -> str | None:
        """A file that is yet to be delivered for the first time is no fault."""
        try:
            if files := resolve_files([given]):
                self._delivered.add(given)
                for path in files:
                    path.open("rb").close()
                return None
            path = locate(given)
            places = (path, *path.parents)[bool(path.suffix) and not is_folder(path) :]
            folder = next(place for place in places if not glob.has_magic(str(place)))
            if is_local(folder):  # A pattern finds nothing where it may not look.
                os.scandir(folder).close()
        except (Refused, OSError) as error:
            return f"{given} cannot be read: {error}"
        # A drive that is unmounted leaves an empty folder.
        return f"{given} no longer holds or matches any file" if given in self._delivered else None

    def settled(self) -> Listing | None:
        """The files, if they have stood still for long enough and none is open for writing."""
        listing = list_input(self._request)
        if listing != self._listing or any(map(_open_for_writing, listing)):
            self._listing, self._since = listing, time.monotonic()
        return listing if time.monotonic() - self._since >= self._settle_seconds else None

    def has_news(self) -> bool:
        """True once for each settled change of content, also one made before watching began."""
        listing = self.settled()
        if not listing or listing == self._handled:
            return False
        try:
            hashes = {sha256(path) for path in listing if path.suffix.lower() != ".sql"}
        except OSError:
            return False
        known = self._last_published() if self._hashes is None else self._hashes
        self._handled, self._hashes = listing, hashes
        return hashes != known

    def _last_published(self) -> set[str]:
        runs = sorted(Store(self._request.store).runs(), key=lambda run: run.created)
        sources = runs[-1].manifest["inputs"] if runs else []
        return {source["sha256"] for source in sources if not source.get("snapshot")}


def wait_until_settled(request: Request) -> None:
    """Return at once if the input is old, or else when it has stood still."""
    watcher, listing = Watcher(request), list_input(request)
    changed = max((entry or content for _, content, entry in listing.values()), default=0)
    # Windows does not record when an entry changed, and a copy keeps the time of its original.
    old = sys.platform != "win32" and (
        time.time() - changed >= request.settings.schedule.settle_seconds
    )
    if old and not any(map(_open_for_writing, listing)):
        return
    while watcher.settled() is None:
        time.sleep(watcher.poll_seconds)


def list_input(request: Request) -> Listing:
    try:
        found = {path: path.stat() for path in resolve_files(request.inputs)}
    except (Refused, OSError):
        return {}  # Not there yet, or being replaced.
    return {path: (s.st_size, s.st_mtime, s.st_ctime) for path, s in found.items()}


def _open_for_writing(path: Path) -> bool:
    """Catches a copy that has stalled. macOS has no way to tell, and objects appear whole."""
    return is_local(path) and (_refused_a_lease(path) or _refused_sole_reading(path))


def _refused_sole_reading(path: Path) -> bool:
    """On Windows, a file that has a writer cannot be opened on terms that exclude writers."""
    if sys.platform == "win32":
        import _winapi as windows

        share_with_readers = 1
        try:
            how = (windows.GENERIC_READ, share_with_readers, 0, windows.OPEN_EXISTING, 0, 0)
            windows.CloseHandle(windows.CreateFile(str(path), *how))
        except OSError as error:
            return error.winerror == _SHARING_VIOLATION
    return False


def _refused_a_lease(path: Path) -> bool:
    """Linux grants no read lease on a file that has a writer."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            # A writer who comes during the lease signals us. The default signal would be fatal.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return True
    except OSError:
        pass  # Someone else's file, or a file system without leases.
    return False
