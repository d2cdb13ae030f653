"""Triangles with claims, built from a ledger in pandas, apart from the pipeline's own code."""

from functools import cache

import numpy as np
import pandas as pd

from runoff.models import Triangle
from runoff.models.claim_history import ClaimHistory
from runoff.models.grid import month_number
from runoff.tasks.simulate import simulate_ledger, simulate_premium


def on_grid(ledger, grid):
    """The ledger's rows with their origin and age index, up to the grid's last age."""

    def month(column):
        dates = ledger[column].dt
        return dates.year * 12 + dates.month - 1 - month_number(grid.first_origin)

    origin = month("accident_date") // grid.origin_months

    def age(column):
        return np.searchsorted(grid.ages, month(column) - origin * grid.origin_months + 1)

    rows = ledger.assign(origin=origin, age=age("transaction_date"))
    reported = age("report_date") if "report_date" in ledger else rows.age
    rows["report_age"] = pd.Series(reported, rows.index).groupby(rows.claim_id).transform("min")
    return rows[rows.origin.between(0, grid.n_origins - 1) & (rows.age < grid.n_ages)]


def ledger_triangle(ledger, grid, covariates=(), **data):
    """The triangle at the grid's valuation date, from rows in order of date within each claim."""
    rows = on_grid(ledger, grid)
    rows = rows[rows.transaction_date <= pd.Timestamp(grid.valuation)]
    claims = rows.groupby("claim_id").first()
    periods = rows.groupby(["claim_id", "age"])
    moves = periods.last().assign(paid=periods.paid.sum()).reset_index()
    history = ClaimHistory(
        claim_id=claims.index.to_numpy(object),
        origin=claims.origin.to_numpy(),
        report_age=claims.report_age.to_numpy(),
        claim=claims.index.get_indexer(moves.claim_id),
        age=moves.age.to_numpy(),
        paid=moves.paid.to_numpy(),
        case_reserve=moves.case_reserve.to_numpy() if "case_reserve" in moves else None,
        is_open=(moves.status == "open").to_numpy() if "status" in moves else None,
        covariates={name: claims[name].to_numpy() for name in covariates},
    )

    def cumulative(origin, age, values):
        cells = np.zeros(grid.shape)
        np.add.at(cells, (origin, age), values)
        return cells.cumsum(axis=1)

    paid = cumulative(moves.origin, moves.age, moves.paid)
    if "case_reserve" in moves:
        change = moves.case_reserve - moves.groupby("claim_id").case_reserve.shift(fill_value=0)
        data["incurred"] = paid + cumulative(moves.origin, moves.age, change)
    reported = cumulative(claims.origin, claims.report_age, 1)
    return Triangle(grid, paid, reported_count=reported, claims=history, **data)


def later_payments(ledger, grid):
    """The truth: each claim's payments after the valuation date, up to the last age."""
    rows = on_grid(ledger, grid)
    later = rows.paid.where(rows.transaction_date > pd.Timestamp(grid.valuation), 0)
    return later.groupby(rows.claim_id).sum()


def _book(grid, claims):
    years = -(-grid.n_origins * grid.origin_months // 12)
    return {"claims": claims, "years": years, "first_year": grid.first_origin.year}


@cache
def synthetic_ledger(grid, segment="liability", claims=2000, seed=0):
    """Simulated claims on the grid's origins, followed to settlement."""
    return simulate_ledger(**_book(grid, claims), segments=[segment], seed=seed)


@cache
def synthetic_claims_triangle(grid, segment="liability", claims=2000, seed=0):
    premium = simulate_premium(
        **_book(grid, claims), segments=[segment], origin_months=grid.origin_months
    ).premium[: grid.n_origins]
    return ledger_triangle(synthetic_ledger(grid, segment, claims, seed), grid, premium=premium)
