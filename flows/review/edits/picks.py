"""Edits by origin."""

from datetime import date
from typing import Literal

from pydantic import Field, PositiveFloat

from ....data_contracts.errors import Refused
from ....data_contracts.settings.section import Section
from ....models import Grid
from ....tasks.publish.report.names import title
from ....tasks.segments.picks import BLEND, place_picks
from ....tasks.segments.selections.places import origins_in
from ..entries import Entry
from .scope import Scope, blocked, named


class SetPriors(Section):
    set: Literal["priors"] = "priors"
    ratios: dict[date, float | None] = Field(min_length=1)
    """By origin. None takes a selected one back."""

    def words(self, grid: Grid) -> str:
        what = "Set" if any(self.ratios.values()) else "Clear"
        first, *others = self.ratios.values()
        figure = f": {first:.1%}" if first and not others else ""
        return f"{what} the prior loss ratio of {named(grid, self.ratios)}{figure}"

    def apply(self, scope: Scope) -> None:
        if any(ratio is not None and not 0 < ratio <= 10 for ratio in self.ratios.values()):
            raise Refused("A prior loss ratio is above 0%, and at most 1,000%.")
        origins = {scope.index(origin): ratio for origin, ratio in sorted(self.ratios.items())}

        def cleared(entry: Entry) -> Entry:
            kept = {}
            for period, ratio in entry.selection.prior_loss_ratios.items():
                own = origins_in(scope.grid, period)
                left = [i for i in own if i not in origins]
                periods = [period] if len(left) == len(own) else map(scope.period, left)
                kept |= dict.fromkeys(map(str, periods), ratio)
            same = kept == entry.values.get("prior_loss_ratios", {})
            return entry if same else entry.changed(prior_loss_ratios=kept)

        scope.amend("selections", cleared)
        if ratios := {str(scope.period(i)): ratio for i, ratio in origins.items() if ratio}:
            scope.add("selections", prior_loss_ratios=ratios)


class SetPick(Section):
    """With neither `methods` nor `ultimate`, it takes back the picks that name these origins."""

    set: Literal["pick"] = "pick"
    origins: list[date] = Field(min_length=1)
    methods: dict[str, PositiveFloat] = Field(default_factory=dict)
    ultimate: float | None = None
    rolling: bool = False
    """Whether the newest origins are named as such, so that the pick moves on with them."""

    def words(self, grid: Grid) -> str:
        every = len(self.origins) == grid.n_origins > 1 and self.ultimate is None
        where = "every origin" if every else named(grid, self.origins)
        if self.ultimate is not None:
            return f"Type an ultimate of {self.ultimate:,.10g} for {where}"
        total = sum(self.methods.values())
        shares = [
            title(name) + f" {weight / total:.0%}" * (weight < total)
            for name, weight in self.methods.items()
        ]
        return f"Pick {', '.join(shares)} for {where}" if shares else f"Clear the pick for {where}"

    def apply(self, scope: Scope) -> None:
        origins = sorted({scope.index(origin) for origin in self.origins})
        everything, before = list(range(scope.grid.n_origins)), _prevailing(scope)
        is_new = bool(self.methods) or self.ultimate is not None

        def cleared(entry: Entry) -> Entry | None:
            """A run knows the review's picks by their content, so one goes whole or stays whole."""
            if not scope.is_held(entry):
                return _without(entry, origins, scope)
            placed = place_picks((entry.pick,), scope.triangle)
            return None if is_new and placed and {*placed[0].origins} <= {*origins} else entry

        scope.amend("picks", cleared)
        covered = scope.held is not None or _prevailing(scope).keys() & origins
        methods = {name: int(w) if w == int(w) else w for name, w in self.methods.items()}
        if self.ultimate is not None:
            amount = int(self.ultimate) if self.ultimate == int(self.ultimate) else self.ultimate
            scope.add("picks", origins=[scope.period(i) for i in origins], ultimate=amount)
        elif not methods or (methods.keys() == {BLEND} and not covered):
            origins = []
        elif origins == everything:
            scope.add(
                "picks", origins=None if self.rolling else scope.every_period(), methods=methods
            )
        elif self.rolling and origins == everything[-len(origins) :]:
            scope.add("picks", newest=len(origins), methods=methods)
        else:
            scope.add("picks", origins=scope.periods(origins), methods=methods)

        for i, entry in _prevailing(scope).items():
            day = scope.grid.origins[i]
            overruled = i in origins and entry is not scope.entries[-1]
            if overruled or (day not in self.origins and entry.ids != before[i].ids):
                raise blocked(entry, f"{named(scope.grid, [day])} would be decided")


def _prevailing(scope: Scope) -> dict[int, Entry]:
    entries = [entry for entry in scope.applying("picks") if not scope.is_held(entry)]
    placed = place_picks(tuple(entry.pick for entry in entries), scope.triangle)
    return {origin: entries[one.number - 1] for one in placed for origin in one.origins}


def _without(entry: Entry, origins: list[int], scope: Scope) -> Entry | None:
    """A pick by age stays as it is, unless nothing is left for it to decide."""
    pick, gone = entry.pick, {*origins}
    if not pick.origins:
        placed = place_picks((pick,), scope.triangle)
        return None if placed and gone.issuperset(placed[0].origins) else entry
    kept = []
    for period, text in zip(pick.origins, entry.values["origins"], strict=True):
        own = origins_in(scope.grid, period)
        if gone.isdisjoint(own):
            kept.append(text)
        elif left := [i for i in own if i not in gone]:
            if pick.ultimate is not None:
                raise blocked(entry, f"All of {period} is given one ultimate")
            kept += scope.periods(left)
    return entry.changed(origins=kept) if kept else None
