"""Rows of a segment's picks, and of what its judgement is worth."""

from collections.abc import Sequence

import numpy as np

from ....models import Triangle
from ....models.core.arrays import Floats
from ....models.core.model import listed
from ....models.methods import METHODS
from ...figures.measures import incurred_to_date
from ...figures.segment import SegmentFigures
from ...fit.distribution import with_total
from ...picks.choosing import RATIO, TYPED, Part, PickedOrigin
from ...picks.stage import Picked
from . import TableRows


def pick_rows(triangle: Triangle, picked: Picked, published: SegmentFigures | None) -> TableRows:
    for effect in picked.effects:
        yield "effects", effect._asdict()
    if not (origins := picked.origins):
        return
    paid, incurred = with_total(triangle.latest_paid), incurred_to_date(triangle)
    # With any loadings, as the blend's figures are.
    ultimate = published.figures.liability.ultimate if published else with_total(picked.ultimate)
    made = [origin.pick for origin in origins] + [None]
    rows = {
        "origin": [*triangle.grid.origins, None],
        "pick": [placed and placed.number for placed in made],
        "basis": [*(_in_words(origin.parts) for origin in origins), None],
        "reason": [placed and placed.pick.reason for placed in made],
        "author": [placed and placed.pick.author for placed in made],
        "paid": paid,
        "incurred": incurred,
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
        for part in origin.parts:
            yield "pick_weights", {"origin": day, **part._asdict()}
    yield from _findings(triangle, origins, incurred)


def _in_words(parts: Sequence[Part]) -> str | None:
    def title(source: str) -> str:
        plain = {TYPED: "Typed ultimate", "blend": "Blend", RATIO: "Ratio to claims"}
        return METHODS[source].title if source in METHODS else plain.get(source, source)

    if len(parts) == 1:
        return title(parts[0].source)
    return ", ".join(f"{title(part.source)} {part.weight:.0%}" for part in parts) or None


def _findings(triangle: Triangle, origins: Sequence[PickedOrigin], incurred: Floats) -> TableRows:
    grid, gaps = triangle.grid, {}
    for i, (day, origin) in enumerate(zip(grid.origins, origins, strict=True)):
        if (placed := origin.pick) is None:
            continue
        if origin.missed:
            gaps.setdefault((placed.number, origin.missed, _in_words(origin.parts)), []).append(day)
        if placed.pick.ultimate is None:
            continue
        typed = f"Pick {placed.number} types an ultimate of {origin.ultimate:,.0f} for origin {day}"
        reached = {"paid": triangle.latest_paid[i], "incurred": incurred[i]}
        if over := {
            k: v
            for k, v in reached.items()
            if v > origin.ultimate and not np.isclose(v, origin.ultimate, rtol=1e-9)
        }:
            amounts = " and ".join(f"{name} is {amount:,.0f}" for name, amount in over.items())
            finding = {"kind": "pick_overtaken", "amount": max(over.values()) - origin.ultimate}
            message = f"{typed}, but {amounts}. It still holds, so review it."
            yield "attention", {"origin": day, **finding, "message": message}
        if grid.exposed[i] < 1:
            message = (
                f"{typed}, which is {grid.exposed[i]:.0%} exposed. It is taken to cover the "
                "accidents so far, and will not grow with later ones."
            )
            yield "attention", {"origin": day, "kind": "pick_part_exposed", "message": message}
    for (number, missed, instead), days in gaps.items():
        outcome = f"Published instead: {instead}." if instead else "They have no ultimate."
        message = f"Pick {number} is not applied in full to {listed(days)}: {missed} {outcome}"
        yield "attention", {"kind": "pick_not_applied", "message": message}
