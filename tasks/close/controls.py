"""The identities that a run checks on its own tables, before it is published."""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data_contracts.tables import build_table
from ...data_contracts.tables.changes import WALK_STEPS
from ..runtime.pieces import Tables, groups_of
from ..value.net import NET_BASES
from .pair import KEY, Previous, by_origin, to_frame

_ROUNDING = 1e-8
"""A difference this small beside a segment's amounts is no difference."""
WORDS = {
    "origins_to_total": "the origins do not add up to the total",
    "parts_to_segment": "the parts do not add up to the segment",
    "segments_to_portfolio": "the segments do not add up to the portfolio",
    "cash_flows_to_reserve": "the cash flows do not add up to the reserve",
    "draws_to_reserve": "the draws do not average to the reserve",
    "gross_to_ceded_and_net": "ceded and net do not add up to the gross reserve",
    "ceded_within_gross": "the ceded reserve is not between nil and the gross one",
    "walk_to_both_runs": "the walk does not lead from the previous reserve to this one",
    "journal_to_reserve": "the journal does not tie to the reserve",
}
"""Each control, and what its failure means."""
_PORTFOLIO = ""
"""Stands for its null segment while tables are lined up."""


def controls(tables: Tables, previous: Previous | None) -> pa.Table:
    """`tables` are the run's, with those of its changes."""
    check = _Checks(tables, previous)
    rows = []
    for name in WORDS:
        gaps = [gap.abs().fillna(np.inf) for gap in getattr(check, name)() if len(gap)]
        if gaps:
            worst = pd.concat(gap.groupby(level=0).max() for gap in gaps).groupby(level=0).max()
            passed = worst <= _ROUNDING * check.size.reindex(worst.index, fill_value=0)
            segments = [segment or None for segment in worst.index]
            # So that a run which passes gives the same table on any processor.
            difference = worst.mask(passed, 0).replace(np.inf, np.nan).to_numpy(float)
            found = {"passed": passed.tolist(), "difference": difference}
            rows.append({"control": name, "segment": segments, **found})
    return build_table("controls", rows)


def _read(tables: Tables, name: str) -> pd.DataFrame:
    return to_frame(tables, name).fillna({"segment": _PORTFOLIO})


def _totals(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["origin"].isna()].set_index("segment")


