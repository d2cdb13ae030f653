"""Each segment's currency, and its rate at the valuation date."""

from typing import NamedTuple

from ...data_contracts.errors import Refused
from ...data_contracts.settings.scenarios import CurrencySettings
from ...models.core.model import listed
from ..book import Book


class Exchange(NamedTuple):
    currency: str | None = None
    reporting: str | None = None
    rate: float = 1.0
    """What one unit of `currency` is worth in `reporting`."""


def exchanges(book: Book, settings: CurrencySettings) -> dict[str, Exchange]:
    """Refuses to add amounts in different currencies without their rates."""
    reporting = settings.reporting and settings.reporting.upper()
    named = {name: settings.segments.get(name, key.currency) for name, key in book.keys.items()}
    own = {name: currency.upper() if currency else reporting for name, currency in named.items()}
    if reporting is None:
        if len(used := sorted({currency for currency in own.values() if currency})) > 1:
            raise Refused(
                f"The segments are in {listed(used)}, so their total needs rates. Set:\n"
                f'[currency]\nreporting = "{used[0]}"\nrates = {{ {used[1]} = ... }}'
            )
        return dict.fromkeys(own, Exchange())
    given = settings.rates | settings.rates_by_date.get(book.valuation, {})
    rates = {currency.upper(): rate for currency, rate in given.items()} | {reporting: 1.0}
    if missing := sorted({str(currency) for currency in own.values()} - rates.keys()):
        raise Refused(
            f"There is no rate for {listed(missing)} at {book.valuation}. Under [currency], set:\n"
            f"rates_by_date.{book.valuation} = {{ {missing[0]} = ... }}"
        )
    return {
        name: Exchange(currency, reporting, rates[str(currency)]) for name, currency in own.items()
    }
