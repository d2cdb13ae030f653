"""`claim_mixed` against what was later paid, beside chain ladder factors applied claim by claim.

    python benchmarks/claims_accuracy.py [FOLDER] [--seeds 20]

FOLDER holds splice_complex.csv, tychobra_transactions.csv and lossrx_wc.parquet. Without it, only
the project's own simulator is scored.
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from runoff.data_contracts.settings import Settings
from runoff.models import MODELS, Triangle
from runoff.models.numerics.arithmetic import divide
from runoff.tasks.ingest import ingest
from runoff.tasks.simulate import KINDS, SEGMENTS, history_starts, simulate_ledger
from runoff.tasks.triangles import build_triangles
from runoff.tasks.validate import validate

DATES = ["accident_date", "report_date", "transaction_date"]
METHODS = {
    "default": ({}, []),
    "default, no case reserves": ({}, ["case_reserve"]),
    "default, payments only": ({}, ["case_reserve", "status", "report_date"]),
    "paper's mean": ({"predictor": "mean"}, []),
    "paper's median": ({"predictor": "median"}, []),
}


def read_triangles(
    ledger: pd.DataFrame, as_of: str, starts: date | None = None
) -> dict[str, Triangle]:
    settings = Settings.model_validate({"as_of": as_of, "triangles": {"history_starts": starts}})
    with tempfile.TemporaryDirectory() as folder:
        validated = validate(ingest([ledger], settings, Path(folder)), settings)
        return build_triangles(validated, settings).triangles


def later_payments(ledger: pd.DataFrame, triangle: Triangle) -> pd.Series:
    """By claim, on accidents up to a year-end valuation, until the triangle's last age."""
    valuation = pd.Timestamp(triangle.grid.valuation)
    rows = ledger[ledger.accident_date <= valuation]
    within = rows.transaction_date.dt.year - rows.accident_date.dt.year < triangle.grid.n_ages
    later = rows.paid.where(within & (rows.transaction_date > valuation), 0)
    return later.groupby(rows.claim_id.astype(str)).sum()


def score(
    ledger: pd.DataFrame, as_of: str, methods: list[str], starts: date | None = None
) -> pd.DataFrame:
    (triangle,) = read_triangles(ledger, as_of, starts).values()
    claims = (triangle.recorded or triangle).claims
    assert claims is not None
    truth = later_payments(ledger, triangle)
    outcome = truth[claims.claim_id].to_numpy()

    def errors(predicted: pd.Series) -> dict[str, float]:
        error = predicted - outcome
        sizes = {"rmse": np.sqrt((error**2).mean()), "mae": error.abs().mean()}
        return {"reported/truth": predicted.sum() / outcome.sum(), **sizes}

    rows, tables = {}, []
    for name in methods:
        options, missing = METHODS[name]
        seen = triangle
        if missing:
            (seen,) = read_triangles(ledger.drop(columns=missing), as_of).values()
        forecast = MODELS["claim_mixed"](**options).fit(seen)
        table = pd.DataFrame(forecast.diagnostics().claims)
        tables.append(table)
        covered = (table.p05 <= outcome) & (outcome <= table.p95)
        error, reserve = forecast.prediction_error(), forecast.reserve.sum()
        assert error is not None
        top = table["shortfall"].fillna(table["mean"]).nlargest(10).index
        rows[name] = errors(table["mean"]) | {
            "top ten": table["mean"][top].sum(),
            "their outcome": outcome[top].sum(),
            "covered": covered[(tables[0].status == "open") & (tables[0].sd > 0)].mean(),
            "total/truth": reserve / truth.sum(),
            "total error/sd": abs(reserve - truth.sum()) / error.total,
        }

    chain_ladder = MODELS["mack"]().fit(triangle).reserve
    growth = divide(chain_ladder, triangle.latest_paid)[claims.origin]
    paid, is_open = tables[0].paid, tables[0].status == "open"
    rows["chain ladder factors"] = errors(paid * growth)
    rows["chain ladder factors"]["total/truth"] = chain_ladder.sum() / truth.sum()
    rows["factors on open claims"] = errors(paid * growth * is_open)
    rows["case reserves"] = errors(tables[0].case_reserve)
    return pd.DataFrame(rows).T


def third_party(folder: Path) -> dict[str, tuple[pd.DataFrame, list[str]]]:
    """Each ledger with its valuation dates, the main one first."""
    splice = pd.read_csv(folder / "splice_complex.csv", parse_dates=DATES)
    tychobra = pd.read_csv(folder / "tychobra_transactions.csv", parse_dates=DATES)
    tychobra = tychobra.sort_values("trans_num").drop(columns=["paid", "state", "trans_num"])
    headers = {"claim_num": "claim_id", "payment": "paid", "case": "case_reserve"}
    lossrx = pd.read_parquet(folder / "lossrx_wc.parquet")
    lossrx[DATES] = lossrx[DATES].apply(pd.to_datetime)
    return {
        # It ends in 2019 with claims still open, so its outcomes are too low.
        "lossrx": (lossrx, [f"{year}-12-31" for year in (2015, 2016, 2014)]),
        "SPLICE": (splice, [f"{year}-12-31" for year in (2019, 2018, 2017)]),
        "Tychobra": (tychobra.rename(columns=headers), [f"{y}-12-31" for y in (2020, 2019, 2018)]),
    }


def show(title: str, scores: pd.DataFrame) -> None:
    print(f"\n{title}\n{scores.to_string(na_rep='', float_format='{:,.2f}'.format)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    ledgers = third_party(arguments.folder) if arguments.folder else {}
    for name, (ledger, dates) in ledgers.items():
        for as_of in dates:
            methods = list(METHODS) if as_of == dates[0] else ["default"]
            show(f"{name} at {as_of}", score(ledger, as_of, methods))
    # The default was designed on seeds below 100.
    seeds = range(100, 100 + arguments.seeds)
    for segment in SEGMENTS:
        simulated = (simulate_ledger(3000, segments=[segment], seed=seed) for seed in seeds)
        scores = pd.concat(score(each, "2024-12-31", ["default"]) for each in simulated)
        title = f"Simulated {segment}, 3,000 claims: mean of {len(seeds)} ledgers"
        show(title, scores.groupby(level=0, sort=False).mean())
        inside = (scores.loc["default", "total error/sd"] < 1.645).sum()
        print(f"Totals within 1.645 standard errors: {inside} of {len(seeds)}")
    kinds = {}
    for kind in KINDS:
        about = {"segments": ["liability"], "kind": kind}
        books = (simulate_ledger(3000, seed=seed, **about) for seed in seeds[:5])
        scores = pd.concat(score(b, "2024-12-31", ["default"], history_starts(kind)) for b in books)
        kinds[kind] = scores.loc[["default"]].mean()
    show("Kinds of book, liability: mean of up to 5 ledgers", pd.DataFrame(kinds).T)


if __name__ == "__main__":
    main()
