"""A simulated book: when its accidents happen, its ledger, and the premium to match."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...models.core.arrays import Floats
from .courses import INFLATION, Rows, mean_cost, transactions
from .kinds import CATASTROPHE, KINDS, LINES, SEGMENTS, Kind

_LOSS_RATIO = 0.7
_CLAIM_FREQUENCY = 0.05
_CYCLE_YEARS = 7
_CHANGE_YEARS = 2
"""A change of practice starts this long before the last accident."""
_EVENT_SHARE = 0.3
"""A catastrophe's claims, as a share of those of an average year."""
_EVENT_DAYS = 3


def simulate_ledger(
    claims: int = 6000,
    *,
    years: int = 10,
    first_year: int = 2015,
    segments: Sequence[str] = SEGMENTS,
    as_of: date | None = None,
    seed: int = 0,
    kind: str = "ordinary",
    catastrophes: Sequence[date] = (),
) -> pd.DataFrame:
    """Transactions on `claims` accidents, in order of claim and date, at most one a day.

    Every claim is followed to its last payment. `as_of` drops the rows dated after it and
    changes nothing else, so the uncut ledger holds the truth about the cut one.

    `kind` is one of `KINDS`. Each date in `catastrophes` adds claims to the first segment, named
    in a column `event`, and leaves the other claims as they were.
    """
    _check(claims, years, first_year, segments)
    book = _kind(kind)
    if seed < 0:
        raise Refused(f"seed must be 0 or more, not {seed}.")
    start, days = date(first_year, 1, 1), 365 * years + (years - 1) // 4
    change = (date(first_year + max(years - _CHANGE_YEARS, 0), 1, 1) - start).days
    # What the segments share has a stream of its own, as each catastrophe has.
    rng, shared = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    frequency = shared.lognormal(0, book.frequency_sd, years)
    prices = np.exp(np.cumsum(shared.normal(0, book.price_sd, 2 * years)))

    parts, before = [], 0
    for segment, n in zip(segments, rng.multinomial(claims, _weights(segments)), strict=True):
        time = _accident_times(np.sort(rng.random(n)), book, frequency)
        accident = (time / years * days).astype(np.int64)
        rows = transactions(rng, book.lines[segment], book, time, accident, change)
        names = _names("C", before + 1 + np.arange(n), claims)
        parts.append(_frame(rows, segment, names, start, prices))
        before += n
    for day in sorted(set(catastrophes)):
        if not first_year <= day.year < first_year + years:
            raise Refused(
                f"catastrophes must fall in the accident years {first_year} to "
                f"{first_year + years - 1}, not on {day}."
            )
        rng = np.random.default_rng([seed, day.toordinal()])
        n = int(np.ceil(_EVENT_SHARE * claims / years))
        accident = np.minimum((day - start).days + rng.integers(0, _EVENT_DAYS, n), days - 1)
        rows = transactions(rng, CATASTROPHE, book, accident / days * years, accident, change)
        names = _names(f"E{day:%Y%m%d}-", 1 + np.arange(n), n)
        parts.append(_frame(rows, segments[0], names, start, prices).assign(event=f"Storm {day}"))

    ledger = pd.concat(parts, ignore_index=True)
    if first := history_starts(kind, years=years, first_year=first_year):
        ledger = ledger.loc[ledger["transaction_date"] >= pd.Timestamp(first)]
    if as_of:
        ledger = ledger.loc[ledger["transaction_date"] <= pd.Timestamp(as_of)]
    return ledger.reset_index(drop=True)


