"""From the choices that concern a part to its `Selections`."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

from ....data_contracts.settings.tail import TailChoice
from ....models import Selections, Triangle
from ....models.core.selections import BASES, Basis
from ....models.development.links import has_basis
from .by_age import latest_diagonals
from .choices import Choice, prevailing
from .patterns import Pattern, is_chosen, place_pattern
from .places import diagonals_of, links_from, origins_of
from .priors import placed_priors


class Selected(NamedTuple):
    """One part under the settings."""

    triangle: Triangle
    """With its selections."""
    tail: TailChoice
    """That of its models: the tail selected for paid, or else that of `[tail]`."""
    patterns: Mapping[Basis, Pattern]
    """How the factors and the tail came about, on each basis where any are selected."""


def select(triangle: Triangle, made: Sequence[Choice], tail: TailChoice) -> Selected:
    """`tail` holds unless one is selected. Refuses a choice for a cell that is not there."""
    if not made and not is_chosen(tail):
        return Selected(triangle, tail, {})
    shared = _general(triangle, [choice for choice in made if choice.basis is None])
    own = {basis: [choice for choice in made if choice.basis in (None, basis)] for basis in BASES}
    by_basis: dict[Basis, Selections] = {
        basis: _general(triangle, own[basis]) if any(c.basis for c in own[basis]) else shared
        for basis in BASES
    }
    data = replace(triangle, selections=by_basis["paid"]).completed()
    patterns: dict[Basis, Pattern] = {}
    for basis in BASES:
        if not has_basis(data, basis):
            continue
        general, default_tail = by_basis[basis], tail if basis == "paid" else None
        if found := place_pattern(data, basis, general, own[basis], default_tail):
            patterns[basis] = found
            by_basis[basis] = replace(general, factors=found.factors, tail_factor=found.tail_factor)
    if "paid" in patterns:
        tail = patterns["paid"].tail or tail
    selections = _joined(shared, by_basis)
    return Selected(replace(triangle, selections=selections), tail, patterns)


def _general(triangle: Triangle, made: Sequence[Choice]) -> Selections:
    """All but the factors and the tail."""
    grid = triangle.grid

    def places(choice: Choice) -> list[tuple[Any, Any]]:
        match choice.kind, choice.value:
            case "exclude_links", links:
                cells = [cell for link in links for cell in links_from(grid, link.origin, link.age)]
            case "exclude_origins", origins:
                cells = [i for origin in origins for i in origins_of(grid, origin)]
            case "exclude_diagonals", diagonals:
                cells = [k for diagonal in diagonals for k in diagonals_of(grid, diagonal)]
            case _, value:
                return [(None, value)]
        return [(cell, None) for cell in cells]

    def placed(kind: str) -> dict[Any, Any]:
        own = (choice for choice in made if choice.kind == kind and not choice.ages)
        return prevailing(own, places, triangle.segment)

    def value(kind: str) -> Any:
        return found[None].value if (found := placed(kind)) else None

    return Selections(
        excluded_links=tuple(sorted(placed("exclude_links"))),
        excluded_origins=tuple(sorted(placed("exclude_origins"))),
        excluded_diagonals=tuple(sorted(placed("exclude_diagonals"))),
        latest_diagonals=latest_diagonals(value("latest_diagonals")),
        average=value("average"),
        severity_trend=value("severity_trend"),
        **placed_priors(triangle, made),
    )


def _joined(shared: Selections, by_basis: Mapping[Basis, Selections]) -> Selections:
    """The `Selections` whose `of` gives each of these."""
    paid = by_basis["paid"]
    # A basis cannot take back what is shared, so what one basis lacks is set on each of the others.
    lifted = {
        name: getattr(Selections(), name)
        for name in ("latest_diagonals", "claims_index", "rate_index", "prior_loss_ratios")
        if any(_lacks(getattr(own, name), getattr(shared, name)) for own in by_basis.values())
    }
    shared = replace(shared, factors=paid.factors, tail_factor=paid.tail_factor, **lifted)
    refined: dict[Basis, Selections] = {}
    for basis, own in by_basis.items():
        inherited = shared.of(basis)
        values = ((field.name, getattr(own, field.name)) for field in fields(own))
        if differences := {name: v for name, v in values if v != getattr(inherited, name)}:
            refined[basis] = Selections(**differences)
    return replace(shared, by_basis=refined)


def _lacks(own: Any, shared: Any) -> bool:
    return not shared.keys() <= own.keys() if isinstance(own, Mapping) else own is None
