"""One review: the book, the draft of its settings, and what can be done with them."""

import difflib
import hashlib
import secrets
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...tasks.close.lineage import lineage
from ...tasks.runtime.runtime import Runtime
from ...tasks.store.approvals import account
from ...tasks.store.store import Store
from ..config.request import Request
from ..folders import working_folder
from ..pipeline import read_book
from ..signing import BESIDE_JUDGEMENT, digest, record_marks, sign
from .blends import Blends
from .draft import Change, Draft, Unchanged
from .effects import measuring
from .figures import BookFigures
from .files import SettingsFile, Work
from .last_time import LastTime
from .publishing import Publication
from .runs import Runs


class Session:
    """Hold `lock` for each call. `request` reads the settings file, and adds the options."""

    def __init__(
        self, file: SettingsFile, request: Callable[[], Request], runtime: Runtime
    ) -> None:
        self.file, self._request, self._runtime = file, request, runtime
        self.lock, self.version = threading.RLock(), 0
        self.options: list[str] = []
        """Those of the command that bear on the figures, which another run must be given too."""
        self.publication: Publication | None = None
        self.notice: str | None = None
        self._stack, self._started = ExitStack(), False
        self._load()

    def start(self) -> None:
        """The work in the background."""
        self._started = True
        self.blends.start()

    def close(self) -> None:
        if self.publication:
            self.publication.stop()
        self._stack.close()

    def reload(self) -> None:
        """Read the settings and the input again, and make the unsaved changes on top of them."""
        self._keep()
        self._load()
        self.notice = None
        self._changed()

    def _load(self) -> None:
        text = self.file.read()
        request = self._request()
        self.file.require(text)
        with ExitStack() as stack:
            book = read_book(request, stack.enter_context(working_folder()))
            store = Store(request.store)
            before = lineage(store, book, request.settings)
            draft = Draft(book, request.settings, text, before)
            work = self.file.kept_work(book.valuation)
            draft.restore(work.changes)
            draft.undone = work.undone
            last_time, runs = LastTime(before), Runs(store, book.valuation)
            blends = Blends(draft.segments, draft.settings, self._runtime, last_time, draft.review)
            stack.callback(blends.close)
            self._stack.close()
            self._stack = stack.pop_all()
        self.book, self.draft, self.blends, self.runs = book, draft, blends, runs
        self.last_time, self.edition = last_time, secrets.token_hex(4)
        self._reviewed, self.figures = work.reviewed, BookFigures(draft, blends)
        self.whole_of, self._signable, self.preparer = draft.whole_of, work.signable, work.preparer
        self.default_preparer = draft.settings.report.prepared_by or account()
        self._other_settings = draft.settings.model_dump_json(include=BESIDE_JUDGEMENT)
        if work.changes and work.settings_hash != _token(text):
            self.notice = (
                f"{self.file.path.name} has changed since your unsaved changes were made. They "
                "are now made on top of it."
            )
        if self._started:
            blends.start()

    @property
    def settings(self) -> Settings:
        return self.draft.settings

    @property
    def is_outdated(self) -> bool:
        """Whether the settings file has been changed elsewhere."""
        return self.file.read() != self.draft.text

    def make(self, change: Change) -> None:
        with measuring(change, self.draft, self.figures):
            self.draft.make(change)
            self.blends.update(self.draft.segments, self.draft.settings)
        self._changed()

    def make_instead(self, change: Change, of: str) -> None:
        """In place of an earlier change, whose reason it takes."""
        self.undo(of)
        try:
            self.make(change.model_copy(update={"reason": self.draft.undone[-1].reason}))
        except Unchanged:
            return
        except Refused:
            self.redo()
            raise

    def undo(self, change_id: str | None = None) -> None:
        undone = self.draft.undo(change_id)
        for change in (*self.draft.changes, undone):
            change.effect.before = None
        self._changed()

    def redo(self) -> None:
        self.draft.redo()
        self._changed()

    def explain(self, reasons: Mapping[str, str]) -> None:
        self.draft.explain(reasons)
        self._changed()

    def mark(self, name: str, reviewed: bool) -> None:
        self._reviewed.pop(name, None)
        if reviewed:
            self._reviewed[name] = self._fingerprint(name)
        self._signable.pop(name, None)
        self._share_marks([name])
        self._changed()

    def _share_marks(self, names: Iterable[str]) -> None:
        """With the store, where whoever approves a run will look for them."""
        settings = self.settings.model_dump(mode="json", by_alias=True)
        for name in (name for name in names if self.reviewed(name) == "yes"):
            parts = [part.name for part in self.book.parts[name]]
            self._signable[name] = digest(parts, self.book.tables["triangles"], settings)
        try:
            record_marks(
                self.runs.store, self.book.valuation, self.file.path, self._signable.values()
            )
        except OSError as error:
            self.notice = f"The store cannot be told which segments are reviewed: {error}"

    def reviewed(self, name: str) -> str | None:
        if name not in self._reviewed:
            return None
        return "yes" if self._reviewed[name] == self._fingerprint(name) else "changed"

    def _fingerprint(self, name: str) -> str:
        triangle = self.book.triangles[name]
        found = hashlib.sha256(repr((self.blends.keys[name], self._other_settings)).encode())
        for amounts in (triangle.paid, triangle.incurred, triangle.premium):
            found.update(b"" if amounts is None else amounts.tobytes())
        return found.hexdigest()

    def preview(self) -> tuple[list[str], str]:
        """What saving would change, and a token by which `save` knows that it was shown."""
        self.file.require(self.draft.text)
        old, new = self.draft.text, self.draft.new_text()
        lines = difflib.unified_diff(old.splitlines(), new.splitlines(), lineterm="")
        return list(lines)[2:], _token(new)

    def save(self, token: str) -> None:
        if missing := self.draft.unexplained:
            raise Refused(f"Give a reason for: {self.draft.words(missing[0])}.")
        if _token(text := self.draft.new_text()) != token:
            raise Refused("There have been more changes since these were shown. Look again.")
        if text != self.draft.text:
            self.file.write(text, over=self.draft.text)
        self.draft.saved_as(text)
        self.notice = None
        if self._reviewed:  # Giving a reason may have joined two tables, which keeps a mark.
            self._share_marks(self.book.triangles)
        self._changed()

    def publish(self) -> None:
        if self.publication and self.publication.state["running"]:
            raise Refused("A run is being published already.")
        if self.draft.new_text() != self.draft.text:
            raise Refused("Save first: a run takes its judgement from the settings file alone.")
        request = self._request()
        self.file.require(self.draft.text)
        if self.preparer:
            report = request.settings.report.model_copy(update={"prepared_by": self.preparer})
            request = replace(
                request, settings=request.settings.model_copy(update={"report": report})
            )
        self.publication = Publication(request, lambda: self.runs.refresh())

    def name_preparer(self, name: str) -> None:
        self.preparer = " ".join(name.split())
        self._changed()

    def approve(self, run_id: str, by: str, note: str | None) -> None:
        sign(self.runs.store, self.runs.get(run_id), by, note, self.settings.signing)
        self.runs.refresh()

    def _changed(self) -> None:
        self.version += 1
        self.blends.update(self.draft.segments, self.draft.settings)
        self._keep()

    def _keep(self) -> None:
        draft = self.draft
        work = Work(
            settings_hash=_token(draft.text),
            changes=draft.changes,
            undone=draft.undone,
            reviewed=self._reviewed,
            signable=self._signable,
            preparer=self.preparer,
        )
        self.file.keep_work(self.book.valuation, work)


def _token(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