class _Checks:
    """Each gives differences that should be nil, indexed first by segment. A missing one is NaN."""

    def __init__(self, tables: Tables, previous: Previous | None) -> None:
        self._tables, self._previous = tables, previous
        ultimates, rates = _read(tables, "ultimates"), _read(tables, "exchange_rates")
        self._origins, self._totals = by_origin(ultimates).set_index(KEY), _totals(ultimates)
        self._reserve = self._totals["reserve"].dropna()
        self._rates = rates.set_index("segment")["rate"].reindex(self._totals.index, fill_value=1)
        amounts = ultimates.set_index("segment")[["paid", "reserve", "ultimate", "sd"]]
        opening = _read(tables, "walk").set_index("segment")["opening"]
        self.size = pd.concat([amounts.abs().sum(axis=1), opening.abs()]).groupby(level=0).sum()

    def origins_to_total(self) -> Iterator[pd.Series]:
        for column in ("paid", "reserve", "ultimate"):
            total = self._totals[column].dropna().drop(_PORTFOLIO, errors="ignore")
            yield total - self._origins[column].groupby("segment").sum().reindex(total.index)
        sums = self._totals["paid"] + self._totals["reserve"]
        yield (sums - self._totals["ultimate"])[self._reserve.index]

    def parts_to_segment(self) -> Iterator[pd.Series]:
        parts = by_origin(_read(self._tables, "parts"))
        sums = (
            parts[parts["segment"].isin(self._reserve.index)]
            .groupby(KEY)[["paid", "reserve"]]
            .sum()
        )
        for column in sums:
            yield sums[column] - self._origins[column].reindex(sums.index)

    def segments_to_portfolio(self) -> Iterator[pd.Series]:
        if _PORTFOLIO in self._reserve.index:
            reserved = self._reserve.index.drop(_PORTFOLIO)
            for column in ("paid", "reserve"):
                total = (self._totals[column] * self._rates)[reserved].sum()
                yield self._totals[column][[_PORTFOLIO]] - total

    def cash_flows_to_reserve(self) -> Iterator[pd.Series]:
        flows = _read(self._tables, "cash_flows").groupby("segment")["mean"].sum()
        yield self._reserve - flows.reindex(self._reserve.index, fill_value=0)

    def draws_to_reserve(self) -> Iterator[pd.Series]:
        ranged = self._reserve[self._totals["sd"].reindex(self._reserve.index).notna()]
        means = self._mean_draws("simulations", lambda t: t["picked"].fill_null(t["reserve"]))
        means[_PORTFOLIO] = to_frame(self._tables, "portfolio_simulations")["reserve"].mean()
        yield ranged - means.reindex(ranged.index).astype(float)

    def gross_to_ceded_and_net(self) -> Iterator[pd.Series]:
        net = _read(self._tables, "net").dropna(subset="gross")
        rows, totals = by_origin(net).set_index(KEY), _totals(net)
        yield rows["gross"] - self._origins["reserve"].reindex(rows.index)
        yield rows["gross"] - rows["ceded"] - rows["net"]
        flows = _read(self._tables, "net_cash_flows").groupby("segment")[list(NET_BASES)].sum()
        for basis in NET_BASES:
            yield totals[basis] - rows[basis].groupby("segment").sum()
            yield totals[basis] - flows[basis].reindex(totals.index, fill_value=0)
            means = self._mean_draws("net_simulations", itemgetter(basis))
            yield means - totals[basis].reindex(means.index)

    def ceded_within_gross(self) -> Iterator[pd.Series]:
        """By origin; but in total for net or ceded amounts of the input, which are projected apart.

        Recoveries on some claims do not lessen what is ceded of others, so the bounds are the sums
        of the parts that are above zero, and of those below.
        """
        net = _read(self._tables, "net").dropna(subset="gross")
        given = _read(self._tables, "segment_parts").query("sign == 0")["segment"]
        rows = net[~net["segment"].isin(given) | net["origin"].isna()].set_index(KEY)
        parts = by_origin(_read(self._tables, "parts")).set_index(KEY)["reserve"]
        against = parts.clip(upper=0).groupby(KEY).sum().reindex(rows.index, fill_value=0)
        low = np.minimum(against, rows["gross"].clip(upper=0))
        origins = rows.index.get_level_values("origin").notna()
        outside = rows["ceded"] - rows["ceded"].clip(low, rows["gross"] - low)
        yield outside[origins | rows.index.get_level_values("segment").isin(given)]

    def walk_to_both_runs(self) -> Iterator[pd.Series]:
        walk = _read(self._tables, "walk")
        if self._previous is None or walk.empty:
            return
        yield (walk[list(WALK_STEPS)].sum(axis=1) - walk["closing"]).set_axis(walk["segment"])
        then = _totals(_read(self._previous.tables, "ultimates"))["reserve"].dropna()
        for end, reserve in (("opening", then), ("closing", self._reserve)):
            yield _totals(walk)[end].sub(reserve, fill_value=0)

    def journal_to_reserve(self) -> Iterator[pd.Series]:
        rows = _read(self._tables, "journal")
        yield (rows["case_reserve"] + rows["ibnr"] - rows["reserve"]).set_axis(rows["segment"])
        totals = _totals(rows).pivot(columns="basis", values="reserve").reindex(columns=NET_BASES)
        yield totals["gross"].sub(self._reserve.drop(_PORTFOLIO, errors="ignore"), fill_value=0)
        yield totals["ceded"].sub(
            _totals(_read(self._tables, "net"))["ceded"].dropna(), fill_value=0
        )
        yield totals["gross"] - totals["ceded"] - totals["net"]

    def _mean_draws(self, table: str, column: Callable[[pa.Table], Any]) -> pd.Series:
        """A few segments at a time, as the table may not fit in memory."""
        sums = pd.concat(
            pa.table({"segment": group["segment"], "draw": column(group)})
            .group_by("segment", use_threads=False)
            .aggregate([("draw", "sum"), ("draw", "count")])
            .to_pandas()
            for group in groups_of(self._tables, table)
        )
        sums = sums.groupby("segment").sum()
        return sums["draw_sum"] / sums["draw_count"]
