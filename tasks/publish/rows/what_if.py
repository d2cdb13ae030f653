"""Rows of the sensitivities and the exchange rates."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ....data_contracts.settings.scenarios import WhatIfSettings
from ...figures.portfolio import Portfolio
from ...figures.segment import SegmentFigures
from ...figures.sensitivities import Sensitivity, sensitivities
from ...parts.whole import Whole
from . import TableRows


def what_if_rows(
    wholes: Mapping[str, Whole],
    blends: Mapping[str, SegmentFigures],
    portfolio: Portfolio,
    changes: WhatIfSettings,
) -> TableRows:
    if changes == WhatIfSettings():
        return
    totals: dict[tuple[str, float], np.ndarray] = defaultdict(lambda: np.zeros(2))
    for name, blend in blends.items():
        exchange, liability = wholes[name].exchange, blend.figures.liability
        for one in sensitivities(blend, changes, portfolio.basis):
            yield "sensitivities", {"segment": name, **one._asdict()}
            totals[one[:2]] += exchange.rate * np.array(one[2:])
        foreign = exchange.rate * (exchange.currency != exchange.reporting)
        amounts = np.array([liability.reserve[-1], liability.present_value[-1]])
        for change in changes.exchange:
            totals["exchange", change] += change * foreign * amounts
    for (scenario, change), effects in totals.items():
        yield "sensitivities", Sensitivity(scenario, change, *effects)._asdict()


def exchange_rows(wholes: Mapping[str, Whole]) -> TableRows:
    for name, whole in wholes.items():
        if whole.exchange.reporting:
            yield "exchange_rates", {"segment": name, **whole.exchange._asdict()}
