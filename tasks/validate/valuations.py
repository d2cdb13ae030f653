"""The month end that each valuation label of a triangle stands for."""

from math import gcd

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ..ingest.dates import EARLY_CLOSE, LATE_CLOSE
from ..ingest.findings import Choices, ask, setting
from ..ingest.triangles.labels import MONTH_LABEL
from .verdict import Verdict

_SETTING = "input.valuation_dates"
_MEANINGS = {
    "month_end": "the end of its month",
    "previous_month_end": "the end of the month before",
    "period_start": "the end of the development period that it starts",
}
_LAST_WORKING_DAY = 26
"""The earliest that the last working day of a month can be."""


def place_valuations(
    cells: pd.DataFrame, length: int, settings: Settings, verdict: Verdict
) -> None:
    """Move each `valuation` from the month of its label to the month at whose end it is."""
    given = settings.input.valuation_dates
    if "valuation_day" not in cells:
        if given:
            raise Refused(f"{_SETTING} is set, but the triangle has ages, not valuation dates")
        return
    for number, rows in cells.dropna(subset=["origin", "valuation"]).groupby("source"):
        name, days = verdict.sources[int(str(number))].name, rows["valuation_day"]
        step = gcd(length, *np.diff(np.unique(rows["valuation"])).astype(int))
        reading = given or (_of_first_days(rows, step, name) if (days <= 1).all() else None)
        back = (days <= EARLY_CLOSE) & (days != MONTH_LABEL)
        if reading == "period_start":
            cells.loc[rows.index, "valuation"] += step - 1
        elif reading != "month_end":
            back = days < LATE_CLOSE if reading else back
            cells.loc[rows.index[back], "valuation"] -= 1
        if given:
            continue
        middle = days.between(EARLY_CLOSE, LATE_CLOSE, "neither")
        if middle.mean() > 0.5:
            raise _ask(name, rows["valuation_label"][middle].iloc[0], "is not a month end")
        if middle.any():
            cells["unreadable"] = cells["unreadable"].astype(object)
            labels = rows["valuation_label"][middle]
            cells.loc[labels.index, "unreadable"] = "valuation:'" + labels + "' is not a month end"
            cells.loc[labels.index, "valuation"] = np.nan
        moved = days.between(1, _LAST_WORKING_DAY - 1) & ~middle | (reading == "period_start")
        if moved.any():
            at = moved[moved].index[-1]
            taken = reading or ("previous_month_end" if back[at] else "month_end")
            other = "previous_month_end" if taken == "month_end" else "month_end"
            message = (
                f"the valuation {rows['valuation_label'][at]} is taken as {_MEANINGS[taken]}; "
                f"for {_MEANINGS[other]}, set {setting(_SETTING, other)}"
            )
            verdict.notes.append(Message("warning", "valuation_dates", message, file=name))


def _of_first_days(rows: pd.DataFrame, step: int, name: str) -> str:
    """The reading of valuations that are all months, or first days of months."""
    since = rows["valuation"] - rows["origin"]
    dated = bool((rows["valuation_day"] == 1).all())
    label = rows["valuation_label"].iloc[0]
    if step > 1 and (since == 0).any() and (since % step == 0).all():
        # Origins that go by their first month or day show that the valuations do too.
        if dated or rows["origin_months"].isin([0, 1]).all():
            return "period_start"
        raise _ask(name, label, "is the first month of a period")
    if not dated or (since == 0).any():
        return "month_end"
    if step > 1 and (since % 3 == 0).all():
        return "previous_month_end"
    if step > 1 and (since % 3 == 2).all():
        return "month_end"
    raise _ask(name, label, "is not a month end")


def _ask(name: str, label: str, cause: str) -> Refused:
    choices: Choices = {f"it stands for {x}": {_SETTING: value} for value, x in _MEANINGS.items()}
    return ask(f"{name}: the valuation {label} {cause}", choices)
