"""Edits of a whole table: dropping or confirming a judgement, and writing commentary."""

from typing import Literal

from pydantic import Field

from ....data_contracts.settings.report import Commentary
from ....data_contracts.settings.section import Section
from ....models import Grid
from ..entries import Entry
from .scope import Scope


class Remove(Section):
    set: Literal["removed"] = "removed"
    ids: list[str] = Field(min_length=1)
    reason: str
    """That of the table, by which the user knows it."""

    def words(self, grid: Grid) -> str:
        return f'Drop "{self.reason}"'

    def apply(self, scope: Scope) -> None:
        for k in reversed(scope.find(self.ids)):
            del scope.entries[k]


class Confirm(Section):
    set: Literal["confirmed"] = "confirmed"
    ids: list[str] = Field(min_length=1)
    reason: str

    def words(self, grid: Grid) -> str:
        return f'Confirm "{self.reason}"'

    def apply(self, scope: Scope) -> None:
        for k in scope.find(self.ids):
            scope.entries[k] = scope.entries[k].changed(made=scope.day)


class SetCommentary(Section):
    set: Literal["commentary"] = "commentary"
    id: str | None = None
    """That of the table, unless it is a new one."""
    kind: str
    segment: str | None = None
    text: str
    """Without any, the table is taken out."""
    every_date: bool = False

    def words(self, grid: Grid) -> str:
        what = "Write" if self.text.strip() else "Take out"
        return f"{what} the {self.kind} of {self.segment or 'the whole book'}"

    def apply(self, scope: Scope) -> None:
        at = scope.find([self.id])[0] if self.id else len(scope.entries)
        entry = scope.entries[at] if self.id else Entry("commentary", {}, (scope.change,))
        about = {"kind": self.kind, "segment": self.segment}
        said = {"as_of": None if self.every_date else scope.day, "text": self.text.strip()}
        if written := [entry.changed(**about, **said)] if said["text"] else []:
            Commentary.model_validate(written[0].values)
        scope.entries[at : at + 1] = written
