"""A made-up claim ledger whose future is known, for demonstrations, tests and benchmarks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ..data_contracts.errors import Refused
from ..models.core.arrays import Floats, Ints

__all__ = ["SEGMENTS", "simulate_ledger", "simulate_premium"]

_YEAR = 365.25
_GROWTH = 0.03
_INFLATION = 0.03
_LOSS_RATIO = 0.7
_CLAIM_FREQUENCY = 0.05
_RECOVERED = 0.3
_REOPENED_COST = 0.25


@dataclass(frozen=True)
class _Line:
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


_LINES = {
    "property": _Line(0.35, 6_000, 1.0, 0.08, 0.7, 0.3, 1.0, 0.10, 0.10, 0.02),
    "motor": _Line(0.45, 9_000, 1.1, 0.20, 1.5, 0.4, 0.85, 0.12, 0.08, 0.04),
    "liability": _Line(0.20, 40_000, 1.2, 0.70, 2.8, 0.6, 0.65, 0.20, 0.02, 0.05),
}
SEGMENTS = tuple(_LINES)
"""From the shortest tail to the longest."""


def simulate_ledger(
    claims: int = 6000,
    *,
    years: int = 10,
    first_year: int = 2015,
    segments: Sequence[str] = SEGMENTS,
    as_of: date | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Transactions on `claims` accidents, in order of claim and date, at most one a day.

    Every claim is followed to its last payment. `as_of` drops the rows dated after it and
    changes nothing else, so the uncut ledger holds the truth about the cut one.
    """
    _check(claims, years, first_year, segments)
    if seed < 0:
        raise Refused(f"seed must be 0 or more, not {seed}.")
    rng = np.random.default_rng(seed)
    counts = rng.multinomial(claims, _weights(segments))
    parts = [_segment(rng, _LINES[s], n, years) for s, n in zip(segments, counts, strict=True)]
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    segment = np.repeat(np.arange(len(parts)), [len(part["claim"]) for part in parts])
    numbers = np.strings.zfill(np.arange(1, claims + 1).astype(str), len(str(claims)))
    claim = rows["claim"] + (np.cumsum(counts) - counts)[segment]

    start = np.datetime64(date(first_year, 1, 1), "D")
    ledger = pd.DataFrame(
        {
            "segment": pd.array(list(segments), dtype="str").take(segment),
            "claim_id": pd.array(np.strings.add("C", numbers), dtype="str").take(claim),
            "accident_date": start + rows["accident"],
            "report_date": start + rows["report"],
            "transaction_date": start + rows["day"],
            "paid": rows["paid"] / 100,
            "case_reserve": rows["case"] / 100,
            "status": pd.array(["closed", "open"], dtype="str").take(np.sign(rows["case"])),
        }
    )
    if as_of is None:
        return ledger
    return ledger.loc[ledger["transaction_date"] <= pd.Timestamp(as_of)].reset_index(drop=True)


def simulate_premium(
    claims: int = 6000,
    *,
    years: int = 10,
    first_year: int = 2015,
    segments: Sequence[str] = SEGMENTS,
    origin_months: int = 12,
) -> pd.DataFrame:
    """Premium and policy years by origin, priced from expected costs at a 70% loss ratio."""
    _check(claims, years, first_year, segments)
    if origin_months not in (1, 3, 12):
        raise Refused(f"origin_months must be 1, 3 or 12, not {origin_months}.")
    edges = np.arange(0, 12 * years + 1, origin_months) / 12
    volume = np.diff((1 + _GROWTH) ** edges) / ((1 + _GROWTH) ** years - 1)
    prices = (1 + _INFLATION) ** (edges[:-1] + origin_months / 24)
    origins = pd.date_range(date(first_year, 1, 1), periods=len(volume), freq=f"{origin_months}MS")
    tables = []
    for segment, weight in zip(segments, _weights(segments), strict=True):
        line, count = _LINES[segment], claims * weight * volume
        later = line.reopening_rate * _REOPENED_COST - line.recovery_rate * _RECOVERED
        cost = count * line.severity * prices * (1 - line.nil_rate) * (1 + later)
        figures = {"premium": cost / _LOSS_RATIO, "exposure": count / _CLAIM_FREQUENCY}
        rounded = {name: values.round(2) for name, values in figures.items()}
        tables.append(pd.DataFrame({"segment": segment, "origin": origins, **rounded}))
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


