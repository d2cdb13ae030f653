"""Rows of a segment's selections and link ratios."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ....models import MODELS, Selections
from ....models.development.patterns import to_last_age
from ...fit.adjustment import links_if_any
from ...judgement.selections import KINDS, widening
from ...judgement.stage import Segment
from . import TableRows
from .fits import cell_columns

_MATERIAL_WEIGHT = 0.01


def selection_rows(
    segment: Segment, fitted: Collection[str], weights: Mapping[str, float]
) -> TableRows:
    triangle, grid = segment.triangle, segment.triangle.grid
    for choice in segment.choices:
        honoured = [KINDS[choice.kind] in MODELS[name].honours for name in fitted]
        made = {"selection": choice.number, "kind": choice.kind, "detail": choice.detail}
        by_model = {"model": list(fitted) or None, "honoured": honoured or None}
        yield "selections", {**made, "reason": choice.reason, **by_model}
    yield "notes", {"message": _notes(segment, weights)}
    kinds = dict.fromkeys(choice.kind for choice in segment.choices)
    for name in fitted:
        if ignored := [kind for kind in kinds if KINDS[kind] not in MODELS[name].honours]:
            message = f"It cannot honour {', '.join(ignored)}, and ignores that."
            yield "notes", {"model": name, "message": message}
    if weights:
        excluded = (~triangle.selections.allowed(grid) & ~grid.future)[:, 1:]
        yield "excluded_links", cell_columns(grid, *np.nonzero(excluded))


def _notes(segment: Segment, weights: Mapping[str, float]) -> list[str]:
    notes = [note for c in segment.choices if (note := widening(segment.triangle.grid, c))]
    for kind in dict.fromkeys(choice.kind for choice in segment.choices):
        ignoring = sum(w for m, w in weights.items() if KINDS[kind] not in MODELS[m].honours)
        if ignoring >= _MATERIAL_WEIGHT:
            notes.append(
                f"Models that ignore the selected {kind} hold {ignoring:.0%} of the blend. For "
                "it to govern the reserve, weight those that honour it under "
                "blend.segment_weights."
            )
    return notes


def factor_rows(segment: Segment, tail_factor: float) -> TableRows:
    triangle, ages = segment.triangle, segment.triangle.grid.ages
    if (links := links_if_any(triangle)) is None:
        return
    plain = links
    if triangle.selections.kinds:
        plain = links_if_any(replace(triangle, selections=Selections()))
    reasons = {age: c.reason for c in segment.choices if c.kind == "factors" for age in c.value}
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
        "reason": [reasons.get(age) for age in ages[:-1].tolist()],
    }
    yield "factors", rows
