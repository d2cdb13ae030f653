"""The kinds of book that can be simulated, and the lines of business in each."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Line:
    """How the claims of one segment behave. Times are means, in years."""

    weight: float
    severity: float
    log_sd: float
    report_delay: float
    duration: float
    final_share: float
    """Share of the cost that is held back for the settlement."""
    case_adequacy: float
    """Median first estimate, as a share of the true cost."""
    nil_rate: float
    recovery_rate: float
    reopening_rate: float
    afterwards: float = 0.3
    """Time from closing to a recovery or reopening, to which a quarter of `duration` is added."""
    latency: float = 0.0
    """No claim is reported sooner than this. `report_delay` comes on top."""
    report_shape: float = 1.0
    """Shape of the gamma distribution of `report_delay`: 1 is exponential."""
    pareto: float | None = None
    """Shape of a Pareto tail that replaces the lognormal's for the largest claims."""


LINES = {
    "property": Line(0.35, 6_000, 1.0, 0.08, 0.7, 0.3, 1.0, 0.10, 0.10, 0.02),
    "motor": Line(0.45, 9_000, 1.1, 0.20, 1.5, 0.4, 0.85, 0.12, 0.08, 0.04),
    "liability": Line(0.20, 40_000, 1.2, 0.70, 2.8, 0.6, 0.65, 0.20, 0.02, 0.05),
}
SEGMENTS = tuple(LINES)
"""From the shortest tail to the longest."""

CATASTROPHE = Line(0.0, 12_000, 1.2, 0.03, 0.4, 0.3, 0.8, 0.05, 0.0, 0.03)


@dataclass(frozen=True)
class Kind:
    """A kind of book. Its changes of practice or system are dated back from its last accident."""

    lines: Mapping[str, Line] = field(default_factory=lambda: LINES)
    growth: float = 0.03
    """Yearly growth in the number of policies."""
    season: float = 0.0
    """Accidents in mid-January are this share above the year's average, and in July below it."""
    frequency_sd: float = 0.05
    """Of each accident year's claim frequency, which the premium does not foresee."""
    price_sd: float = 0.01
    """Of each calendar year's unforeseen inflation, which acts on the date of payment."""
    cycle: float = 0.08
    """Premium rates swing this far either side of their trend."""
    history_years: int | None = None
    """Only transactions from this many years before the end are kept."""
    strengthening: float = 1.0
    """Case reserves are multiplied by this after the change of practice."""
    speed: float = 1.0
    """Reported claims move this many times as fast after the change of practice."""


_SHORT = {
    name: replace(LINES[name], report_delay=0.03, duration=duration, afterwards=0.1)
    for name, duration in zip(SEGMENTS, (0.10, 0.13, 0.16), strict=True)
}
_SLOW = {
    name: replace(LINES[name], latency=1.0, report_delay=1.5, report_shape=3.0, duration=duration)
    for name, duration in zip(SEGMENTS, (0.5, 0.8, 1.2), strict=True)
}
_HEAVY = {name: replace(line, pareto=1.5) for name, line in LINES.items()}

KINDS = {
    "ordinary": Kind(frequency_sd=0.0, price_sd=0.0, cycle=0.0),
    "short_tail": Kind(_SHORT),
    "slow_reporting": Kind(_SLOW),
    "growing": Kind(growth=0.25),
    "shrinking": Kind(growth=-0.15),
    "seasonal": Kind(season=0.6),
    "migrated": Kind(history_years=4),
    "case_strengthening": Kind(strengthening=1.4),
    "faster_settlement": Kind(speed=1.4),
    "heavy_tailed": Kind(_HEAVY),
}