def _weights(segments: Sequence[str]) -> Floats:
    weights = np.array([_LINES[segment].weight for segment in segments])
    return weights / weights.sum()


def _segment(rng: np.random.Generator, line: _Line, n: int, years: int) -> dict[str, Ints]:
    """One segment's rows: days from the start of the first year, amounts in cents."""
    time = np.log1p(np.sort(rng.random(n)) * ((1 + _GROWTH) ** years - 1)) / np.log1p(_GROWTH)
    accident = (time / years * (365 * years + (years - 1) // 4)).astype(np.int64)
    report = accident + _days(rng.exponential(line.report_delay, n))
    size = rng.standard_normal(n)
    cost = 100 * line.severity * np.exp(line.log_sd * size - line.log_sd**2 / 2)
    cost *= (1 + _INFLATION) ** time
    # Larger claims stay open longer. A nil claim is reserved like any other, and pays nothing.
    duration = line.duration * rng.gamma(3, 1 / 3, n) * np.exp(0.3 * size - 0.3**2 / 2)
    pays = rng.random(n) >= line.nil_rate

    claim, progress, settled = _course(rng, duration)
    day = report[claim] + _days(duration[claim] * progress) + _place(claim)
    gone = np.where(progress == 1, 1, (1 - line.final_share) * settled)
    paid = np.rint(np.diff(gone, prepend=0).clip(0) * cost[claim] * pays[claim])

    # The handler's error in what is left to pay fades as the claim nears settlement.
    error = np.log(line.case_adequacy) + rng.normal(0, 0.6, n)
    error = error[claim] * (1 - 0.8 * progress) + rng.normal(0, 0.2, len(claim))
    case = np.ceil(cost[claim] * (1 - gone) * np.exp(error))

    rows = [(claim, day, paid, case)]
    closed, total = day[progress == 1], np.bincount(claim, paid, n)
    fate = np.where(pays, rng.random(n), 1.0)
    later = closed + 1 + _days(rng.exponential(0.3 + line.duration / 4, n))
    recovered = np.flatnonzero(fate < line.recovery_rate)
    recovery = total[recovered] * rng.uniform(0, 2 * _RECOVERED, len(recovered))
    rows.append((recovered, later[recovered], -np.ceil(recovery), 0 * recovered))
    reopened = np.flatnonzero(pays & (fate > 1 - line.reopening_rate))
    extra = np.ceil(total[reopened] * rng.exponential(_REOPENED_COST, len(reopened)))
    estimate = np.ceil(extra * rng.lognormal(0, 0.4, len(reopened)))
    reclosed = later[reopened] + 1 + _days(rng.exponential(line.duration / 3, len(reopened)))
    rows.append((reopened, later[reopened], 0 * extra, estimate))
    rows.append((reopened, reclosed, extra, 0 * extra))

    claim, day, paid, case = (np.concatenate(c).astype(np.int64) for c in zip(*rows, strict=True))
    order = np.argsort(claim, kind="stable")
    dates = {"accident": accident[claim], "report": report[claim], "day": day}
    columns = {"claim": claim, **dates, "paid": paid, "case": case}
    return {name: values[order] for name, values in columns.items()}


def _course(rng: np.random.Generator, duration: Floats) -> tuple[Ints, Floats, Floats]:
    """Rows from report to settlement: the claim, its share of time and of partial payments gone."""
    claim = np.repeat(np.arange(len(duration)), 2 + rng.poisson(1 + 1.5 * duration))
    first = _place(claim) == 0
    last = np.roll(first, -1)
    revision_only = (rng.random(len(claim)) < 0.35) & ~last
    gap = np.where(first, 0, rng.exponential(1, len(claim)))
    payment = np.where(first | revision_only, 0, rng.gamma(2, 1, len(claim)))
    shares = []
    for step in (gap, payment):
        running = np.cumsum(step)
        running -= running[first][claim]
        shares.append(running / running[last][claim])
    return claim, shares[0], shares[1]


def _place(claim: Ints) -> Ints:
    """Position of each row among those of its claim, which are next to each other."""
    counts = np.bincount(claim)
    return np.arange(len(claim)) - (np.cumsum(counts) - counts)[claim]


def _days(years: Floats) -> Ints:
    return (years * _YEAR).astype(np.int64)
