"""One segment's one-year reserve risk."""

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...models import Declined, Triangle
from ...models.core.arrays import Floats
from ...models.risk.merz_wuthrich import one_year_error
from ...models.risk.rereserving import chain_ladder_loss, expectation_loss, share_within_ultimate
from ..blend.mixture import Blend
from .measures import OneYearRisk, one_year_risk

_ROUNDING = 1e-9


def one_year(
    triangle: Triangle, blend: Blend, settings: FigureSettings
) -> tuple[Floats, OneYearRisk]:
    """Draws of the segment's one-year loss, and its measures."""
    if settings.rereserving == "chain_ladder":
        by_origin = chain_ladder_loss(triangle, blend.mean, blend.draws)
    else:
        by_origin = expectation_loss(blend.draws)
    total = by_origin.sum(axis=0)
    share = share_within_ultimate(total, blend.draws.total, settings.one_year_level)
    total *= share

    notes = []
    try:
        error = one_year_error(triangle)
        closed_form = np.append(error.by_origin, error.total)
    except Declined as declined:
        closed_form = np.full(len(blend.sd), np.nan)
        notes.append(f"There is no closed form, as mack declines. {declined}")
    on_origins = [" ".join(notes) or None] * len(by_origin)
    if round(share, 2) < 1 and blend.sd[-1] > _ROUNDING * np.abs(blend.mean).sum():
        notes.append(
            f"Re-reserving overreacts on this triangle, so the loss is scaled to {share:.0%}, "
            "which makes it no riskier than the run-off to ultimate."
        )
    risk = one_year_risk(np.vstack([by_origin, total]), blend.sd, settings)
    note = [*on_origins, " ".join(notes) or None]
    return total, risk._replace(merz_wuthrich=closed_form, note=note)
