"""Each claim's state at the valuation date, and on the same day of every earlier year."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.claims import ClaimHistory
from ..core.grid import Grid, month_number

_LARGEST_TREND = 0.1
_WEIGHT_OF_INCURRED = 0.25


def claim_size(paid: Floats, case_reserve: Floats | None) -> Floats:
    """What tells a large open claim from a small one: mostly its case reserve, or else its paid.

    Of two claims with the same case reserve, the one that has paid more tends to cost more still.
    """
    if case_reserve is None:
        return np.maximum(paid, 0)
    case = np.maximum(case_reserve, 0)
    return case ** (1 - _WEIGHT_OF_INCURRED) * (case + np.maximum(paid, 0)) ** _WEIGHT_OF_INCURRED


class ClaimYears(NamedTuple):
    """Claims run down, and years across. The last year ends on the valuation date."""

    paid: Floats
    """Cumulative."""
    case_reserve: Floats | None
    is_open: Bools
    origin_month: Ints
    """Per claim, of the date that gives it its origin, from the start of the first origin."""
    accident_month: Ints
    """The same, unless origins go by the policy's date."""
    accident_year: Ints
    report_year: Ints

    def only(self, claims: Bools) -> "ClaimYears":
        return self._make(None if part is None else part[claims] for part in self)

    def trend(self) -> float:
        """Yearly growth in the typical cost of claims that are reported in their accident year."""
        first = np.arange(len(self.paid)), self.report_year
        cost = self.paid[first] + (0 if self.case_reserve is None else self.case_reserve[first])
        used = (self.report_year == self.accident_year) & (cost > 0)
        if len(np.unique(self.accident_year[used])) < 3:
            return 0.0
        slope = np.polyfit(self.accident_year[used], np.log(cost[used]), 1)[0]
        return float(np.clip(np.expm1(slope), 0, _LARGEST_TREND))


def claim_years(claims: ClaimHistory, grid: Grid) -> ClaimYears:
    """`claims` have ages one month apart."""
    n_years, start = -(-grid.months // 12), claims.origin.astype(int) * grid.origin_months

    def year_of(month: Ints) -> Ints:
        return n_years - 1 - (grid.months - 1 - month) // 12

    year = year_of(start[claims.claim] + claims.age)
    shape = len(claims.claim_id), n_years
    payments = np.zeros(shape)
    np.add.at(payments, (claims.claim, year), claims.paid)
    # The claim's last movement by the end of each year, or -1.
    last = np.full(shape, -1)
    np.maximum.at(last, (claims.claim, year), np.arange(len(year)))
    last = np.maximum.accumulate(last, axis=1)

    paid, case = payments.cumsum(axis=1), None
    if claims.case_reserve is not None and not claims.undated_case_reserves:
        case = np.append(claims.case_reserve, 0)[last]
    if claims.is_open is not None:
        is_open = np.append(claims.is_open, False)[last]
    else:
        is_open = (last >= 0) & ((paid == 0) | (payments != 0) if case is None else False)
    if case is not None:
        is_open |= case > 0
    first = month_number(grid.first_origin)
    placed = start if claims.accident_month is None else claims.accident_month - first
    accident = (
        placed if claims.loss_month is None else np.maximum(claims.loss_month - first, placed)
    )
    report_year = year_of(start + claims.report_age)
    return ClaimYears(paid, case, is_open, placed, accident, year_of(accident), report_year)
