"""One segment's work in the blend stage. It runs on a worker."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...models import Triangle
from ...models.core.arrays import Floats, Ints
from ...models.parts.ceding import Ceded, cede
from ...models.parts.joint import order_for, signed_sum
from ..figures.net import net_figures
from ..figures.segment import SegmentFigures, segment_figures
from ..fit.stage import SegmentFit
from ..judgement.stage import Segment
from ..parts.whole import Whole
from ..picks.stage import Picked
from .mixture import Blend, draw_blend, mixture_of
from .picked import beside, moved_to, without_range
from .whole import inflated, joined, joint_orders, payable, with_unallocated


class PartJob(NamedTuple):
    segment: Segment
    fit: SegmentFit
    weights: Mapping[str, Floats]
    """By model and origin; empty if the picks alone give its reserve."""
    picked: Picked


class BlendJob(NamedTuple):
    whole: Whole
    parts: tuple[PartJob, ...]
    """The segment itself, if it is not split."""
    simulations: int
    seed: int
    figures: FigureSettings
    correlation: float
    """Between parts."""


class _Drawn(NamedTuple):
    blend: Blend
    published: Blend
    """The same object, unless there are picks."""


def blend_segment(job: BlendJob) -> SegmentFigures:
    whole, parts = job.whole, [_drawn(part, job) for part in job.parts]
    has_range, orders, drawn = bool(job.parts[0].weights), [], parts[0]
    if whole.parts:
        orders = joint_orders(
            whole.parts, [part.blend for part in parts], job.correlation, job.seed
        )
        signs = [part.segment.part.sign for part in job.parts if part.segment.part]
        drawn = _each(parts, lambda blends: joined(signs, blends, orders))
    triangle = whole.triangle if whole.parts else job.parts[0].segment.triangle

    loadings: dict[str, Floats] = {}
    if rate := job.figures.inflation:
        typed = job.parts[0].picked.typed(triangle.grid.n_origins)
        before, drawn = drawn, _each([drawn], lambda blends: inflated(blends[0], rate, typed))
        loadings["future inflation"] = _reserve(drawn) - _reserve(before)
    claims = drawn
    if expenses := whole.unallocated:
        drawn = _each([claims], lambda blends: with_unallocated(blends[0], triangle, expenses))
        loadings["unallocated expenses"] = _reserve(drawn) - _reserve(claims)
    figures = _figures(triangle, drawn, claims, job, has_range=has_range)
    ceded = _ceded(job, claims.published, parts, orders)
    own = {
        part.segment.triangle.segment: _figures(
            part.segment.triangle, one, one, job, has_range=bool(part.weights)
        )
        for part, one in zip(job.parts, parts, strict=True)
        if whole.parts
    }
    net = net_figures(triangle, drawn.published, ceded, job.figures) if ceded else None
    return replace(figures, parts=own, loadings=loadings, net=net)


def _drawn(part: PartJob, job: BlendJob) -> _Drawn:
    triangle = part.segment.triangle
    if not part.weights:
        certain = without_range(part.picked, triangle, job.simulations)
        return _Drawn(certain, certain)
    models = mixture_of(triangle.segment, part.fit, part.weights)
    blend = draw_blend(models, job.simulations, job.seed)
    return _Drawn(blend, moved_to(part.picked, triangle, blend) if part.picked.origins else blend)


def _each(parts: list[_Drawn], work: Callable[[list[Blend]], Blend]) -> _Drawn:
    """The same work on the blends and, if there are picks, on what is published."""
    blend = work([part.blend for part in parts])
    if all(part.published is part.blend for part in parts):
        return _Drawn(blend, blend)
    return _Drawn(blend, work([part.published for part in parts]))


def _reserve(drawn: _Drawn) -> Floats:
    return drawn.published.mean.sum(axis=1)


def _figures(
    triangle: Triangle, drawn: _Drawn, claims: _Drawn, job: BlendJob, *, has_range: bool
) -> SegmentFigures:
    figures = segment_figures(triangle, drawn.published, claims.published, job.figures)
    unpicked = None if drawn.published is drawn.blend else beside(*drawn)
    cells = drawn.published.mean[:, : drawn.blend.mean.shape[1]]
    return replace(figures, cell_means=cells, unpicked=unpicked, has_range=has_range)


def _ceded(job: BlendJob, claims: Blend, parts: list[_Drawn], orders: list[Ints]) -> Ceded | None:
    """By the treaties, or else from the input's own net or ceded amounts."""
    whole, gross = job.whole, payable(claims)
    kinds = {part.segment.part.kind: k for k, part in enumerate(job.parts) if part.segment.part}
    if whole.treaties:
        events = kinds.get("events")
        of_events = (
            None if events is None else parts[events].published.draws.by_origin[:, orders[events]]
        )
        return cede(whole.triangle, whole.treaties, gross, of_events, whole.events)
    if (given := kinds.get("net", kinds.get("ceded"))) is None:
        return None
    # They are the same claims, so their draws are in the same order of size as the gross ones.
    own, paid = payable(parts[given].published), job.parts[given].segment.triangle.latest_paid
    own = own.in_order(order_for(own.draws.total, np.argsort(gross.draws.total, kind="stable")))
    if "net" not in kinds:
        return Ceded(paid, own, [])
    return Ceded(whole.triangle.latest_paid - paid, signed_sum([(1, gross), (-1, own)]), [])
