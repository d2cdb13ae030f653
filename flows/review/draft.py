"""The settings file as it was read, and the changes to it that are not yet saved."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.segments import WHOLE_BOOK
from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...tasks.close.alerts.judgement import not_rolled
from ...tasks.close.alerts.stage import found_by
from ...tasks.close.alerts.watch import Watch
from ...tasks.close.judgements import Aged, aged
from ...tasks.close.lineage import Lineage
from ...tasks.close.roll_forward import Review, roll_forward
from ...tasks.segments.models import chosen_models
from ...tasks.segments.names import require_segment
from ...tasks.segments.part import Part
from ...tasks.segments.segment import Segment, parts_in
from ...tasks.segments.selections.benchmarks import load_benchmarks
from ...tasks.segments.split import SplitBook
from ...tasks.segments.stage import apply_judgement, check_judgement, judged
from ...tasks.segments.yield_curve import load_yield_curve
from .edits import Edit, Scope
from .entries import Entry, entries_in, merged
from .settings_text import parsed, rewritten

NO_REASON = "No reason given yet"


class Unchanged(Refused):
    """The change would leave everything as it is."""


class Effect(BaseModel):
    """What a change did, in money."""

    reserve: float | None = None
    settled: bool = False
    """False while the blend is held as it was before the change."""
    basis: str | None = None
    on_chain_ladder: float | None = None
    """For a change of pattern: the move in the chain ladder on that basis."""
    before: float | None = None
    """Until it is settled, the ultimate before it, if the blend was then up to date."""
    together: int = 1
    """The changes that `reserve` covers: this, and any that the blend had not yet followed."""


class Change(BaseModel):
    """One action of the user's."""

    id: str = ""
    segment: str
    everywhere: bool = False
    """Whether it is written for all segments."""
    edits: list[Edit] = Field(min_length=1)
    reason: str = ""
    effect: Effect = Effect()
    problem: str | None = None
    """Why it is set aside, if the file or the input no longer allows it."""


