"""Rows of a segment's selections and link ratios."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ....models import MODELS, Selections
from ....models.core.model import link_names
from ....models.core.selections import BASES
from ....models.development.patterns import to_last_age
from ...fit.adjustment import links_if_any
from ...judgement.choices import TAILS, Choice
from ...judgement.places import widening
from ...judgement.stage import Segment
from . import TableRows
from .fits import cell_columns
from .patterns import describe_links

_MATERIAL_WEIGHT = 0.01


def selection_rows(
    segment: Segment, fitted: Collection[str], weights: Mapping[str, float]
) -> TableRows:
    triangle, grid = segment.triangle, segment.triangle.grid
    for choice in segment.choices:
        honoured = [_honours(name, choice) for name in fitted]
        made = {"selection": choice.number, "kind": choice.kind, "detail": choice.detail}
        by_model = {"model": list(fitted) or None, "honoured": honoured or None}
        yield "selections", {**made, "reason": choice.reason, "basis": choice.basis, **by_model}
    ignored = {
        name: dict.fromkeys(_named(c) for c in segment.choices if not _honours(name, c))
        for name in fitted
    }
    yield (
        "notes",
        {"message": [*_placing_notes(segment), *_weight_notes(segment, ignored, weights)]},
    )
    for name, kinds in ignored.items():
        if kinds:
            message = f"It cannot honour {', '.join(kinds)}, and ignores that."
            yield "notes", {"model": name, "message": message}
    if weights:
        excluded = (~triangle.selections.allowed(grid) & ~grid.future)[:, 1:]
        yield "excluded_links", cell_columns(grid, *np.nonzero(excluded))


def _honours(model: str, choice: Choice) -> bool:
    """The paid tail is added to every model."""
    if choice.kind in TAILS:
        return choice.basis == "paid"
    honours = MODELS[model].honours_on
    return any(choice.field in honours(basis) for basis in BASES if choice.basis in (None, basis))


def _named(choice: Choice) -> str:
    return (
        f"{choice.kind} on {choice.basis}"
        if choice.selection.basis and choice.basis
        else choice.kind
    )


def _placing_notes(segment: Segment) -> Iterator[str]:
    grid = segment.triangle.grid
    yield from filter(None, (widening(grid, choice) for choice in segment.choices))
    for basis, pattern in segment.patterns.items():
        if (between := np.array(pattern.interpolated(grid), bool)).any():
            yield (
                f"The {basis} factors at {link_names(grid, between)} are interpolated, as "
                "selections fall between this valuation date's ages."
            )
        if pattern.from_last_age and grid.ages[-1] % grid.origin_months:
            yield (
                f"The {basis} tail factor is applied from {grid.ages[-1]} months, which is now "
                "the last age. If it was selected for another age, give that as its tail_age."
            )
        if pattern.failure and basis != "paid":
            yield f"The curve selected for {basis} gives no tail. {pattern.failure}"


def _weight_notes(
    segment: Segment, ignored: Mapping[str, Collection[str]], weights: Mapping[str, float]
) -> Iterator[str]:
    """A warning that selections do less than they seem to, unless every origin has a pick."""
    picked = {origin for pick in segment.picks for origin in pick.origins}
    if len(picked) == segment.triangle.grid.n_origins:
        return
    held = {
        kind: sum(weight for name, weight in weights.items() if kind in ignored.get(name, ()))
        for kinds in ignored.values()
        for kind in kinds
    }
    if shares := [(kind, share) for kind, share in held.items() if share >= _MATERIAL_WEIGHT]:
        (first, weight), *rest = shares
        others = "".join(f"; for {kind} it is {share:.0%}" for kind, share in rest)
        yield (
            f"Models that ignore the selected {first} hold {weight:.0%} of the blend{others}. For "
            "a selection to govern the reserve, choose a method under [[picks]]."
        )


def factor_rows(segment: Segment, tail_factor: float) -> TableRows:
    triangle, ages = segment.triangle, segment.triangle.grid.ages
    if (links := links_if_any(triangle)) is None:
        return
    plain = links
    if triangle.selections.kinds:
        plain = links_if_any(replace(triangle, selections=Selections()))
    reasons = [link.get("reason") for link in describe_links(segment, "paid", links)]
    known = links.growth.volume != 0
    sources = np.select([links.selected, known], ["selected", "volume_weighted"], "no_data")
    rows = {
        "development": ages[:-1],
        "to_development": ages[1:],
        "all_data": plain and np.where(plain.growth.volume != 0, plain.factors, np.nan),
        "factor": links.factors,
        "standard_error": np.where(known, links.growth.standard_error, np.nan),
        "to_ultimate": tail_factor * to_last_age(links.factors)[:-1],
        "source": sources.tolist(),
        "reason": [
            why if made else None for why, made in zip(reasons, links.selected, strict=True)
        ],
    }
    yield "factors", rows
