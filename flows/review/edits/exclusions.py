"""Leaving out link ratios, origins and diagonals, and taking them in again."""

from datetime import date
from typing import Any, Literal

from pydantic import PositiveInt

from ....models import Grid
from ....models.core.grid import month_end, month_number
from ....models.core.selections import BASES
from ....models.development.links import has_basis
from ....tasks.segments.selections.places import diagonals_of, links_from, origins_of
from ..entries import Entry
from .patterns import OnBasis
from .scope import Scope, blocked, named

Reach = Literal["links", "origins", "diagonals"]


class SetExcluded(OnBasis):
    """One link ratio, or with a wider `reach`, all of its origin or of its diagonal."""

    set: Literal["excluded"] = "excluded"
    origin: date
    age: PositiveInt
    """At which the link starts."""
    excluded: bool = True
    reach: Reach = "links"

    def words(self, grid: Grid) -> str:
        origin = named(grid, [self.origin])
        end = month_end(month_number(self.origin) + self.age + grid.step_months - 1)
        which = {
            "links": f"link ratio of {origin} from {self.age} months",
            "origins": f"link ratios of {origin}",
            "diagonals": f"diagonal that ends on {end}",
        }
        return f"{'Exclude' if self.excluded else 'Restore'} the {self.basis} {which[self.reach]}"

    def apply(self, scope: Scope) -> None:
        grid, setting = scope.grid, f"exclude_{self.reach}"
        cell = links_from(grid, self.origin, self.age)[0]
        place = _places(cell, grid)[self.reach]
        if not self.excluded:
            scope.amend("selections", lambda entry: self._restored(entry, place, scope))
        for entry in self.applying(scope):
            for reach, own in _places(cell, grid).items():
                if self.reach in (reach, "links") and own in _excluded_by(entry, reach, grid):
                    if self.excluded:
                        return
                    whole = {"origins": " with its origin", "diagonals": " with its diagonal"}
                    raise blocked(entry, f"It is left out{whole.get(reach, '')}")
        if self.excluded:
            item = _written(self.reach, place, self.age, scope)
            scope.add("selections", self.basis, **{setting: [item]})

    def _restored(self, entry: Entry, place: Any, scope: Scope) -> Entry:
        """What was left out on every basis stays out on the others."""
        made, setting = entry.selection, f"exclude_{self.reach}"
        if made.basis not in (None, self.basis):
            return entry
        kept, freed = [], []
        for item, text in zip(getattr(made, setting), entry.values.get(setting, ()), strict=True):
            own = _covered(self.reach, item, scope.grid)
            if place not in own:
                kept.append(text)
                continue
            # A year may stand for several origins or diagonals, of which one is restored.
            age = getattr(item, "age", 0)
            freed.append(_written(self.reach, place, age, scope))
            for other in (_written(self.reach, one, age, scope) for one in own):
                if other not in (*kept, *freed):
                    kept.append(other)
        for basis in BASES if freed and made.basis is None else ():
            if basis != self.basis and has_basis(scope.triangle, basis):
                scope.split_off(entry, basis=basis, **{setting: freed})
        return entry.changed(**{setting: kept}) if freed else entry


def _places(cell: tuple[int, int], grid: Grid) -> dict[Reach, Any]:
    origin, link = cell
    return {"links": cell, "origins": origin, "diagonals": int(grid.diagonal[origin, link + 1])}


def _covered(reach: Reach, item: Any, grid: Grid) -> list[Any]:
    """The places on the grid that one item of a setting stands for."""
    if reach == "links":
        return links_from(grid, item.origin, item.age)
    return origins_of(grid, item) if reach == "origins" else diagonals_of(grid, item)


def _excluded_by(entry: Entry, reach: Reach, grid: Grid) -> list[Any]:
    items = getattr(entry.selection, f"exclude_{reach}")
    return [place for item in items for place in _covered(reach, item, grid)]


def _written(reach: Reach, place: Any, age: int, scope: Scope) -> Any:
    """The reverse of `_covered`."""
    if reach == "links":
        return {"origin": scope.period(place[0]), "age": age}
    if reach == "origins":
        return scope.period(place)
    grid = scope.grid
    end = grid.period_end(place - grid.latest_diagonal)
    is_year = (grid.step_months, grid.first_origin.month, end.month) == (12, 1, 12)
    return end.year if is_year else end
