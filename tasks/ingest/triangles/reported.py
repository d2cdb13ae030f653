"""Whether "Reported" is an amount, as in the textbooks, or a number of claims."""

from dataclasses import dataclass, replace

import pandas as pd

from ..raw import RawTable
from ..source import StagedTable

_NEARLY, _SMALL = 0.95, 0.5
_MATURE_RATIO = 5.0
"""Incurred is under this multiple of paid in some cell, if only the most developed."""


def settle_reported(part: StagedTable, table: RawTable, others: list[StagedTable]) -> StagedTable:
    """Give a table's `reported` values the role of incurred or of reported counts."""
    cells, source = part.rows, part.source
    if not isinstance(cells, pd.DataFrame) or "reported" not in cells:
        return part
    role, why = _role(cells, [p.rows for p in others if isinstance(p.rows, pd.DataFrame)])
    header = source.headers.get("reported")
    if role is None or role in cells:
        message = (
            f"'{header or table.label}' is not used, as it could be an amount or a count; give its "
            "role, incurred or reported_count, with --column ROLE=HEADER or in input.measures"
        )
        table.warn("amount_not_used", message, header)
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
    return StagedTable(replace(source, headers=headers, incremental=incremental), cells)


def _role(cells: pd.DataFrame, frames: list[pd.DataFrame]) -> tuple[str | None, str]:
    """The role, if the values allow one, and the evidence for it, if there is any."""
    reported = cells.dropna(subset="reported")
    whole = bool((reported["reported"] % 1 == 0).all())
    paid, incurred, closed = (
        _Ratios.of(reported, frames, role) for role in ("paid", "incurred", "closed_count")
    )
    if whole and closed and closed.is_above and not (paid and 1 <= paid.total < closed.total):
        return "reported_count", ", going by its size beside the closed claims"
    if incurred:
        return "reported_count" if whole and incurred.total < _SMALL else None, ", beside incurred"
    if paid and paid.is_above:
        return "incurred", ", going by its size beside paid"
    if paid and paid.total < 1:
        return "reported_count" if whole and paid.total < _SMALL else "incurred", (
            ", going by its size beside paid" if paid.total < _SMALL else ""
        )
    return None if paid and whole else "incurred", ""


@dataclass(frozen=True)
class _Ratios:
    """Reported over another measure, in the cells that have both."""

    total: float
    least: float

    @property
    def is_above(self) -> bool:
        """Whether reported is what the other measure grows towards."""
        return self.total > _NEARLY and self.least < _MATURE_RATIO

    @classmethod
    def of(cls, reported: pd.DataFrame, frames: list[pd.DataFrame], role: str) -> "_Ratios | None":
        key = [c for c in ("segment", "origin", "development", "valuation") if c in reported]
        given = [frame[[*key, role]] for frame in frames if {role, *key} <= set(frame.columns)]
        if not given:
            return None
        both = reported
        if role not in reported:
            both = reported.merge(pd.concat(given).drop_duplicates(key), on=key)
        both = both[both[role] > 0]
        if both.empty:
            return None
        return cls(both["reported"].sum() / both[role].sum(), (both["reported"] / both[role]).min())
