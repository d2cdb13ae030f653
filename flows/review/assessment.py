"""One segment's blend, and its picks against it, by the stages of a run. It runs on a worker."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.tables import build_table
from ...models.core.arrays import Floats
from ...tasks.blend.stage import blend
from ...tasks.figures.segment import SegmentFigures
from ...tasks.fit.stage import SegmentFit
from ...tasks.judgement.stage import Segment
from ...tasks.parts.part import PREFIX
from ...tasks.picks.effects import reserves_of
from ...tasks.picks.stage import Picked
from ...tasks.publish.rows.segment import Outcome
from ...tasks.publish.rows.whole import whole_rows
from ...tasks.weigh.stage import Weighting
from .pricing import Reserves, priced


class Range(NamedTuple):
    """The blend's reserve. Each array runs over the origins, and then their total."""

    mean: Floats
    low: Floats
    high: Floats
    """The ends of its 90% range."""
    percentile: Floats
    """Where the published reserve falls in it."""


class Assessment(NamedTuple):
    reserves: Mapping[str, Reserves]
    """By part, as is `ranges`."""
    ranges: Mapping[str, Range | None]
    whole: Range | None
    loadings: Floats
    """What future inflation and unallocated expenses add, by origin."""
    tail: dict[str, Any] | None
    """The models' tail on the main part: its row of `tail` for the total."""
    points: list[dict[str, Any]]
    """What a run would say of it under Attention."""


class AssessmentJob(NamedTuple):
    """The mappings are by part, with the main part first."""

    parts: Mapping[str, Segment]
    fits: Mapping[str, SegmentFit]
    weightings: Mapping[str, Weighting]
    settings: Settings


def assess(job: AssessmentJob) -> Assessment:
    parts, fits, weightings, settings = job
    name, main = next(iter(parts.items()))
    assert main.whole is not None
    reserves = {part: reserves_of(fits[part], weightings[part]) for part in parts}
    picks = {part: Picked(one.origins) for part, one in priced(parts, reserves).items()}
    figures = blend(parts, fits, weightings, picks, settings).get(name)
    by_part = (figures.parts or {name: figures}) if figures else {}
    outcomes = [Outcome(parts[k], fits[k], weightings[k], picks[k], by_part.get(k)) for k in parts]
    rows = list(whole_rows(main.whole, outcomes, figures, net=False))

    def table(wanted: str) -> list[dict[str, Any]]:
        own = (chunk for table, chunk in rows if table == wanted)
        return build_table(wanted.removeprefix(PREFIX), own).to_pylist()

    points = [{"message": row["note"]} for row in table("segments") if row["note"]]
    points += sorted(table("attention"), key=lambda row: -abs(row["amount"] or 0))
    said = " ".join(point["message"] for point in points)
    notes = (row for row in table("notes") + table(f"{PREFIX}notes") if row["model"] is None)
    points += [row | {"minor": True} for row in notes if row["message"] not in said]

    tail = next((row for row in table("tail") if row["origin"] is None), None)
    nil = np.zeros(main.triangle.grid.n_origins)
    loadings = sum(figures.loadings.values(), nil) if figures else nil
    ranges = {part: _range(by_part.get(part)) for part in parts}
    if figures and not figures.parts and loadings.any():
        ranges[name] = _without_loadings(job, picks)
    return Assessment(reserves, ranges, _range(figures), loadings, tail, points)


def _without_loadings(job: AssessmentJob, picks: Mapping[str, Picked]) -> Range | None:
    """Picks are made before loadings, so that is where they are set against the blend."""
    ((name, segment),) = job.parts.items()
    assert segment.whole is not None
    bare = {name: replace(segment, whole=replace(segment.whole, unallocated=None))}
    figures = job.settings.figures.model_copy(update={"inflation": 0})
    settings = job.settings.model_copy(update={"figures": figures})
    return _range(blend(bare, job.fits, job.weightings, picks, settings)[name])


def _range(figures: SegmentFigures | None) -> Range | None:
    if figures is None or not figures.has_range:
        return None
    reserve = figures.unpicked.reserve if figures.unpicked else figures.reserve
    unknown = np.full(len(reserve.mean), np.nan)
    percentile = figures.unpicked.percentile if figures.unpicked else unknown
    return Range(reserve.mean, reserve.percentiles[0.05], reserve.percentiles[0.95], percentile)