class Draft:
    """Every method leaves it as it was if it raises."""

    def __init__(
        self, book: SplitBook, settings: Settings, text: str, before: Lineage | None = None
    ) -> None:
        """`settings` are those of `text`, with the options of the command."""
        self.text, self.changes, self.undone = text, list[Change](), list[Change]()
        self.settings = load_yield_curve(load_benchmarks(settings)[0])[0]
        self.review = Review.of(before.review) if before and before.review else None
        segments = roll_forward(apply_judgement(book, self.settings), self.review, self.settings)
        self.segments: Mapping[str, Segment] = dict(segments)
        self.whole_of = {part.name: name for name, own in book.parts.items() for part in own}
        """By part. A segment that is not split is its own."""
        self._book, self._previous = book, before.previous if before else None
        self._base, self._models = self._read(text), chosen_models(self.settings)
        self._triangles = {name: part.data for name, part in parts_in(self.segments).items()}
        self._benchmarks = {
            entry.values["benchmark"]: loaded.benchmark_to_ultimate
            for entry, loaded in zip(self._base, self.settings.selections, strict=False)
            if "benchmark" in entry.values
        }
        self._unmerged = self.entries = self._base

    def _read(self, text: str) -> list[Entry]:
        """`text` has the judgement of `self.settings`."""
        entries = entries_in(parsed(text))
        for k, age in enumerate(aged(self.settings, self._book.valuation, self._previous)):
            entries[k] = replace(entries[k], first_seen=age.made)
        return entries

    @cached_property
    def not_rolled(self) -> list[Message]:
        """What a run would say if it should be rolled forward, and is not or has been too long."""
        if self.settings.roll_forward is None:
            return []
        day, held = self._book.valuation, [n for n, one in self.segments.items() if one.held]
        about = {"segment": [*self.segments], "valuation": day, "status": "reserved"}
        rows = {"segments": about, "roll_forward": {"segment": held}}
        tables = {name: build_table(name, [own]) for name, own in rows.items()}
        tables |= self.review.tables if self.review else {}
        return found_by([not_rolled], [], Watch(tables, None, (), self.settings, day, None))

    def ages(self, segments: Container[str | None]) -> list[tuple[Entry, Aged]]:
        """The judgements that name one of these segments or parts, or under None, no segment."""
        entries = [
            e for e in self.entries if e.is_judgement and e.values.get("segment") in segments
        ]
        entries.sort(key=lambda entry: entry.kind == "picks")
        dated = {
            kind: [
                e.judgement.model_copy(update={"made": e.made}) for e in entries if e.kind == kind
            ]
            for kind in ("selections", "picks")
        }
        ages = aged(self.settings.model_copy(update=dated), self._book.valuation, None)
        return list(zip(entries, ages, strict=True))

    def part(self, name: str) -> Part:
        return self.segments[self.whole_of[name]].part(name)

    def make(self, change: Change) -> None:
        taken = [int(one.id) for one in (*self.changes, *self.undone)]
        change.id = str(max(taken, default=0) + 1)
        entries = self._applied(self._unmerged, change)
        if _gist(entries) == _gist(self._unmerged):
            raise Unchanged("That is so already.")
        self._adopt(entries)
        self.changes, self.undone = [*self.changes, change], []

    def undo(self, change_id: str | None = None) -> Change:
        """By default the last. Those after it are made again without it."""
        found = [one for one in self.changes if change_id in (None, one.id)]
        if not found:
            raise Refused("There is nothing to undo.")
        self._replay([one for one in self.changes if one is not found[-1]])
        self.undone.append(found[-1])
        return found[-1]

    def redo(self) -> Change:
        if not self.undone:
            raise Refused("There is nothing to redo.")
        self._replay([*self.changes, self.undone[-1]])
        return self.undone.pop()

    def explain(self, reasons: Mapping[str, str]) -> None:
        """By the id of a change."""
        tidy = {key: {"reason": " ".join(reason.split())} for key, reason in reasons.items()}
        self._replay([one.model_copy(update=tidy.get(one.id)) for one in self.changes])

    def restore(self, changes: Sequence[Change]) -> None:
        """Make changes from another sitting, and set aside those that cannot be made now."""
        for change in changes:
            change = change.model_copy(update={"problem": None})
            change.effect.before = None  # The data may be other now.
            try:
                self._adopt(self._applied(self._unmerged, change))
            except Refused as refusal:
                change.problem = str(refusal)
            self.changes.append(change)

    def trial(self, change: Change) -> Part:
        """Its part as the change would leave it."""
        settings = self._settings(self._applied(self._unmerged, change))
        return judged(self.segments[self.whole_of[change.segment]], settings).part(change.segment)

    @property
    def unexplained(self) -> list[Change]:
        """Those that would be written without a reason. One that only removes needs none."""
        written = {
            key.split("/")[0] for entry in self.entries if entry.is_judgement for key in entry.ids
        }
        return [one for one in self.changes if not one.reason and one.id in written]

    def new_text(self) -> str:
        return rewritten(self.text, self.entries)

    def saved_as(self, text: str) -> None:
        self.text, self.undone = text, []
        self.changes = [one for one in self.changes if one.problem]
        self._base = self._unmerged = self.entries = self._read(text)

    def words(self, change: Change) -> str:
        triangle = self._triangles.get(change.segment) or next(iter(self._triangles.values()))
        first, *others = (edit.words(triangle.grid) for edit in change.edits)
        more = f", and {len(others)} more" if others[1:] else "".join(f". {o}" for o in others)
        return first + more + ", in all segments" * change.everywhere

    def _replay(self, changes: list[Change]) -> None:
        entries = self._base
        for change in changes:
            try:
                entries = entries if change.problem else self._applied(entries, change)
            except Refused as refusal:
                raise Refused(f'"{self.words(change)}" depends on it. {refusal}') from None
        self._adopt(entries)
        self.changes = changes

    def _applied(self, entries: list[Entry], change: Change) -> list[Entry]:
        name = change.segment
        require_segment(name, self._triangles, "The change")
        general = [None] if self.part(name).takes_general_judgement else []
        written, owned, inherited = name, [name], general
        if change.everywhere:
            if not general:
                raise Refused(f"What is set for all segments does not apply to {name}.")
            written, owned, inherited = None, general, []
        elif len(self._triangles) == 1:
            is_named = self.settings.tail.segments or any(
                "segment" in e.values for e in entries if e.is_judgement
            )
            written = name if is_named or name != WHOLE_BOOK else None
            owned, inherited = [name, None], []
        scope = Scope(
            [*entries],
            self._triangles[name],
            written,
            owned,
            inherited,
            change.id,
            change.reason or NO_REASON,
            self._book.valuation,
            self.segments[self.whole_of[name]].held,
            [one.grid for one in self._book.triangles.values()] if change.everywhere else (),
        )
        try:
            for edit in change.edits:
                edit.apply(scope)
            self._settings(scope.entries)
        except ValidationError as error:
            raise refusal_of(error) from None
        for said in (e.values for e in scope.entries if not e.is_judgement and e.place is None):
            if "segment" in said:
                require_segment(said["segment"], self._book.triangles, "The commentary")
        return scope.entries

    def _adopt(self, unmerged: list[Entry]) -> None:
        """Only the segments whose tables differ are judged again."""
        entries = merged(unmerged)
        settings = self._settings(entries)
        before, after = (_content(one) for one in (self.entries, entries))
        moved = {name for name in {*before, *after} if before.get(name) != after.get(name)}
        check_judgement(self._book, settings, self._models)
        touched = {whole for part, whole in self.whole_of.items() if {None, part} & moved}
        again = {name: judged(self.segments[name], settings) for name in touched}
        self._unmerged, self.entries, self.settings = unmerged, entries, settings
        self.segments = {**self.segments, **again}

    def current(self, name: str) -> Segment:
        """With today's numbers on its selections and picks, which other segments' changes move."""
        return judged(self.segments[name], self.settings)

    def _settings(self, entries: Sequence[Entry]) -> Settings:
        def loaded(entry: Entry) -> Any:
            if (file := entry.values.get("benchmark")) is None:
                return entry.selection
            factors = {"benchmark": None, "benchmark_to_ultimate": self._benchmarks[file]}
            return entry.selection.model_copy(update=factors)

        made = {
            "selections": tuple(loaded(entry) for entry in entries if entry.kind == "selections"),
            "picks": tuple(entry.pick for entry in entries if entry.kind == "picks"),
        }
        return self.settings.model_copy(update=made)


def _content(entries: Sequence[Entry]) -> dict[str | None, list[Any]]:
    """By the segment that they name."""
    found: dict[str | None, list[Any]] = {}
    for entry in (entry for entry in entries if entry.is_judgement):
        found.setdefault(entry.values.get("segment"), []).append(entry.values)
    return found


def _gist(entries: Sequence[Entry]) -> list[str]:
    return sorted(repr({**entry.values, "reason": None}) for entry in entries)


def refusal_of(error: ValidationError) -> Refused:
    found = error.errors()[0]
    names = [part for part in found["loc"] if isinstance(part, str) and part.isidentifier()]
    subject = names[-1].replace("_", " ").capitalize() if names else "It"
    return Refused(found["msg"].removeprefix("Value error, ").replace("Input", subject) + ".")
