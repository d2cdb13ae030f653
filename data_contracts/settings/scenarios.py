"""Currencies, and sensitivities of the reserve."""

from datetime import date
from typing import Annotated

from pydantic import Field, PositiveFloat

from .section import Section, Words

Change = Annotated[float, Field(gt=-1, lt=1)]


class CurrencySettings(Section):
    """Each segment is reserved in its own currency. Totals over segments are in this one."""

    reporting: Words | None = None
    """The currency of the totals, such as "EUR". Needed if segments differ in currency."""
    segments: dict[str, Words] = Field(default_factory=dict)
    """Currency by segment, where the input has no currency column. Others are in `reporting`."""
    rates: dict[str, PositiveFloat] = Field(default_factory=dict)
    """What one unit of each currency is worth in the reporting one, such as `{ USD = 0.92 }`."""
    rates_by_date: dict[date, dict[str, PositiveFloat]] = Field(default_factory=dict)
    """The same for each valuation date: `{ 2024-12-31 = { USD = 0.96 } }`. They come first."""


class WhatIfSettings(Section):
    """Changes whose effect in money is published beside the reserve. They do not move it."""

    inflation: tuple[Change, ...] = ()
    """Further yearly inflation of future payments, such as `[0.01, 0.03]`."""
    rates: tuple[Change, ...] = ()
    """Shifts of every discount rate, such as `[-0.01, 0.01]`."""
    tail: tuple[Change, ...] = ()
    """Further payments after all those expected, as shares of the ultimate, such as `[0.02]`."""
    exchange: tuple[Change, ...] = ()
    """Changes in the worth of every foreign currency, such as `[0.1]`."""
