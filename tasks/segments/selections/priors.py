"""Selected loss ratios, trends and indices, origin by origin."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np

from ....data_contracts.errors import Refused
from ....models import Triangle
from ....models.core.arrays import Floats
from .choices import Choice, prevailing
from .places import origins_of


def placed_priors(triangle: Triangle, made: Sequence[Choice]) -> dict[str, Any]:
    """The fields of `Selections` that these choices fill."""
    grid = triangle.grid
    claims, rates = (_index(triangle, made, kind) for kind in ("claims_index", "rate_index"))
    trends = [choice for choice in made if choice.kind == "trend"]
    for trend in prevailing(trends, lambda c: [(None, c.value)], triangle.segment).values():
        claims = claims * (1 + trend.value) ** (np.arange(grid.n_origins) * grid.origin_months / 12)

    def places(choice: Choice) -> list[tuple[int, float]]:
        if choice.kind == "prior_loss_ratios":
            return [
                (i, choice.share * ratio)
                for origin, ratio in choice.value.items()
                for i in _priced(triangle, "premium", origins_of(grid, origin), f"origin {origin}")
            ]
        # prior[i] = selected x (claims[i] / rates[i]) / (claims[base] / rates[base])
        by_premium = choice.kind == "prior_loss_ratio"
        levels = np.ones(grid.n_origins)
        if (base := choice.selection.prior_origin) is not None:
            levels = claims / rates if by_premium else claims
            levels = levels / levels[origins_of(grid, base)].mean()
        volume = "premium" if by_premium else "exposure"
        origins = _priced(triangle, volume, range(grid.n_origins), "the segment")
        return [(i, choice.share * choice.value * float(levels[i])) for i in origins]

    def placed(kind: str) -> dict[int, Any]:
        return prevailing((c for c in made if c.kind == kind), places, triangle.segment)

    flat, costs = placed("prior_loss_ratio"), placed("prior_loss_cost")
    flat = {
        i: p for i, p in flat.items() if i not in costs or p.choice.rank >= costs[i].choice.rank
    }
    return {
        "prior_loss_ratios": {i: p.value for i, p in (flat | placed("prior_loss_ratios")).items()},
        "prior_loss_costs": {i: p.value for i, p in costs.items()},
        "claims_index": dict(enumerate(claims.tolist())) if (claims != 1).any() else {},
        "rate_index": dict(enumerate(rates.tolist())) if (rates != 1).any() else {},
    }


def _index(triangle: Triangle, made: Sequence[Choice], kind: str) -> Floats:
    """A level holds until the next one, so an index still serves when origins are added.

    The first level also holds before its origin, so an index needs two to show a change.
    """

    def places(choice: Choice) -> list[tuple[date, float]]:
        return [(_first_day(origin), level) for origin, level in choice.value.items()]

    given = [choice for choice in made if choice.kind == kind]
    if not given:
        return np.ones(triangle.grid.n_origins)
    # Indices may have different bases, so a narrower one replaces a wider one whole.
    rank = max(choice.rank for choice in given)
    found = prevailing((c for c in given if c.rank == rank), places, triangle.segment)
    days = sorted(found)
    if len(days) < 2:
        raise Refused(
            f"Selection {found[days[0]].choice.number} ({kind}): one level shows no change. "
            f"Give the level before it too, such as {days[0].year - 1} = 1."
        )
    at = np.searchsorted(np.array(days), np.array(triangle.grid.origins), side="right") - 1
    return np.array([found[day].value for day in days])[at.clip(min=0)]


def _first_day(period: int | date) -> date:
    return period if isinstance(period, date) else date(period, 1, 1)


def _priced(triangle: Triangle, measure: str, origins: Iterable[int], name: str) -> list[int]:
    volume = getattr(triangle, measure)
    if volume is not None and (priced := [i for i in origins if volume[i] > 0]):
        return priced
    what = "a loss ratio" if measure == "premium" else "a loss cost"
    raise Refused(f"{what} needs {measure}, and {name} has none.")
