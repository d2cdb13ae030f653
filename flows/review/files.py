"""The settings file on disk, and the unsaved work that is kept beside it."""

import logging
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from ...data_contracts.errors import Refused
from ...tasks.store.files import move, write_to_disk
from .draft import Change

logger = logging.getLogger(__name__)
FOLDER = ".runoff-review"


class Work(BaseModel):
    """What a review has beyond the settings file. None of it changes a figure."""

    settings_hash: str = ""
    """Of the file on which the changes were made."""
    changes: list[Change] = []
    undone: list[Change] = []
    reviewed: dict[str, str] = {}
    """By segment, a hash of its data and judgement when it was marked."""
    signable: dict[str, str] = {}
    """The same as a run would have them, for the store's record."""
    preparer: str = ""


class SettingsFile:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().absolute()
        self._folder = self.path.parent / FOLDER

    @contextmanager
    def held(self) -> Iterator[None]:
        """Two reviews of one file would overwrite each other's unsaved work."""
        lock = FileLock(self._folder / f"{self.path.name}.lock", timeout=0, thread_local=False)
        try:
            self._folder.mkdir(exist_ok=True)
            if not (ignore := self._folder / ".gitignore").exists():
                ignore.write_text("*\n")
            lock.acquire()
        except Timeout:
            raise Refused(
                f"{self.path} is open in another `runoff review`. End that one."
            ) from None
        except OSError as error:
            raise Refused(
                f"A review keeps unsaved work in {self._folder}, which cannot be written: "
                f"{error.strerror}. Name a settings file in a folder of yours with --config."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def read(self) -> str:
        """Empty if there is no file yet. Line ends stay as they are."""
        try:
            return self.path.read_bytes().decode(errors="replace")
        except FileNotFoundError:
            return ""
        except OSError as error:
            raise Refused(f"{self.path} cannot be read: {error.strerror}.") from None

    def require(self, text: str) -> None:
        if self.read() != text:
            raise Refused(
                f"{self.path.name} has been changed elsewhere. Load it again: your changes are "
                "kept, and made on top of it."
            )

    def write(self, text: str, *, over: str) -> None:
        """Whole or not at all, and only if the file still holds `over`."""
        target = self.path.resolve()
        with _drafted(target, text) as draft:
            with suppress(FileNotFoundError):
                target.open("r+b").close()  # A rename alone would replace a read-only file.
                shutil.copymode(target, draft)
            self.require(over)

    def kept_work(self, valuation: date) -> Work:
        path = self._work_file(valuation)
        try:
            return Work.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return Work()
        except ValidationError:
            move(path, aside := path.with_suffix(f".{secrets.token_hex(3)}.damaged"))
            logger.warning("The unsaved work cannot be read. It is set aside as %s.", aside)
            return Work()

    def keep_work(self, valuation: date, work: Work) -> None:
        with _drafted(self._work_file(valuation), work.model_dump_json()):
            pass

    def _work_file(self, valuation: date) -> Path:
        return self._folder / f"{self.path.name}-{valuation}.json"


@contextmanager
def _drafted(target: Path, text: str) -> Iterator[Path]:
    """A file that takes the place of `target` when the block ends."""
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        write_to_disk(draft, text.encode())
        yield draft
        move(draft, target)
    except OSError as error:
        raise Refused(f"{target} cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
