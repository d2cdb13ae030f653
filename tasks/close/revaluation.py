"""Valuing the book as the previous run would have: with its settings, models and weights."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models import MODELS
from ...models.numerics.arithmetic import divide
from ..fit.stage import Fits, PartFit, fit_jobs, job_for, what_decides
from ..runtime.keys import content_key
from ..runtime.runtime import Runtime
from ..runtime.shelf import merged, only
from ..segments.currency import exchanges
from ..segments.expenses import unallocated
from ..segments.models import chosen_models
from ..segments.part import Part
from ..segments.segment import Segment, Segments, parts_in
from ..segments.split import SPLITTING, SplitBook, parts_of
from ..segments.stage import judged
from ..value.reserve import Sampling
from ..value.valuation import Valuation, Weights, value
from ..weigh.weighting import Weightings
from .pair import Previous
from .recorded import Recorded
from .roll_forward import Review


class Revalued(NamedTuple):
    segment: Segment
    fits: Fits
    weights: Weights

    def valuation(self) -> Valuation:
        return value(*self)


class Today(NamedTuple):
    """This run, up to its weights."""

    book: SplitBook
    segments: Segments
    fits: Fits
    weightings: Weightings
    settings: Settings
    review: Review | None = None
    """From which its segments are rolled forward."""


def under_old_settings(
    today: Today, previous: Previous, old: Settings, names: Iterable[str], *, old_data: bool = False
) -> dict[str, Segment]:
    """The segments to which they can be applied, with today's data or that of the previous date."""
    book, found, day = today.book, {}, previous.valuation if old_data else None
    review = Review.held_by(previous.tables)
    try:
        rates = exchanges(book, old.currency)
    except Refused:
        rates = {name: segment.exchange for name, segment in today.segments.items()}
    try:
        expenses = unallocated(book.triangles, old.unallocated_expenses, rates)
    except Refused:
        return found
    for name in names:
        now = today.segments[name]
        with suppress(Refused):
            data, parts = now.data, now.parts
            if day or is_split_anew(name, old, today.settings):
                read = {k: t.at(day) if day else t for k, t in book.components[name].items()}
                data, parts = parts_of(name, read, old)
            loadings = old.figures.inflation, expenses.get(name)
            segment = judged(
                Segment(data, parts, now.key, now.exchange, *loadings), old, previous.valuation
            )
            found[name] = _rolled_as_before(segment, today, old, previous.valuation, review)
    return found


def _rolled_as_before(
    segment: Segment, today: Today, old: Settings, since: date, review: Review | None
) -> Segment:
    """`review` is the one that the previous run was rolled from, if it was.

    Going from a review to a month that is rolled from it, or on to the next review, is no change
    of judgement. So these are valued as today is, and what moves is experience.
    """
    if review is None or old.roll_forward is None:
        follows = today.review and today.review.valuation == since
        chosen = today.settings.roll_forward
        return (
            today.review.rolled(segment, chosen) if today.review and follows and chosen else segment
        )
    rolled = review.rolled(segment, old.roll_forward)
    if today.review or segment.data.grid.valuation == since or (held := rolled.held) is None:
        return rolled
    # The review's picks last decided a figure at the review, so they are placed as they were then.
    parts = []
    for part, then in zip(segment.parts, judged(segment, old, review.valuation).parts, strict=True):
        picks = [one for one in then.picks if not held.is_overruled_by(one.pick)]
        picks += [one for one in part.picks if held.is_overruled_by(one.pick)]
        parts.append(replace(part, picks=tuple(picks)))
    return replace(segment, parts=tuple(parts))


def is_split_anew(segment: str, old: Settings, new: Settings) -> bool:
    return old.components != new.components or any(
        concerning(old, table, segment) != concerning(new, table, segment)
        for table in SPLITTING
        if table != "components"
    )


def concerning(settings: Settings, table: str, *names: str) -> list[dict[str, Any]]:
    """A table's entries that apply to a segment or its parts, without what changes no figure."""
    own = (one for one in getattr(settings, table) if one.segment in (None, *names))
    return [one.model_dump(exclude={"reason", "author", "segment", "made"}) for one in own]


def refitted(
    segments: Segments, today: Today, old: Settings, recorded: Recorded, runtime: Runtime
) -> dict[str, Revalued]:
    """With the models that had a weight or a pick. Today's fits are used where they serve."""
    parts, now = parts_in(segments), parts_in(today.segments)
    weights = {name: recorded.weights(part) for name, part in parts.items()}
    options = chosen_models(old.model_copy(update={"models": tuple(MODELS)}))
    same_draws = Sampling.of(old)[:2] == Sampling.of(today.settings)[:2]
    chosen, fitted, jobs = chosen_models(today.settings), {}, {}
    for name, part in parts.items():
        named = {*weights[name], *(source for pick in part.picks for source in pick.shares)}
        job = job_for(part, old, tuple(model for k, model in options.items() if k in named))
        alike = same_draws and name in now and _fitted_alike(part, now[name])
        known = [m.name for m in job.models if alike and (part.model or chosen.get(m.name) == m)]
        fitted[name] = only(today.fits[name].fitted, known) if known else {}
        if due := tuple(model for model in job.models if model.name not in known):
            jobs[name] = job._replace(models=due)
    for name, again in zip(jobs, fit_jobs([*jobs.values()], runtime, "refit"), strict=True):
        fitted[name] = merged(fitted[name], again.fitted)
    found = {}
    for name, segment in segments.items():
        fits = {part.name: PartFit(fitted[part.name], {}) for part in segment.parts}
        found[name] = Revalued(segment, fits, old_weights(segment, fits, recorded, today))
    return found


def _fitted_alike(part: Part, other: Part) -> bool:
    return what_decides(part) == what_decides(other) and (
        part.data is other.data
        or content_key(part.data, part.model) == content_key(other.data, other.model)
    )


def old_weights(segment: Segment, fits: Fits, recorded: Recorded, today: Today) -> Weights:
    """Those of models that no longer fit go to the others. Where none is left, today's hold."""
    found = {}
    for part in segment.parts:
        fitted, every = fits[part.name].fitted, np.ones(part.data.grid.n_origins)
        now = today.weightings[part.name].by_origin if part.name in today.weightings else {}
        found[part.name] = weights = {}
        left = every
        for given in (recorded.weights(part), now, dict.fromkeys(fitted, every)):
            kept = {m: w[: len(every)] for m, w in given.items() if m in fitted}
            if kept and left.any():
                total = np.sum([*kept.values()], axis=0)
                weights |= {m: weights.get(m, 0) + left * divide(w, total) for m, w in kept.items()}
                left = left * (total == 0)
    return found
