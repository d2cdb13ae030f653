"""Selections, from the settings to each segment's `Selections`."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.settings.tail import TailChoice
from ...models import Selections, Triangle
from ...models.core.model import listed
from ...models.core.selections import BASES, Basis
from ...models.development.links import has_basis
from .benchmarks import load_benchmarks
from .by_age import latest_diagonals
from .choices import TAILS, Choice, blaming, choices, prevailing
from .patterns import Pattern, is_chosen, place_pattern
from .places import diagonals_of, links_from, origins_of
from .priors import placed_priors


class Selected(NamedTuple):
    """One segment under the settings."""

    triangle: Triangle
    """With its selections."""
    choices: tuple[Choice, ...]
    tail: TailChoice
    """That of its models: the tail selected for paid, or else that of `[tail]`."""
    patterns: Mapping[Basis, Pattern]
    """How the factors and the tail came about, on each basis where any are selected."""


def select(
    triangles: Mapping[str, Triangle],
    settings: Settings,
    apart: Collection[str] = (),
    only: Collection[str] | None = None,
) -> dict[str, Selected]:
    """Refuses a selection or a tail for a segment, a basis or a cell that is not there.

    The segments `apart` take only the selections that name them. With `only`, the others are
    passed over.
    """
    settings = load_benchmarks(settings)[0]
    for number, selection in enumerate(settings.selections, 1):
        if selection.segment is not None:
            require_segment(selection.segment, triangles, f"Selection {number}")
    for segment in settings.tail.segments:
        require_segment(segment, triangles, "tail.segments")
    return {
        name: _selected(
            triangle, _concerning(name, triangles, settings, name in apart), settings.tail_of(name)
        )
        for name, triangle in triangles.items()
        if only is None or name in only
    }


def require_segment(name: str, segments: Collection[str], setting: str) -> None:
    if name not in segments:
        close = difflib.get_close_matches(name, segments, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"It has {listed(segments, 8)}."
        raise Refused(f"{setting} names segment {name!r}, which the input does not have. {hint}")


def _concerning(
    name: str, triangles: Mapping[str, Triangle], settings: Settings, apart: bool
) -> list[Choice]:
    """A choice for all segments passes over one that lacks its basis, or has its own `[tail]`."""
    made = []
    for choice in choices(settings.selections, name):
        for_all, basis = choice.selection.segment is None, choice.basis
        if for_all and apart:
            continue
        if basis and not has_basis(triangles[name], basis):
            if for_all and any(has_basis(other, basis) for other in triangles.values()):
                continue
            held = " or ".join(f'"{b}"' for b in BASES if has_basis(triangles[name], b))
            with blaming(choice, name):
                raise Refused(f"it is for {basis}, and the input has none. Set basis = {held}.")
        paid_tail = basis == "paid" and choice.kind in TAILS
        if not (for_all and paid_tail and name in settings.tail.segments):
            made.append(choice)
    return made


def _selected(triangle: Triangle, made: list[Choice], tail: TailChoice) -> Selected:
    if not made and not is_chosen(tail):
        return Selected(triangle, (), tail, {})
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
    return Selected(replace(triangle, selections=selections), tuple(made), tail, patterns)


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
