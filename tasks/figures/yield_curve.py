"""Reading a yield curve file into the settings."""

import csv
import hashlib
from typing import Any

from ...data_contracts.settings import Settings


def spot_rates(settings: Settings) -> tuple[tuple[float, float], ...]:
    """The run's (term, rate) pairs, however they were given; empty if nothing is discounted."""
    chosen = load_yield_curve(settings)[0].figures
    return chosen.spot_rates if chosen.discount_rate is None else ((1.0, chosen.discount_rate),)


def load_yield_curve(settings: Settings) -> tuple[Settings, dict[str, Any] | None]:
    """Settings that hold the rates in place of the file's name, and the file's record."""
    path = settings.figures.yield_curve
    if path is None:
        return settings, None
    content = path.read_bytes()
    rows = csv.DictReader(content.decode("utf-8-sig").splitlines())
    rates = tuple((float(row["term"]), float(row["rate"])) for row in rows)
    figures = settings.figures.model_copy(update={"yield_curve": None, "spot_rates": rates})
    source = {
        "path": str(path),
        "sha256": hashlib.sha256(content).hexdigest(),
        "bytes": len(content),
    }
    return settings.model_copy(update={"figures": figures}), source
