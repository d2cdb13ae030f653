"""Each segment's valuation as the draft stands, with its fits as they last stood."""

from typing import NamedTuple

from ...models.core.arrays import Floats
from ...models.methods.registry import METHODS
from ...tasks.value.picks import TYPED
from ...tasks.value.valuation import Valuation, value
from .assessment import Assessment, Cession
from .blends import Blends, Done
from .draft import Draft


class Figures(NamedTuple):
    """As they would be published. NaN where the blend is still awaited."""

    valuation: Valuation
    assessment: Assessment | None

    @property
    def ultimate(self) -> Floats:
        return self.valuation.ultimate

    @property
    def reserve(self) -> float:
        return float((self.ultimate - self.valuation.segment.data.latest_paid).sum())

    def reserve_of(self, part: str) -> float:
        """Before any loadings."""
        own = self.valuation.parts[part]
        return float((own.ultimate - own.part.data.latest_paid).sum())


class BookFigures:
    """Names are those of segments, unless they are called `part`."""

    def __init__(self, draft: Draft, blends: Blends) -> None:
        self._draft, self._blends = draft, blends
        self._known: dict[str, tuple[Done | None, Figures]] = {}

    def of(self, name: str) -> Figures:
        segment, done = self._draft.segments[name], self._blends.done.get(name)
        known = self._known.get(name)
        if known is None or known[0] is not done or known[1].valuation.segment is not segment:
            fits, weightings = self._blends.fits(name, done), done.weightings if done else {}
            weights = {part: one.by_origin for part, one in weightings.items()}
            figures = Figures(value(segment, fits, weights), done.assessment if done else None)
            known = self._known[name] = done, figures
        return known[1]

    def ceded(self, name: str) -> Cession | None:
        """An excess of loss needs draws, so it is unknown until they have followed the picks."""
        valuation, assessment = self.of(name)
        drawn = assessment.ceded if assessment and self._blends.is_settled(name) else None
        return Cession.of(valuation) or drawn

    def ultimate_with(self, part: str) -> float:
        """Of the segment that a part is in, or of a net or ceded part itself."""
        figures = self.of(self._draft.whole_of[part])
        own = figures.valuation.parts[part]
        return float((figures.ultimate if own.part.sign else own.ultimate).sum())

    def rests_on_blend(self, part: str) -> bool:
        """Inflation does, as it follows the blend's timing; so does the excess of large claims."""
        valuation = self.of(self._draft.whole_of[part]).valuation
        origins, segment = valuation.parts[part].origins, valuation.segment
        sources = {one.source for origin in origins for one in origin.sources}
        modelled = sources - {TYPED, *METHODS} or not all(origin.sources for origin in origins)
        return bool(modelled or segment.inflation or any(p.kind == "excess" for p in segment.parts))

    def followed(self, name: str) -> bool:
        """Whether its blend has followed every change that bears on the reserve."""
        return self._blends.status(name) == "current"

    def lags(self, name: str) -> bool:
        """Whether its reserve will move when the blend has followed the last change."""
        parts = self.of(name).valuation.parts
        return not self.followed(name) and any(map(self.rests_on_blend, parts))

    def is_final(self, name: str) -> bool:
        """Whether all its figures are those that a run would publish."""
        return self._blends.status(name) == "current" and self._blends.is_settled(name)
