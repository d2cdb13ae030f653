"""Picks and booked reserves, from the user's years and ages to the origins of each segment."""

import difflib
from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.settings.judgement import in_force
from ...data_contracts.settings.picks import Booked, Pick
from ...models import MODELS, Grid, Triangle
from ...models.core.grid import month_number
from ...models.core.model import listed
from ...models.large_claims.models import EventClaims, LargeClaimExcess, Undeveloped
from ...models.methods import METHODS
from ..book import Book
from .names import require_segment
from .selections.places import origins_in, require_origins

BLEND, TYPED, RATIO, ROLLED = "blend", "typed", "ratio_to_claims", "rolled"
REST_OF_PRIOR = "expected_claims_less_excess"
_OF_PARTS = {model.name: model for model in (LargeClaimExcess, EventClaims, Undeveloped)}
_TITLES = {
    ROLLED: "Rolled forward",
    BLEND: "Blend",
    TYPED: "Typed ultimate",
    RATIO: "Ratio to claims",
    REST_OF_PRIOR: "Expected claims, less the excess",
}


def title_of(source: str) -> str:
    """A user's own model may have none, and then keeps its name."""
    known = METHODS.get(source) or MODELS.get(source) or _OF_PARTS.get(source)
    return (known.title if known else None) or _TITLES.get(source, source)


def weighted_titles(shares: Mapping[str, float]) -> str:
    """Such as `Incurred BF`, or `Incurred BF 70%, Paid BF 30%`."""
    several = len(shares) > 1
    return ", ".join(title_of(name) + f" {share:.0%}" * several for name, share in shares.items())


class PlacedPick(NamedTuple):
    number: int
    """Its place among the settings' picks, from 1."""
    pick: Pick
    periods: tuple[tuple[int, ...], ...]
    """The origins that it names. Those of one year go together, as they share a typed ultimate."""

    @property
    def origins(self) -> list[int]:
        return sorted({origin for period in self.periods for origin in period})

    @property
    def shares(self) -> dict[str, float]:
        """The weights on methods, scaled to sum to 1."""
        total = sum(self.pick.methods.values())
        return {name: weight / total for name, weight in self.pick.methods.items() if weight}

    @property
    def detail(self) -> str:
        pick = self.pick
        what = weighted_titles(self.shares)
        ages = [
            f"{side} {age}" for side, age in (("from", pick.from_age), ("to", pick.to_age)) if age
        ]
        where = (
            listed(pick.origins, 6)
            or (pick.newest == 1 and "the newest origin")
            or (pick.newest and f"the newest {pick.newest} origins")
            or (ages and f"ages {' '.join(ages)} months")
            or "all origins"
        )
        return f"{what or f'An ultimate of {pick.ultimate:,.10g}'} for {where}"


def place_picks(
    picks: tuple[Pick, ...], triangle: Triangle, day: date | None = None
) -> tuple[PlacedPick, ...]:
    """Those that name origins of this segment, in the order in which they override one another.

    One for the segment overrides one for all; then named origins override ages, and fewer origins
    override more. Of two that are alike in all this, the one made later holds, or else the
    one that is given later.

    With an earlier `day`, the origins of that day are placed by the ages that they had then.
    """
    grid, day = triangle.grid, day or triangle.grid.valuation
    if month_number(day) >= month_number(grid.first_origin) + grid.skipped_months:
        grid = grid.at(day)
    placed = [
        PlacedPick(number, pick, periods)
        for number, pick in enumerate(picks, 1)
        if pick.segment in (None, triangle.segment) and in_force(pick, day)
        if (periods := _periods(pick, grid))
    ]

    def narrowness(one: PlacedPick) -> tuple[bool, bool, int, date]:
        pick = one.pick
        return (
            pick.segment is not None,
            bool(pick.origins),
            -len(one.origins),
            pick.made or date.min,
        )

    return tuple(sorted(placed, key=narrowness))


def _periods(pick: Pick, grid: Grid) -> tuple[tuple[int, ...], ...]:
    if pick.origins:
        return tuple(found for period in pick.origins if (found := origins_in(grid, period)))
    index = np.arange(grid.n_origins)
    age = grid.months - grid.origin_months * index
    named = index >= grid.n_origins - (pick.newest or grid.n_origins)
    named &= (age >= (pick.from_age or 0)) & (age <= (pick.to_age or grid.months))
    return tuple((origin,) for origin in index[named].tolist())


def check_picks(
    picks: tuple[Pick, ...],
    book: Book,
    triangles: Mapping[str, Triangle],
    fitted: Collection[str],
) -> None:
    """Refuses a pick that names a part, an origin or a method that is not there."""
    for number, pick in enumerate(picks, 1):
        where = f"Pick {number}"
        if not in_force(pick, book.valuation):
            continue
        if pick.segment is not None:
            require_segment(pick.segment, triangles, where)
        elif pick.ultimate is not None and len(book.triangles) > 1:
            raise Refused(f"{where} types an ultimate, so it needs a segment: {listed(triangles)}.")
        named = triangles.values() if pick.segment is None else [triangles[pick.segment]]
        require_origins(pick.origins, {triangle.grid for triangle in named}, where)
        for name in pick.methods:
            _require_source(name, fitted, where)


def _require_source(name: str, fitted: Collection[str], where: str) -> None:
    if name in (BLEND, *METHODS, *fitted):
        return
    if name in MODELS:
        raise Refused(f"{where} weights the model {name}, which is not fitted. Add it to `models`.")
    close = difflib.get_close_matches(name, [BLEND, *METHODS, *MODELS], n=1)
    hint = f"Did you mean {close[0]}?" if close else f"The methods are {', '.join(METHODS)}."
    raise Refused(f"{where}: there is no method or model named {name!r}. {hint}")


def booked_for(book: Book, settings: Settings) -> list[Booked]:
    """Refuses one that names a segment or an origin that is not there, or repeats another."""
    found = []
    for number, entry in enumerate(settings.booked, 1):
        if entry.as_of not in (None, book.valuation):
            continue
        where = f"Booked reserve {number}"
        if entry.segment is None and len(book.triangles) == 1:
            entry = entry.model_copy(update={"segment": next(iter(book.triangles))})
        if entry.segment is not None:
            require_segment(entry.segment, book.triangles, where)
            require_origins(entry.reserves, [book.triangles[entry.segment].grid], where)
        elif entry.reserves:
            raise Refused(f"{where} is by origin, so it needs a segment.")
        found.append(entry)
    for segment, count in Counter(entry.segment for entry in found).items():
        if count > 1:
            raise Refused(
                f"{segment or 'The whole book'} has {count} booked reserves at {book.valuation}. "
                "Give each its as_of."
            )
    return found
