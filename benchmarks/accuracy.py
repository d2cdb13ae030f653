"""How the blend would have done on real annual triangles, against what they went on to pay.

usage: python benchmarks/accuracy.py PANEL.parquet [ALL_INSURERS.parquet] [--books BOOKS.parquet]

Schedule P squares are cut at the end of their last accident year. Their baseline is Mack on paid
with a lognormal ultimate, as in Meyers (2015). Each of `--books`, which are triangles of any size,
is cut at two or three past dates, and its baseline is `mack`. Outcomes stop at the cut's last age,
so no tail is added.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from monthly import without_history
from scipy.special import ndtri

from runoff.data_contracts.settings import Settings
from runoff.models import MODELS, Triangle
from runoff.models.blending.skill import crps, distance_from_uniform, percentile_of, ratio_interval
from runoff.models.numerics.arithmetic import ratio
from runoff.models.numerics.draws import stream
from runoff.tasks import plain
from runoff.tasks.backtest.outcomes import paid_in
from runoff.tasks.book import Book
from runoff.tasks.fit.stage import PartFit
from runoff.tasks.segments.segment import Segment
from runoff.tasks.value.reserve import mixture_of

SETTINGS = Settings(simulations=2000, tail={"method": "none"})


class Case(NamedTuple):
    """A fitted segment, and the total that it later paid in some of its future cells."""

    segment: Segment
    fit: PartFit
    cells: np.ndarray | bool
    outcome: float
    unit: float
    """What puts cases of different sizes on one scale."""

    def draws(self, settings: Settings = SETTINGS) -> np.ndarray:
        name = self.segment.name
        weights = plain.weigh({name: self.segment}, {name: self.fit}, settings)[name].by_origin
        models = mixture_of(name, self.fit, weights)
        cells = self.cells & models.mixture.grid.future
        return paid_in(cells, models, settings, settings.model_risk_of(name))[-1]


def read_triangles(path: Path) -> Iterator[tuple[Triangle, np.ndarray]]:
    """Each as at the end of its last origin, with all its paid amounts, later ones too."""
    for name, rows in pd.read_parquet(path).groupby("segment"):
        wide = rows.dropna(axis=1, how="all").pivot(index="origin", columns="development")
        given = {c: wide[c].to_numpy() for c in ("paid", "incurred") if c in wide}
        given |= {c: wide[c].to_numpy()[:, 0] for c in ("premium", "exposure") if c in wide}
        start = date(wide.index[0], 1, 1)
        yield Triangle.from_array(**given, first_origin=start, segment=name), given["paid"]


def case_of(triangle: Triangle, later: np.ndarray, by_premium: bool = True) -> Case:
    segments = plain.apply_judgement(Book(date.min, {triangle.segment: triangle}, [], {}), SETTINGS)
    (segment,), (fit,) = segments.values(), plain.fit(segments, SETTINGS).values()
    later = later[: triangle.grid.n_origins, : triangle.grid.n_ages]
    known = np.isfinite(later)
    outcome = later[np.arange(len(later)), known.sum(axis=1) - 1].sum() - triangle.latest_paid.sum()
    unit = triangle.premium.sum() if by_premium else abs(outcome)
    return Case(segment, fit, known, outcome, unit)


def cuts_of_books(path: Path) -> list[Case]:
    """After half of the origins, three years before the end, and for a long book between those."""
    cases = []
    for whole, paid in read_triangles(path):
        n = whole.grid.n_origins
        sizes = {max(5, (n + 1) // 2), max(5, n - 3), *[round(0.65 * n)] * (n >= 17)}
        for size in sorted(sizes):
            cut = replace(whole.cut(n - size), segment=f"{whole.segment}@{size}")
            cases.append(case_of(cut, paid, by_premium=False))
    return cases


def active(triangle: Triangle) -> bool:
    """Writing business in every year, with payments in most: judged at the cut, not after."""
    paid = triangle.latest_paid
    if triangle.premium is None or (triangle.premium <= 0).any() or (paid > 0).sum() < 8:
        return False
    # The baseline is a lognormal ultimate, so Mack's has to be positive.
    return paid.sum() > 200 and paid.sum() + MODELS["mack"]().fit(triangle).reserve.sum() > 0


def lognormal_mack(case: Case) -> np.ndarray:
    triangle, n = case.segment.data, SETTINGS.simulations
    forecast, paid = MODELS["mack"]().fit(triangle), triangle.latest_paid.sum()
    ultimate = paid + forecast.reserve.sum()
    variance = np.log1p((forecast.prediction_error().total / ultimate) ** 2)
    normal = ndtri((np.arange(n) + 0.5) / n)
    return ultimate * np.exp(np.sqrt(variance) * normal - variance / 2) - paid


def with_blend(**blend: object) -> Settings:
    return Settings(simulations=SETTINGS.simulations, blend=blend)


def measured(cases: Sequence[Case], draws: Sequence[np.ndarray]) -> pd.DataFrame:
    outcome, unit = np.array([(case.outcome, case.unit) for case in cases]).T
    drawn, paid = np.array(draws), [case.segment.data.latest_paid.sum() for case in cases]
    miss, percentile = np.abs(drawn.mean(axis=1) - outcome), percentile_of(drawn, outcome)
    return pd.DataFrame(
        {
            "loss": crps(drawn, outcome) / unit,
            "percentile": percentile,
            "held": (percentile >= 0.05) & (percentile <= 0.95),
            "of_reserve": ratio(miss, np.abs(outcome), np.nan),
            "of_ultimate": miss / (paid + outcome),
        }
    )


def report(title: str, cases: list[Case], groups: Sequence[str] = (), rules: bool = False) -> None:
    """With a `group` for each case, the blend and the starting weights are also given for each."""
    on_books = cases[0].unit == abs(cases[0].outcome)
    alone = with_blend(weights={"mack": 1})
    mack = measured(cases, [c.draws(alone) if on_books else lognormal_mack(c) for c in cases])
    found = {
        "Mack on paid": mack,
        "Default blend": measured(cases, [case.draws() for case in cases]),
        "Starting weights": measured(
            cases, [case._replace(fit=without_history(case.fit)).draws() for case in cases]
        ),
    }
    for rule in ("bayes", "equal") if rules else ():
        found[rule] = measured(cases, [case.draws(with_blend(rule=rule)) for case in cases])
    lines = list(found.items()) + [
        (f"{label}, {name}", own)
        for label in ("Default blend", "Starting weights")[: 2 * bool(groups)]
        for name, own in found[label].groupby(np.array(groups))
    ]
    error = "of_reserve" if on_books else "of_ultimate"
    print(f"\n{title}\n\n| Forecast | Cases | CRPS / Mack | 95% interval | Held | KS | Error |")
    print("| --- " * 7 + "|")
    for label, own in lines:
        loss, baseline = own.loss.to_numpy(), mack.loss[own.index].to_numpy()
        low, high = ratio_interval(loss, baseline, stream(0))
        print(
            f"| {label} | {len(own)} | {loss.sum() / baseline.sum():.3f} | {low:.2f}-{high:.2f} "
            f"| {own.held.mean():.1%} | {distance_from_uniform(own.percentile.to_numpy()):.2f} "
            f"| {own[error].mean():.1%} |",
            flush=True,
        )


def main(panel: Path, all_insurers: Path | None, books: Path | None) -> None:
    if books:
        cases = cuts_of_books(books)
        long = [case.segment.data.grid.n_origins > 8 for case in cases]
        report("Books", cases, ["over 8 origins" if one else "up to 8 origins" for one in long])
    squares = list(read_triangles(panel))
    lines = [triangle.segment.split("-")[0] for triangle, _ in squares]
    report("Panel", [case_of(*square) for square in squares], lines, rules=True)
    report("Panel, paid alone", [case_of(replace(t, incurred=None), p) for t, p in squares])
    report("Panel, cut two years earlier", [case_of(t.cut(2), paid) for t, paid in squares])
    if all_insurers:
        names = {triangle.segment for triangle, _ in squares}
        others = (
            square for square in read_triangles(all_insurers) if square[0].segment not in names
        )
        report("Other active insurers", [case_of(t, paid) for t, paid in others if active(t)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path)
    parser.add_argument("all_insurers", type=Path, nargs="?")
    parser.add_argument("--books", type=Path)
    main(**vars(parser.parse_args()))
