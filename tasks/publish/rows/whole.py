"""All the rows of a whole segment. If it is split, those of its parts go to tables of their own."""

from collections.abc import Sequence

import numpy as np

from ....models.core.arrays import Floats
from ...figures.segment import SegmentFigures
from ...parts.part import PREFIX
from ...parts.whole import Whole
from . import TableRows
from .net import net_rows, net_ultimate_rows
from .parts import claim_rows, lifted_rows, loading_rows, part_rows, threshold_rows, typed_main_rows
from .segment import Outcome, about, published_rows, segment_rows


def whole_rows(
    whole: Whole, outcomes: Sequence[Outcome], blend: SegmentFigures | None, *, net: bool
) -> TableRows:
    """`net` is whether the run has any reinsurance."""
    ultimate = whole_ultimate(outcomes)
    yield from (
        _split_rows(whole, outcomes, blend, ultimate) if whole.parts else segment_rows(outcomes[0])
    )
    if not any(o.segment.part and o.segment.part.kind == "excess" for o in outcomes):
        yield from threshold_rows(outcomes[0].segment.triangle)
    if blend is not None:
        yield from loading_rows(whole.triangle, blend)
        yield from net_rows(blend) if net else ()
    elif net and ultimate is not None:
        given: dict[str, Floats] = {
            p.kind: u for o in outcomes if (p := o.segment.part) and (u := o.ultimate) is not None
        }
        yield from net_ultimate_rows(whole, ultimate, given)


def whole_ultimate(outcomes: Sequence[Outcome]) -> Floats | None:
    """By origin, without loadings; None unless every part that adds to it has one."""
    signed = [(o.segment.part.sign if o.segment.part else 1, o.ultimate) for o in outcomes]
    known = [sign * ultimate for sign, ultimate in signed if sign and ultimate is not None]
    return np.sum(known, axis=0) if len(known) == sum(sign != 0 for sign, _ in signed) else None


def _split_rows(
    whole: Whole, outcomes: Sequence[Outcome], blend: SegmentFigures | None, ultimate: Floats | None
) -> TableRows:
    claims, gaps = [], []
    for outcome in outcomes:
        part, rows = outcome.segment.part, list(segment_rows(outcome))
        assert part is not None
        yield from ((PREFIX + table, {"segment": part.name, **own}) for table, own in rows)
        yield from lifted_rows(part, rows, main=outcome is outcomes[0])
        claims += [(part, own) for table, own in rows if table == "claims"]
        if outcome.ultimate is not None:
            yield from part_rows(part, outcome.ultimate, outcome.blend)
        elif not (outcome.weighting.weights or outcome.picked.is_complete):
            gaps.append(f"Its part {part.label!r} has no reserve. {outcome.weighting.note}")
    yield "segments", about(whole.triangle.grid, blend, ultimate, "parts", " ".join(gaps) or None)
    yield from published_rows(whole.triangle, blend, ultimate)
    if blend is not None:
        yield from typed_main_rows(outcomes[0], blend)
        # Without the claim-level model on the main part, a claim's figure would be only some of it.
        if claims and claims[0][0] is outcomes[0].segment.part:
            yield from claim_rows(whole.triangle, claims)
