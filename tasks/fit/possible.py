"""Whether a run could reserve a book, told without running it."""

from functools import partial

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models import Declined
from ...models.development.links import has_basis, latest_of, links_of
from ..segments.models import chosen_models
from ..segments.segment import Segments
from .attempt import attempt


def require_reservable(segments: Segments, settings: Settings) -> None:
    """Refuses a book in which no segment has a pattern, a pick or a model that fits.

    A single diagonal is valid input, and its own warning says what it needs.
    """
    reason = None
    for part in (segment.main for segment in segments.values()):
        triangle = part.triangle.completed()
        basis = "paid" if has_basis(triangle, "paid") else "incurred"
        if part.picks or np.isfinite(getattr(triangle, basis)).sum(axis=1).max() < 2:
            return
        try:
            links_of(triangle, basis)
            latest_of(triangle, basis)
        except Declined as declined:
            reason = reason or f"Segment '{part.name}': {declined}"
        else:
            return
        models = chosen_models(settings).values()
        fits = (attempt(partial(model.fit, triangle), model, triangle) for model in models)
        if not all(isinstance(fit, Declined) for fit in fits):
            return
    raise Refused(f"No segment could be reserved, as the models decline. {reason}")
