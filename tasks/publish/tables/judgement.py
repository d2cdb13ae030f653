"""Rows of a part's selections and picks."""

from collections.abc import Collection

import numpy as np

from ....models import Triangle
from ....models.numerics.distribution import with_total
from ...segments.part import Part
from ...value.measures import incurred_to_date
from ...value.messages import honours
from ...value.result import PartResult
from . import TableRows
from .fits import cell_columns


def selection_rows(part: Part, fitted: Collection[str], *, blended: bool) -> TableRows:
    triangle, grid = part.triangle, part.data.grid
    for choice in part.choices:
        honoured = [honours(name, choice) for name in fitted]
        made = {"selection": choice.number, "kind": choice.kind, "detail": choice.detail}
        by_model = {"model": list(fitted) or None, "honoured": honoured or None}
        yield "selections", {**made, "reason": choice.reason, "basis": choice.basis, **by_model}
    if blended:
        excluded = (~triangle.selections.allowed(grid) & ~grid.future)[:, 1:]
        yield "excluded_links", cell_columns(grid, *np.nonzero(excluded))


def pick_rows(triangle: Triangle, result: PartResult) -> TableRows:
    if not (origins := result.origins):
        return
    paid, published = with_total(triangle.latest_paid), result.figures
    # With any loadings, as the blend's figures are.
    ultimate = published.figures.liability.ultimate if published else with_total(result.ultimate)
    made = [origin.pick for origin in origins] + [None]
    rows = {
        "origin": [*triangle.grid.origins, None],
        "pick": [placed and placed.number for placed in made],
        "basis": [*(origin.in_words for origin in origins), None],
        "reason": [placed and placed.pick.reason for placed in made],
        "author": [placed and placed.pick.author for placed in made],
        "paid": paid,
        "incurred": incurred_to_date(triangle),
        "ultimate": ultimate,
        "reserve": ultimate - paid,
        "note": [*(origin.missed for origin in origins), None],
    }
    if blend := published and published.unpicked:
        mean = blend.reserve.mean
        rows |= {
            "blend_ultimate": paid + mean,
            "blend_reserve": mean,
            "percentile": blend.percentile,
        }
    yield "picks", rows
    for day, origin in zip(triangle.grid.origins, origins, strict=True):
        for source in origin.sources:
            yield "pick_weights", {"origin": day, **source._asdict()}
