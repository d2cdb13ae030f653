"""The movement of incurred since the previous valuation, against what its ultimates implied."""

import numpy as np
import pandas as pd

from ...models.core.arrays import Floats
from ...models.core.grid import month_number
from ...models.development.patterns import chain_ladder_pattern
from ...models.risk.emergence import expected_emergence
from .pair import KEY, Pair, by_origin, month_numbers

_AMOUNTS = ["ibnr", "actual", "expected"]
_PART_EXPOSED = "Both amounts include the origin's accidents since."
_NO_PATTERN = "The incurred pattern does not reach this age, so nothing more is expected."


def actual_expected_incurred(pair: Pair, differences: pd.DataFrame) -> pd.DataFrame:
    """For the origins whose incurred both runs know. `differences` are the restatements."""
    then, now = (by_origin(read("ultimates")) for read in (pair.then, pair.now))
    then, now = (run.assign(incurred=run["paid"] + run["case_reserve"]) for run in (then, now))
    rows = then[[*KEY, "incurred", "ultimate", "ibnr"]].merge(
        now[[*KEY, "incurred"]], on=KEY, suffixes=("", "_now")
    )
    rows = rows[~rows["segment"].isin(pair.regridded)].dropna()
    if rows.empty or not pair.months:
        return rows[:0]
    restated = differences[differences["measure"] == "incurred"].sort_values("valuation")
    rows = rows.merge(restated.groupby(KEY, as_index=False)[["change"]].last(), how="left")
    rows = rows.assign(
        actual=rows["incurred_now"] - rows["incurred"] - rows["change"].fillna(0),
        age=month_number(pair.previous.valuation) + 1 - month_numbers(rows["origin"]),
        exposed=pair.exposed(rows, pair.previous.valuation),
    )
    patterns = _patterns(pair)
    rows = pd.concat(
        _with_expected(origins, *patterns.get(str(segment), (np.zeros(1), np.ones(1))), pair.months)
        for segment, origins in rows.groupby("segment")
    )
    totals = rows.groupby("segment", as_index=False)[_AMOUNTS].sum()
    rows = pd.concat([rows, totals, totals[_AMOUNTS].sum().to_frame().T], ignore_index=True)
    return rows.assign(months=pair.months).sort_values(KEY, kind="stable")


def _with_expected(rows: pd.DataFrame, ages: Floats, pattern: Floats, months: int) -> pd.DataFrame:
    age, incurred = rows["age"].to_numpy(), rows["incurred"].to_numpy()
    # Incurred is not split by month of accident, so a part-exposed origin is taken whole.
    ultimate = (rows["ultimate"] / rows["exposed"]).to_numpy()
    past = age >= ages[-1]
    # The origins at the last age show how much the ultimates put beyond it.
    held, whole = incurred[past].sum(), ultimate[past].sum()
    reached = held / whole if held > 0 and whole > 0 else 1.0
    expected = expected_emergence(ultimate, incurred, age, months, ages, pattern * reached)
    note = np.select([past, rows["exposed"] < 1], [_NO_PATTERN, _PART_EXPOSED], "")
    return rows.assign(expected=expected, note=np.where(note == "", np.array(None), note))


def _patterns(pair: Pair) -> dict[str, tuple[Floats, Floats]]:
    """Each segment's ages and incurred pattern, as they were: month by month for a ledger."""
    cells, history = pair.then("triangles"), pair.then("history")
    if not history.empty:
        # An origin whose early payments are missing has no cumulative amounts in `triangles`.
        whole = cells.dropna(subset="incurred")[KEY].drop_duplicates()
        cells = history.merge(whole)
        cells["development"] = (
            month_numbers(cells["valuation"]) + 1 - month_numbers(cells["origin"])
        )
    patterns = {}
    for segment, known in cells.dropna(subset="incurred").groupby("segment"):
        origins, row = np.unique(known["origin"], return_inverse=True)
        ages, column = np.unique(known["development"], return_inverse=True)
        incurred = np.full((len(origins), len(ages)), np.nan)
        incurred[row, column] = known["incurred"]
        pattern = chain_ladder_pattern(incurred, np.isfinite(np.diff(incurred)))
        patterns[str(segment)] = ages, pattern
    return patterns
