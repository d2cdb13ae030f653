"""One review: the book, the draft of its settings, and what can be done with them."""

import difflib
import hashlib
import secrets
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models.core.arrays import Floats
from ...tasks.runtime.runtime import Runtime
from ...tasks.store.lineage import lineage
from ...tasks.store.store import Store
from ..config.request import Request
from ..folders import working_folder
from ..pipeline import read_book
from .assessment import Assessment
from .blends import Blends
from .development import chain_ladder
from .draft import Change, Draft, Effect
from .files import SettingsFile, Work
from .last_time import LastTime
from .pricing import Priced, added_up, parts_of_whole, priced
from .publishing import Publication
from .runs import Runs


class Figures(NamedTuple):
    """Of a whole segment, as it would be published. NaN where the blend is still awaited."""

    parts: Mapping[str, Priced]
    assessment: Assessment | None
    ultimate: Floats
    reserve: float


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
            draft, work = Draft(book, request.settings, text), self.file.kept_work(book.valuation)
            draft.restore(work.changes)
            draft.undone = work.undone
            store = Store(request.store)
            last_time = LastTime(lineage(store, book, request.settings).previous)
            runs = Runs(store, book.valuation)
            blends = Blends(draft.segments, draft.settings, self._runtime)
            stack.callback(blends.close)
            self._stack.close()
            self._stack = stack.pop_all()
        self.book, self.draft, self.blends, self.runs = book, draft, blends, runs
        self.last_time, self.edition = last_time, secrets.token_hex(4)
        self._reviewed, self._figures = work.reviewed, dict[str, tuple[list[object], Figures]]()
        self.whole_of = {p: n for n in book.triangles for p in parts_of_whole(draft.segments, n)}
        if work.changes and work.settings_text != text:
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

    def figures(self, name: str) -> Figures:
        parts, done = parts_of_whole(self.draft.segments, name), self.blends.done.get(name)
        assessment = done.assessment if done else None
        basis = [assessment, *parts.values()]
        known = self._figures.get(name)
        if known is None or any(a is not b for a, b in zip(known[0], basis, strict=True)):
            own = priced(parts, assessment.reserves if assessment else {})
            ultimate, reserve = added_up(own)
            loadings = assessment.loadings if assessment else np.zeros(1)
            if assessment is None and self._has_loadings(name):
                loadings = np.full(1, np.nan)
            figures = Figures(own, assessment, ultimate + loadings, reserve + float(loadings.sum()))
            known = self._figures[name] = basis, figures
        return known[1]

    def _has_loadings(self, name: str) -> bool:
        whole = self.draft.segments[name].whole
        return bool(self.settings.figures.inflation or (whole and whole.unallocated))

    def lags(self, name: str) -> bool:
        """Whether its reserve will move when the blend has followed the last change."""
        parts = self.figures(name).parts
        return not self._fresh(name) and any(map(self._rests_on_blend, parts))

    def is_final(self, name: str) -> bool:
        """Whether its figures are those that a run would publish."""
        return self.blends.status(name) == "current" and self.blends.is_settled(name)

    def make(self, change: Change) -> None:
        name = change.segment
        if name not in self.whole_of:
            raise Refused(f"There is no segment {name!r}.")
        self.settle()
        segment, status = self.draft.segments[name], self._fresh(self.whole_of[name])
        before, was_modelled = self._amount(name), self._rests_on_blend(name)
        last = self.draft.changes[-1] if self.draft.changes else None
        self.draft.make(change)
        self.blends.update(self.draft.segments, self.draft.settings)

        change.effect = effect = Effect(reserve=_known(self._amount(name) - before))
        effect.settled = not (was_modelled or self._rests_on_blend(name))
        if status and not effect.settled:
            effect.before, effect.status = _known(before), status
        elif (
            not effect.settled and last and last.segment == name and last.effect.before is not None
        ):
            effect.before, effect.status = last.effect.before, last.effect.status
            effect.together = last.effect.together + 1
        if last:
            last.effect.before = None
        if basis := getattr(change.edits[0], "basis", None):
            moved = chain_ladder(self.draft.segments[name], basis) - chain_ladder(segment, basis)
            effect.basis, effect.on_chain_ladder = basis, _known(moved)
        self.settle()
        self._changed()

    def settle(self) -> None:
        """Once the blend has followed the last change, its effect includes the blend's move."""
        if self.draft.changes and not (last := self.draft.changes[-1]).problem:
            effect, name = last.effect, last.segment
            if effect.before is not None and (status := self._fresh(self.whole_of[name])):
                if status == effect.status:
                    effect.reserve = _known(self._amount(name) - effect.before)
                    effect.settled = True
                effect.before = None

    def _fresh(self, name: str) -> str | None:
        """The status of its blend, if that has followed every change that bears on the reserve."""
        status = self.blends.status(name)
        lagging = self._has_loadings(name) and not self.blends.is_settled(name)
        return status if status in ("current", "provisional") and not lagging else None

    def _rests_on_blend(self, name: str) -> bool:
        whole = self.whole_of[name]
        return self.figures(whole).parts[name].is_modelled or self._has_loadings(whole)

    def _amount(self, name: str) -> float:
        """The ultimate, which moves as the reserve does, and is known even without paid."""
        figures = self.figures(self.whole_of[name])
        own = figures.parts[name]
        return float((figures.ultimate if own.sign else own.ultimate).sum())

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
        self._changed()

    def reviewed(self, name: str) -> str | None:
        if name not in self._reviewed:
            return None
        return "yes" if self._reviewed[name] == self._fingerprint(name) else "changed"

    def _fingerprint(self, name: str) -> str:
        triangle = self.book.triangles[name]
        digest = hashlib.sha256(repr(self.blends.keys[name]).encode())
        for amounts in (triangle.paid, triangle.incurred, triangle.premium):
            digest.update(b"" if amounts is None else amounts.tobytes())
        return digest.hexdigest()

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
        self._changed()

    def publish(self) -> None:
        if self.publication and self.publication.state["running"]:
            raise Refused("A run is being published already.")
        if self.draft.new_text() != self.draft.text:
            raise Refused("Save first: a run takes its judgement from the settings file alone.")
        request = self._request()
        self.file.require(self.draft.text)
        self.publication = Publication(request, lambda: self.runs.refresh())

    def _changed(self) -> None:
        self.version += 1
        self.blends.update(self.draft.segments, self.draft.settings)
        self._keep()

    def _keep(self) -> None:
        draft = self.draft
        work = Work(
            settings_text=draft.text,
            changes=draft.changes,
            undone=draft.undone,
            reviewed=self._reviewed,
        )
        self.file.keep_work(self.book.valuation, work)


def _known(amount: float) -> float | None:
    return amount if np.isfinite(amount) else None


def _token(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
