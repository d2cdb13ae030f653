"""The run's discount rates, which may come from a yield curve file."""

from typing import Any

from ...data_contracts.settings import Settings
from ...data_contracts.settings.figures import FigureSettings


def spot_rates(chosen: FigureSettings) -> tuple[tuple[float, float], ...]:
    """The (term, rate) pairs, once any file is loaded; empty if nothing is discounted."""
    return chosen.spot_rates if chosen.discount_rate is None else ((1.0, chosen.discount_rate),)


def load_yield_curve(settings: Settings) -> tuple[Settings, dict[str, Any] | None]:
    """Settings that hold the rates in place of the file's name, and the file's record."""
    if settings.figures.yield_curve is None:
        return settings, None
    # Workers are given the rates, so they need not import the readers.
    from .curve_file import read_curve

    rates, record = read_curve(settings.figures.yield_curve.expanduser())
    figures = settings.figures.model_copy(update={"yield_curve": None, "spot_rates": rates})
    return settings.model_copy(update={"figures": figures}), record
