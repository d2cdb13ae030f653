"""Whether "Reported" is an amount, as in the textbooks, or a number of claims."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .raw import RawTable
from .source import Part

_MOST_ROWS = 0.9
_MATURE_RATIO = 5.0
"""Incurred is under this multiple of paid in some cell, if only the most developed."""


def settle_reported(part: Part, table: RawTable, others: list[Part]) -> Part:
    """Give a table's `reported` values the role of incurred or of reported counts."""
    cells, source = part.rows, part.source
    if not isinstance(cells, pd.DataFrame) or "reported" not in cells:
        return part
    role, why = _role(cells, [p.rows for p in others if isinstance(p.rows, pd.DataFrame)])
    header = source.headers.get("reported")
    if role in cells:
        table.warn(
            "amount_not_used", f"'{header}' is not used, as another column is {role}", header
        )
        cells, renamed = cells.drop(columns="reported"), {}
    else:
        cells, renamed = cells.rename(columns={"reported": role}), {"reported": role}
        meaning = "incurred amounts" if role == "incurred" else "numbers of claims"
        other = "reported_count" if role == "incurred" else "incurred"
        cure = f'--column "{other}={header}"' if header else table.measure_setting(other)
        message = f"'{header or table.label}' is read as {meaning}{why}; otherwise give {cure}"
        (table.note if why else table.warn)("reported", message, header)

    def by_role(values: dict) -> dict:
        kept = {name: value for name, value in values.items() if name != "reported"}
        return kept | {new: values[old] for old, new in renamed.items() if old in values}

    headers, incremental = by_role(source.headers), by_role(source.incremental)
    return Part(replace(source, headers=headers, incremental=incremental), cells)


def _role(cells: pd.DataFrame, frames: list[pd.DataFrame]) -> tuple[str, str]:
    """The role, and the evidence for it if there is any."""
    reported = cells.dropna(subset="reported")
    if (reported["reported"] % 1 != 0).any():
        return "incurred", ", as it has fractions"
    if "incurred" in cells and "reported_count" not in cells:
        beside = reported.dropna(subset="incurred")
        if beside.empty or (beside["reported"] < beside["incurred"] / 2).any():
            return "reported_count", ", as another column is incurred"
    if (ratios := _ratios(reported, frames, "paid")) is not None:
        # Increments of incurred are often below those of paid, but their totals are not.
        above = (ratios["cell"] > 0.95).mean() >= _MOST_ROWS or 0.95 < ratios["total"] < 3
        counts = _ratios(reported, frames, "closed_count")
        like_counts = counts is not None and abs(np.log(counts["total"])) < np.log(ratios["total"])
        if above and ratios["cell"].min() < _MATURE_RATIO and not like_counts:
            return "incurred", ", going by its size beside paid"
        return "reported_count", ", going by its size beside paid"
    if _ratios(reported, frames, "incurred") is not None:
        return "reported_count", ", as incurred is given too"
    return "incurred", ""


def _ratios(reported: pd.DataFrame, frames: list[pd.DataFrame], role: str) -> dict | None:
    """Reported over another measure: in each `cell` that has both, and in `total`."""
    key = [c for c in ("segment", "origin", "development", "valuation") if c in reported]
    given = [frame[[*key, role]] for frame in frames if {role, *key} <= set(frame.columns)]
    if not given:
        return None
    both = reported[[*key, "reported"]].merge(pd.concat(given).drop_duplicates(key), on=key)
    if role in reported:
        both = reported
    both = both[both[role] > 0]
    if both.empty or both["reported"].sum() <= 0:
        return None
    return {
        "cell": both["reported"] / both[role],
        "total": both["reported"].sum() / both[role].sum(),
    }
