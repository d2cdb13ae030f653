"""Triangles with claims, built from a ledger in pandas, apart from the pipeline's own code."""

from functools import cache

import numpy as np
import pandas as pd

from runoff.models import Triangle
from runoff.models.core.claims import ClaimHistory
from runoff.models.core.grid import month_number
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
def synthetic_ledger(grid, segment="liability", claims=12_000, seed=0):
    """Simulated claims on the grid's origins, followed to settlement."""
    return simulate_ledger(**_book(grid, claims), segments=[segment], seed=seed)


@cache
def synthetic_claims_triangle(grid, segment="liability", claims=12_000, seed=0):
    premium = simulate_premium(
        **_book(grid, claims), segments=[segment], origin_months=grid.origin_months
    ).premium[: grid.n_origins]
    return ledger_triangle(synthetic_ledger(grid, segment, claims, seed), grid, premium=premium)


# Calmer than the estimates of Antonio et al. (2006), so that a few hundred claims pin them down.
SLOPES = np.array([-0.1, 1.2])
RANDOM_COVARIANCE = np.array([[1.0, 0.02, -0.2], [0.02, 0.1, -0.29], [-0.2, -0.29, 1.0]])
RESIDUAL_VARIANCE = 0.02
INJURY_EFFECT = 0.6
HAZARD = 0.25


def origin_effects(grid):
    return 7 + 0.05 * np.arange(grid.n_origins)


@cache
def lognormal_ledger(grid, claims, seed=0):
    """Claims on an annual grid that follow the paper's model exactly, and settle at `HAZARD`."""
    rng = np.random.default_rng(seed)
    origin, injury = rng.integers(grid.n_origins, size=claims), rng.random(claims) < 0.3
    first = (rng.random(claims) < 0.3).astype(int)
    last = first + rng.geometric(HAZARD, claims)
    curves = rng.multivariate_normal([0, *SLOPES], RANDOM_COVARIANCE, claims, method="cholesky")
    curves[:, 0] += origin_effects(grid)[origin] + INJURY_EFFECT * injury
    ages = np.arange(grid.n_ages)
    claim, age = np.nonzero((first[:, None] <= ages) & (ages <= last[:, None]))
    terms = np.column_stack([age**0, age + 1, np.log(age + 1)])
    noise = rng.normal(0, RESIDUAL_VARIANCE**0.5, len(age))
    log_paid = (curves[claim] * terms).sum(axis=1) + noise
    accident = np.datetime64(grid.first_origin, "Y") + origin[claim]
    return pd.DataFrame(
        {
            "claim_id": claim,
            "accident_date": accident.astype("datetime64[D]"),
            "transaction_date": (accident + age).astype("datetime64[D]"),
            "paid": np.exp(log_paid) - np.exp(np.roll(log_paid, 1)) * (age > first[claim]),
            "status": np.where(age == last[claim], "closed", "open"),
            "injury": np.where(injury[claim], "yes", "no"),
            "settles": 12.0 * (last[claim] + 1),
            "log_paid": log_paid,
            "year": age + 1.0,
        }
    )
