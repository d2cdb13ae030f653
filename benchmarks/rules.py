"""What each rule of the blend is worth: the change in CRPS when it alone is switched off.

usage: python benchmarks/rules.py PANEL.parquet BOOKS.parquet LEDGERS [--seed N] [--keep FOLDER]

The cases are those of accuracy.py, and every fourth month end of monthly.py at year grain. Each
change comes with its standard error, in which the cases of one book count as one.
"""

import argparse
from pathlib import Path
from unittest.mock import patch

import monthly
import numpy as np
import pandas as pd
from accuracy import Case, case_of, cuts_of_books, measured, read_triangles

from runoff.data_contracts.settings import Settings
from runoff.models.blending import credibility, rules
from runoff.tasks.weigh import panel

SETTINGS = Settings(simulations=1000)
SWITCHED_OFF = {
    "Starting weights by family": patch.object(
        panel, "start_of", lambda _, names: np.full(len(names), 1 / len(names))
    ),
    "Stacking": patch.object(rules, "PRIOR_CELLS", 1e9),
    "Record": patch.object(credibility, "RECORD_TOLERANCE", np.inf),
    "Less learning on little evidence": patch.object(rules, "LEARNING", (0, 1)),
    "Knowledge": patch.object(panel, "knowledge", lambda _, reserve: np.ones_like(reserve)),
    "Agreement": patch.object(credibility, "AGREEMENT_TOLERANCE", np.inf),
    "One-offs": patch.object(credibility, "ONE_OFF_TOLERANCE", np.inf),
    "Changes of practice": patch.object(panel, "MISLED_CREDIBILITY", 1.0),
    "Model risk": patch.object(Settings, "model_risk_of", lambda *_: 0),
}


def month_ends(ledgers: Path, seed: int, keep: Path | None) -> list[tuple[str, Case]]:
    return [
        (book, Case(segment, month.fits[name], True, outcome, outcome))
        for book in monthly.BOOKS
        for month in monthly.kept(keep, book, "year", seed, ledgers)[1::4]
        for name, segment in month.segments.items()
        for outcome in [month.later[name].paid.sum()]
    ]


def worth(cases: list[tuple[str, Case]]) -> dict[str, str]:
    """Each case comes with the name of its book."""
    books, own = zip(*cases, strict=True)
    default, found = measured(own, [case.draws(SETTINGS) for case in own]), {}
    for name, switch in SWITCHED_OFF.items():
        with switch:
            without = measured(own, [case.draws(SETTINGS) for case in own])
        change = (without.loss - default.loss).groupby(np.array(books)).sum() / default.loss.sum()
        error = change.std() * len(change) ** 0.5
        found[name] = f"{change.sum():+.1%} ± {error:.1%}, {without.held.mean():.0%} held"
    return found | {"Default": f"{default.held.mean():.0%} held"}


def main(panel: Path, books: Path, ledgers: Path, seed: int, keep: Path | None) -> None:
    table = {
        "Books": worth([(c.segment.name.split("@")[0], c) for c in cuts_of_books(books)]),
        "Panel": worth([(t.segment, case_of(t, paid)) for t, paid in read_triangles(panel)]),
        "Month ends": worth(month_ends(ledgers, seed, keep)),
    }
    print(pd.DataFrame(table).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for argument in ("panel", "books", "ledgers"):
        parser.add_argument(argument, type=Path)
    parser.add_argument("--seed", type=int, default=0, help="of the simulated books")
    parser.add_argument("--keep", type=Path, help="as for monthly.py")
    main(**vars(parser.parse_args()))