def history_starts(kind: str, *, years: int = 10, first_year: int = 2015) -> date | None:
    """The day before which a migrated book has no transactions. None if it has them all."""
    kept = _kind(kind).history_years
    return date(first_year + years - min(kept, (years + 1) // 2), 1, 1) if kept else None


def simulate_premium(
    claims: int = 6000,
    *,
    years: int = 10,
    first_year: int = 2015,
    segments: Sequence[str] = SEGMENTS,
    origin_months: int = 12,
    kind: str = "ordinary",
) -> pd.DataFrame:
    """Premium and policy years by origin, priced from expected costs at a 70% loss ratio.

    In every kind but the ordinary one, rates follow a cycle about that level.
    """
    _check(claims, years, first_year, segments)
    book = _kind(kind)
    if origin_months not in (1, 3, 12):
        raise Refused(f"origin_months must be 1, 3 or 12, not {origin_months}.")
    edges = np.arange(0, 12 * years + 1, origin_months) / 12
    middles = edges[:-1] + origin_months / 24
    volume = np.diff((1 + book.growth) ** edges) / ((1 + book.growth) ** years - 1)
    rates = (1 + INFLATION) ** middles * (
        1 + book.cycle * np.sin(2 * np.pi * middles / _CYCLE_YEARS)
    )
    origins = pd.date_range(date(first_year, 1, 1), periods=len(volume), freq=f"{origin_months}MS")
    tables = []
    for segment, weight in zip(segments, _weights(segments), strict=True):
        count = claims * weight * volume
        premium = count * mean_cost(book.lines[segment]) * rates / _LOSS_RATIO
        figures = {"premium": premium.round(2), "exposure": (count / _CLAIM_FREQUENCY).round(2)}
        tables.append(pd.DataFrame({"segment": segment, "origin": origins, **figures}))
    return pd.concat(tables, ignore_index=True)


def _check(claims: int, years: int, first_year: int, segments: Sequence[str]) -> None:
    if claims < 1:
        raise Refused(f"claims must be at least 1, not {claims}.")
    if not 1 <= years <= 100:
        raise Refused(f"years must be from 1 to 100, not {years}.")
    if not 1900 <= first_year <= 2100:
        raise Refused(f"first_year must be from 1900 to 2100, not {first_year}.")
    if not segments or len(set(segments) & set(SEGMENTS)) < len(segments):
        raise Refused(f"segments must be some of {', '.join(SEGMENTS)}, each once, not {segments}.")


def _kind(name: str) -> Kind:
    if name not in KINDS:
        raise Refused(f"kind must be one of {', '.join(KINDS)}, not {name!r}.")
    return KINDS[name]


def _weights(segments: Sequence[str]) -> Floats:
    weights = np.array([LINES[segment].weight for segment in segments])
    return weights / weights.sum()


def _accident_times(quantiles: Floats, book: Kind, frequency: Floats) -> Floats:
    """Years from the start to each accident, given each year's relative claim `frequency`."""
    years = len(frequency)
    if not book.season and not book.frequency_sd:
        return np.log1p(quantiles * ((1 + book.growth) ** years - 1)) / np.log1p(book.growth)
    edges = np.arange(12 * years + 1) / 12
    season = 1 + book.season * np.cos(2 * np.pi * edges[:-1])
    accidents = np.cumsum((1 + book.growth) ** edges[:-1] * season * frequency.repeat(12))
    return np.interp(quantiles, np.r_[0, accidents / accidents[-1]], edges)


def _names(prefix: str, numbers: np.ndarray, largest: int) -> list[str]:
    width = len(str(largest))
    return [f"{prefix}{number:0{width}}" for number in numbers.tolist()]


def _frame(rows: Rows, segment: str, names: list[str], start: date, prices: Floats) -> pd.DataFrame:
    """`rows` as a ledger, at the level of `prices` in the year of each transaction."""
    level = np.interp(rows.day / 365.25, np.arange(len(prices)), prices / prices[0])
    first = np.datetime64(start, "D")
    return pd.DataFrame(
        {
            "segment": pd.array([segment], dtype="str").repeat(len(rows.claim)),
            "claim_id": pd.array(names, dtype="str").take(rows.claim),
            "accident_date": first + rows.accident,
            "report_date": first + rows.report,
            "transaction_date": first + rows.day,
            "paid": np.rint(rows.paid * level) / 100,
            "case_reserve": np.ceil(rows.case * level) / 100,
            "status": pd.array(["closed", "open"], dtype="str").take(np.sign(rows.case)),
        }
    )
