"""Each whole segment's figures as the draft stands, and how far its blend has followed."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...models.core.arrays import Floats
from .assessment import Assessment
from .blends import Blends
from .draft import Draft
from .pricing import Priced, added_up, parts_of_whole, priced


class Figures(NamedTuple):
    """As they would be published. NaN where the blend is still awaited."""

    parts: Mapping[str, Priced]
    assessment: Assessment | None
    ultimate: Floats
    reserve: float


class BookFigures:
    """Names are those of whole segments, unless they are called `part`."""

    def __init__(self, draft: Draft, blends: Blends) -> None:
        self._draft, self._blends = draft, blends
        self._known: dict[str, tuple[list[object], Figures]] = {}
        wholes = (name for name, segment in draft.segments.items() if segment.whole)
        self.whole_of = {p: name for name in wholes for p in parts_of_whole(draft.segments, name)}
        """By part. A segment that is not split is its own."""

    def of(self, name: str) -> Figures:
        parts, done = parts_of_whole(self._draft.segments, name), self._blends.done.get(name)
        assessment = done.assessment if done else None
        sources: list[object] = [assessment, *parts.values()]
        known = self._known.get(name)
        if known is None or any(a is not b for a, b in zip(known[0], sources, strict=True)):
            own = priced(parts, assessment.reserves if assessment else {})
            ultimate, reserve = added_up(own)
            unknown = np.full(1, np.nan if self._has_loadings(name) else 0)
            loadings = assessment.loadings if assessment else unknown
            figures = Figures(own, assessment, ultimate + loadings, reserve + float(loadings.sum()))
            known = self._known[name] = sources, figures
        return known[1]

    def ultimate_with(self, part: str) -> float:
        """Of the whole that a part is in, or of a net or ceded part itself."""
        figures = self.of(self.whole_of[part])
        own = figures.parts[part]
        return float((figures.ultimate if own.sign else own.ultimate).sum())

    def rests_on_blend(self, part: str) -> bool:
        name = self.whole_of[part]
        return self.of(name).parts[part].is_modelled or self._has_loadings(name)

    def followed(self, name: str) -> str | None:
        """The status of its blend, if that has followed every change that bears on the reserve."""
        status = self._blends.status(name)
        lagging = self._has_loadings(name) and not self._blends.is_settled(name)
        return status if status in ("current", "provisional") and not lagging else None

    def lags(self, name: str) -> bool:
        """Whether its reserve will move when the blend has followed the last change."""
        return not self.followed(name) and any(map(self.rests_on_blend, self.of(name).parts))

    def is_final(self, name: str) -> bool:
        """Whether all its figures are those that a run would publish."""
        return self._blends.status(name) == "current" and self._blends.is_settled(name)

    def _has_loadings(self, name: str) -> bool:
        whole = self._draft.segments[name].whole
        return bool(self._draft.settings.figures.inflation or (whole and whole.unallocated))
