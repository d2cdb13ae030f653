"""Work out from a triangle's labels how long its origins are and when each cell is valued.

Months are numbered from year zero, as in `models.grid`.
"""

from collections import Counter
from collections.abc import Iterable
from math import gcd

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...data_contracts.roles import plain
from ...data_contracts.settings import Settings
from ...data_contracts.settings.input import MONTHS
from ...data_contracts.vocabulary import english
from ...models.core.arrays import Ints
from ...models.core.grid import PERIODS
from ..ingest.findings import Choices, ask
from ..ingest.source import Source

_FORMS = {
    "months_from_end": "months from the end of the origin",
    "months": "months from its start",
    "lag0": "lags from 0",
    "lag1": "lags from 1",
}


def commonest(values: Iterable[float]) -> int:
    """The most frequent value, or the least of those that tie."""
    counts = Counter(values)
    return int(min(counts, key=lambda value: (-counts[value], value)))


def regular_phase(valuations: Ints, step: int) -> int:
    """The remainder, on division by the step, of most diagonals' months; or else the first's."""
    return Counter((np.unique(valuations) % step).tolist()).most_common(1)[0][0]


def origin_length(cells: pd.DataFrame, name: str, settings: Settings) -> int:
    """Months in an origin period: as labelled, or else the usual gap between origins."""
    origins = cells[["origin", "origin_months"]].dropna().drop_duplicates()
    if origins.empty:
        return 12  # Every row is bad, and is about to be named.
    labelled = commonest(origins["origin_months"])
    if labelled > 1:
        return labelled
    grain = MONTHS.get(settings.triangles.grain or "")
    gaps = _gaps(origins["origin"])
    if not gaps:
        if labelled == 1 or grain:
            return 1 if labelled == 1 else grain or 1
        raise Refused(
            f"{name} has one origin, whose date does not say whether it is a year, a quarter or "
            "a month; set the grain with --grain or triangles.grain"
        )
    usual, finest = _period(commonest(gaps)), _period(gcd(*gaps))
    if grain and finest % grain == 0 and (finest < usual or len(gaps) == 1):
        return grain
    for segment, starts in cells.groupby("segment")["origin"]:
        own = _gaps(starts)
        if len(own) > 2 and len(set(own)) == 1 and own[0] in PERIODS and own[0] > usual:
            raise Refused(
                f"{name}: segment '{segment}' has origins a {PERIODS[own[0]]} apart, but others "
                f"are a {PERIODS[usual]} apart; run them separately"
            )
    return usual


def _gaps(months: pd.Series) -> list[int]:
    return np.diff(np.unique(months.dropna())).astype(int).tolist()


def _period(gap: int) -> int:
    return next(months for months in PERIODS if gap % months == 0)


def ages_in_months(
    cells: pd.DataFrame, source: Source, length: int, settings: Settings
) -> tuple[pd.Series, str, bool]:
    """One table's development as months from the origin's start, its form, and if it is lags."""
    given, options = cells["development"], settings.input
    values = np.unique(given.dropna()).astype(int).tolist()
    if not values:
        return given, "months", False
    # In a triangle, each origin ends one origin period of development short of the one before.
    last = cells.groupby(["segment", "origin"])["development"].max().reset_index()
    steps = last.groupby("segment")[["origin", "development"]].diff().dropna()
    drops = (-steps["development"] * length / steps["origin"]).round()
    drop = commonest(drops[drops > 0]) if (drops > 0).any() else 0
    header = source.header("development") or ""
    form = options.ages or _form(
        values, drop, length, plain(english(header)), last["origin"].nunique()
    )
    if form is None:
        shown = ", ".join(map(str, values[:4]))
        choices: Choices = {f"it is {x}": {"input.ages": name} for name, x in _FORMS.items()}
        raise ask(f"{source.name}: development {shown} is ambiguous", choices)
    if form.startswith("months"):
        return given + (length if form == "months_from_end" else 0), form.replace("_", " "), False
    lag = MONTHS.get(options.lag or "") or (
        length // drop if drop and length % drop == 0 else length
    )
    if not options.lag and not drop and "quarter" in plain(english(header)):
        lag = 3
    return (given + (form == "lag0")) * lag, f"lags of {lag} months, counted from {form[-1]}", True


def _form(values: list[int], drop: int, length: int, header: str, origins: int) -> str | None:
    spacing = commonest(np.diff(values)) if len(values) > 1 else 0
    start = min((value for value in values if value >= 0), default=1)
    if spacing > 1:
        return "months" if start else None
    if start == 0:
        return "lag0"
    if length == 1 or drop == length or "month" in header:
        return "months"
    if start > 1:
        return "months" if not drop and (not spacing or values[-1] > length) else None
    named = any(word in header for word in ("lag", "year", "quarter"))
    # As months, the ages would end before any of several origins does.
    square = 2 < values[-1] <= max(origins, length - 1) and origins > 1
    return "lag1" if drop or named or square else None
