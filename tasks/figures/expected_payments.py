"""One segment's payments up to each month end of the next year."""

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...data_contracts.tables.figures import FORECAST_LEVELS
from ...models import Triangle
from ...models.risk.elapsed import Outlook, outlooks
from ...models.risk.ledger_timing import ledger_timing
from ...models.risk.timing import curve_timing, dispersion
from ..blend.mixture import Blend


def expected_payments(triangle: Triangle, blend: Blend, settings: FigureSettings) -> list[Outlook]:
    """Each runs over the origins, their total, and any total without part-exposed origins."""
    grid = blend.draws.grid
    n = grid.n_origins
    whole = np.count_nonzero(grid.exposed == 1)
    totals = [n] if whole == n else [n, int(whole)]
    levels = np.array(list(FORECAST_LEVELS.values()))
    timing = ledger_timing(triangle.history, settings.timing_error) or curve_timing(
        grid, blend.mean, dispersion(triangle), settings.timing_error
    )
    return list(outlooks(blend.mean, blend.draws, totals, levels, timing))
