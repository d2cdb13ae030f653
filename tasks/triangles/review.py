"""What a reader should know about finished triangles, summarised across segments."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from ...data_contracts.messages import Message
from ...data_contracts.roles import plain
from ...models import Triangle
from ...models.core.grid import month_end, month_number
from ..ingest.findings import counted
from ..validate.increments import LOST

Severity = Literal["warning", "note"]


def summary(severity: Severity, check: str, messages: Mapping[str, str]) -> list[Message]:
    """One finding for all the segments that have a message."""
    if not messages:
        return []
    (name, message), *others = messages.items()
    if not others:
        return [Message(severity, check, message, name)]
    return [Message(severity, check, f"{len(messages):,} segments, such as '{name}': {message}")]


def review(triangles: Mapping[str, Triangle]) -> list[Message]:
    found: dict[tuple[Severity, str], dict[str, str]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    for name, triangle in triangles.items():
        for severity, check, message in _remarks(triangle):
            found[severity, check][name] = message
        if (other := spellings.setdefault(plain(name) or name, name)) != name:
            found["warning", "similar_segments"][name] = f"kept apart from segment '{other}'"
    return [finding for key, messages in found.items() for finding in summary(*key, messages)]


def _remarks(triangle: Triangle) -> Iterator[tuple[Severity, str, str]]:
    grid, paid = triangle.grid, (triangle.recorded or triangle).paid
    exposed_until = month_end(month_number(grid.origins[-1]) + grid.origin_months - 1)
    no_paid = bool(np.isnan(paid).all())
    known = triangle.incurred if no_paid and triangle.incurred is not None else paid
    if no_paid:
        yield (
            "warning",
            "no_paid",
            "there are incurred amounts but no paid, so ultimates and IBNR can be estimated, but "
            "not the reserve or its cash flows; if a column holds paid, name it with "
            "--column paid=HEADER",
        )
    elif not np.nan_to_num(paid).any():
        yield "warning", "nothing_paid", "nothing has been paid, so there is no pattern to project"
    if grid.n_origins == 1:
        yield (
            "warning",
            "one_origin",
            "there is one origin only: its development so far is known, but with no older origin "
            "to follow, neither its further development nor the variability can be estimated, "
            "and the reserve is nil unless a tail is set",
        )
    elif not np.isfinite(np.diff(known)).any():
        yield (
            "warning",
            "one_diagonal",
            "no origin is known at two successive ages, as with one diagonal only, so no "
            "development pattern can be estimated; to reserve it, give factors or a benchmark "
            "pattern in [[selections]]",
        )
    elif not grid.future.any():
        yield (
            "warning",
            "fully_developed",
            "every origin has reached the last age, so nothing but a tail is left to reserve; if "
            f"the input includes later outcomes, set as_of, perhaps to {exposed_until}",
        )
    elif exposed_until < grid.valuation:
        yield (
            "warning",
            "origins_end",
            f"no origin after {exposed_until} has an amount, so nothing is reserved for later "
            "accidents; if there was cover after it, give those origins as zeros",
        )
    measure = "incurred" if no_paid else "paid"
    if len(stale := np.flatnonzero(np.isnan(triangle.latest(known)))):
        origin = grid.label(stale[0])
        yield "warning", "latest_unknown", f"{measure} to date is unknown for origin {origin}"
    elif not triangle.recorded and (unknown := int((np.isnan(known) & ~grid.future).sum())):
        yield (
            "warning",
            "unknown_cells",
            f"{measure} is unknown, not zero, in {counted(unknown, 'cell')}",
        )
    peaks = np.fmax.reduce(paid, axis=1, initial=0)
    lost = np.nan_to_num(peaks - triangle.latest_paid)
    if lost.sum() > LOST["paid"] * peaks.sum() > 0 and np.count_nonzero(lost) > 1:
        message = (
            f"paid to date is {lost.sum() / peaks.sum():.0%} below its origins' peaks, so the "
            "reserve may be too small or negative; check for increments, or recoveries of the "
            "wrong sign"
        )
        yield "warning", "paid_falls", message
    if falls := int((triangle.increments < 0).sum()):
        message = f"recoveries exceed payments in {counted(falls, 'cell')}"
        yield "note", "negative_increments", f"{message}; models that cannot allow for it decline"
    if triangle.history and (months := triangle.history.off_cycle):
        yield (
            "note",
            "off_cycle",
            f"the latest diagonal is {counted(months, 'month')} after the last regular one, so the "
            "pattern is carried to its ages by interpolation",
        )
    if grid.exposed[-1] < 1:
        yield (
            "note",
            "part_exposed",
            f"{grid.exposed[-1]:.0%} of the newest origin's exposure has passed",
        )
