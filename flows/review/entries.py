"""The selections, picks and commentary of a settings file, as a review changes them."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Literal

from ...data_contracts.settings.judgement import Selection
from ...data_contracts.settings.picks import Pick

Kind = Literal["selections", "picks", "commentary"]
KINDS: tuple[Kind, ...] = ("selections", "picks", "commentary")

_ABOUT = ("reason", "author", "segment", "basis", "made", "until")
_BY_AGE = ("average", "latest_diagonals", "benchmark", "benchmark_to_ultimate", "benchmark_weight")
"""The settings that `ages` limits."""
_ADDING_UP = (
    *("exclude_links", "exclude_origins", "exclude_diagonals"),
    *("ages", "origins", "factors", "prior_loss_ratios"),
)
_TAIL = {"tail_factor", "tail_age", "tail_curve"}


@dataclass(frozen=True, eq=False)
class Entry:
    """One table."""

    kind: Kind
    values: Mapping[str, Any]
    """As TOML holds them."""
    ids: tuple[str, ...]
    """Of the tables in the file, and the changes, of which it is made."""
    place: int | None = None
    """Among the file's tables of its kind. None if it is new."""
    first_seen: date | None = None
    """For a judgement that gives no date, the one that a run would take it to have."""

    @property
    def is_judgement(self) -> bool:
        return self.kind != "commentary"

    @property
    def judgement(self) -> Selection | Pick:
        return self.pick if self.kind == "picks" else self.selection

    @property
    def made(self) -> date | None:
        return self.judgement.made or self.first_seen

    @cached_property
    def selection(self) -> Selection:
        return Selection.model_validate(self.values)

    @cached_property
    def pick(self) -> Pick:
        return Pick.model_validate(self.values)

    def changed(self, **values: Any) -> Entry:
        """None, or an empty list or table, takes a setting out."""
        if all(value is None and name not in self.values for name, value in values.items()):
            return self
        return replace(self, values=given({**self.values, **values}))

    @property
    def is_empty(self) -> bool:
        return self.values.keys() <= {*_ABOUT, "ages"}


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, [], {})}


def entries_in(document: Mapping[str, Any]) -> list[Entry]:
    """Each is known by its content, so that it can be found after others have been added."""
    return [
        Entry(kind, values, (hashlib.sha256(repr(values).encode()).hexdigest()[:12],), place)
        for kind in KINDS
        for place, values in enumerate(document.get(kind, ()))
    ]


def merged(entries: Iterable[Entry]) -> list[Entry]:
    """Each new table joins an earlier one of the same scope and reason, if they can be one."""
    groups: dict[Any, list[int]] = defaultdict(list)
    result: list[Entry] = []
    entries = list(entries)
    for entry in entries:
        alike = groups[entry.kind, *(entry.values.get(name) for name in _ABOUT)]
        for k in alike if entry.place is None and entry.is_judgement else ():
            if _can_join(result[k], entry, entries):
                result[k] = _joined(result[k], entry)
                break
        else:
            alike.append(len(result))
            result.append(entry)
    return result


def _can_join(first: Entry, second: Entry, everything: Sequence[Entry]) -> bool:
    a, b = first.values, second.values
    if first.kind == "picks":
        same = all(a.get(name) == b.get(name) for name in ("methods", "ultimate"))
        return same and "origins" in a and "origins" in b and not _is_contested(first, everything)
    by_age = [(tuple(one.get(name) for name in _BY_AGE), "ages" in one) for one in (a, b)]
    if all(any(settings) for settings, _ in by_age) and by_age[0] != by_age[1]:
        return False
    return not (_TAIL & a.keys() and _TAIL & b.keys())


def _is_contested(entry: Entry, everything: Sequence[Entry]) -> bool:
    """Of picks that share an origin the shorter holds, so such a pick must not grow."""
    return entry.place is not None and any(
        _overlap(one, two)
        for other in everything
        if other.kind == "picks" and other.place not in (None, entry.place)
        if other.pick.segment == entry.pick.segment
        for one in entry.pick.origins
        for two in other.pick.origins
    )


def _overlap(one: int | date, two: int | date) -> bool:
    return one == two or one == getattr(two, "year", None) or two == getattr(one, "year", None)


def _joined(first: Entry, second: Entry) -> Entry:
    values = {name: value for name, value in first.values.items() if name != "made"}
    values |= second.values
    for name in first.values.keys() & second.values.keys() & set(_ADDING_UP):
        a, b = first.values[name], second.values[name]
        if isinstance(a, Mapping):
            values[name] = dict(sorted({**a, **b}.items(), key=lambda item: _order(item[0])))
        else:
            values[name] = sorted([*a, *(item for item in b if item not in a)], key=_order)
    return replace(first, values=values, ids=(*first.ids, *second.ids))


def _order(item: Any) -> tuple[str, ...]:
    """Of ages, years, dates and links."""
    if isinstance(item, Mapping):
        return *_order(item["origin"]), *_order(item["age"])
    return (str(item).zfill(4),)
