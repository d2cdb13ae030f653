"""Small published runs that between them fill, and leave empty, every part of the reports."""

import tempfile
import tomllib
from functools import cache
from pathlib import Path

import pandas as pd

from runoff.tasks.publish.stage import write_reports
from runoff.tasks.simulate import simulate_ledger, simulate_premium
from runoff.tasks.store.approvals import approve
from runoff.tasks.store.store import Store

from .data import DATA
from .folders import run_folder, run_into
from .parts import read_input

AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    "</script><img src=x onerror=alert(2)>",
    "<!--<script>",
    "=SUM(A1)",
    "{=A1}",
    "<r><t>rich</t></r>",
    "https://example.com/a?b=1&c=2#d",
    "{{ 7 * 7 }} 100% + Zürich",
    "__proto__",
    "007",
    "portfolio",
]
REASON = "=1+1 <b>Courts were closed</b>"
EXCLUSION = {"exclude_diagonals": ["2017-11-30"], "segment": "property", "reason": "New system"}
BASIS = {
    "purpose": "=Profit & loss <b>2010</b>",
    "reinsurance": "gross",
    "expenses": "allocated",
    "currency": "GBP",
    "unit": "thousands",
}
STATED = [
    BASIS["purpose"],
    "Gross of reinsurance",
    "With allocated claims expenses",
    "Accident years",
    "Amounts in GBP thousands",
]

_FOLDER = tempfile.TemporaryDirectory(prefix="runoff-reports-")


def _published(name, *inputs, **given):
    given = {"models": ["mack", "cape_cod"], "simulations": 500} | given
    run = run_folder(Path(_FOLDER.name) / name, *inputs, **given)
    write_reports(run.run_dir)
    return run


def _taylor_ashe():
    return pd.read_csv(DATA / "taylor_ashe.csv")[["origin", "development", "paid"]]


def _too_young():
    return _taylor_ashe().query("origin == origin.max()").assign(segment="too young")


@cache
def first_run():
    """One paid triangle, and nothing else."""
    return _published("first", _taylor_ashe(), models=["mack", "odp_bootstrap", "pic"])


@cache
def second_month():
    """A ledger with premium, a restated payment, a selection, a tail and discounting."""
    ledger, premium = simulate_ledger(1500), simulate_premium(1500)
    given = {
        "models": ["mack", "cape_cod", "pic", "claim_mixed"],
        "figures": {"discount_rate": 0.03},
        "selections": [{"factors": {23: 1.6}, "segment": "motor", "reason": REASON}, EXCLUSION],
        "tail": {"method": "factor", "factor": 1.02},
    }
    october = _published(
        "october", ledger, premium, as_of="2024-10-31", **given | {"selections": []}
    )
    early = ledger[(ledger.segment == "motor") & (ledger.transaction_date < "2020-01-01")]
    ledger.loc[early.paid.idxmax(), "paid"] += 250_000
    return _published("november", ledger, premium, as_of="2024-11-30", previous=october, **given)


def two_bases():
    """Taylor and Ashe's paid, with made-up incurred and premium, as two segments."""
    cells = _taylor_ashe()
    age, number = cells.development / 12, cells.origin - cells.origin.min()
    incurred = cells.paid * (1 + (2 + number % 3 / 4) / age**2)
    cells = cells.assign(incurred=incurred.round(), premium=7e6 + 2e5 * number)
    halved = cells.assign(paid=cells.paid / 2, incurred=cells.incurred / 2)
    return pd.concat([cells.assign(segment="=motor"), halved.assign(segment="home")])


@cache
def reviewed():
    """Selections on both bases, picks of each kind in one of two segments, and a booked reserve."""
    selections = [
        {"exclude_links": [{"origin": 2004, "age": 12}], "reason": REASON},
        {"basis": "paid", "average": "medial", "factors": {96: 1.06}, "reason": "Erratic"},
        {"basis": "incurred", "average": "simple", "latest_diagonals": 4, "reason": "Recent"},
        {"basis": "incurred", "tail_factor": 1.01, "reason": "Open claims"},
        {"prior_loss_ratios": {2010: 0.7}, "reason": "Plan"},
    ]
    picks = [
        {"origins": [2002], "ultimate": 5_500_000, "reason": REASON, "author": "=A1"},
        {"from_age": 36, "to_age": 96, "methods": {"paid_chain_ladder": 1}, "reason": "Mature"},
        {"newest": 2, "methods": {"incurred_bf": 3, "mack": 1}, "reason": "Young"},
    ]
    return _published(
        "reviewed",
        two_bases(),
        models=["mack", "mack_incurred"],
        selections=selections,
        picks=[pick | {"segment": "=motor"} for pick in picks],
        booked=[{"segment": "=motor", "reserve": 20_000_000}],
        report=BASIS,
    )


@cache
def real_book():
    """Two entities and two currencies. One segment is split and reinsured, and one is loaded."""
    ledger = simulate_ledger(900, years=6, first_year=2019, segments=["motor", "liability"])
    entity = ledger.claim_id.astype("category").cat.codes.mod(2).map({0: "UK", 1: "US"})
    ledger = ledger.assign(entity=entity).rename(columns={"segment": "line"})
    ledger = ledger[(ledger.entity == "UK") | (ledger.line == "motor")]
    split, loaded = "UK / liability", "US / motor"
    given = {
        "models": ["mack"],
        "simulations": 200,
        "input": {"columns": {"segment": ["entity", "line"]}},
        "tail": {"method": "auto"},
        "large_claims": [{"segment": split, "threshold": 50_000}],
        "unallocated_expenses": [{"segment": loaded, "ratio": 0.08}],
        "reinsurance": [{"kind": "quota_share", "share": 0.3, "segment": split}],
        "currency": {"reporting": "GBP", "segments": {loaded: "USD"}, "rates": {"USD": 0.8}},
        "what_if": {"inflation": [0.02]},
        "picks": [{"newest": 1, "methods": {"incurred_chain_ladder": 1}, "reason": "Young"}],
    }
    return _published("real", ledger, as_of="2024-12-31", **given)


@cache
def without_paid():
    cells = two_bases().query("segment == 'home'").drop(columns="paid")
    picks = [{"methods": {"incurred_chain_ladder": 1}, "reason": "Only incurred is kept"}]
    return _published("incurred", cells, picks=picks)


@cache
def awkward_book():
    """Names that look like code, and segments that are tiny, dormant or without a reserve."""
    cells = _taylor_ashe()
    parts = [cells.assign(segment=n, paid=cells.paid * k) for k, n in enumerate(AWKWARD_NAMES, 1)]
    tiny = cells.assign(segment="tiny", paid=cells.paid / 1e8)
    dormant = cells.assign(segment="dormant", paid=0)
    return _published("awkward", pd.concat([*parts, tiny, dormant, _too_young()]))


@cache
def nothing_reserved():
    return _published("nothing", pd.concat([_too_young(), _too_young().assign(segment="new")]))


@cache
def monthly():
    """120 origins and ages, from a ledger with one payment dated before its accident."""
    ledger = simulate_ledger(2000, segments=["motor"])
    ledger.loc[ledger.paid.gt(0).idxmax(), "transaction_date"] = pd.Timestamp("2014-01-01")
    given = {"models": ["mack"], "simulations": 100, "triangles": {"grain": "month"}}
    return _published("monthly", ledger, as_of="2024-12-31", input={"quarantine": 0.01}, **given)


COMMENTARY = [
    {"text": "## Outlook\nReserves are **steady**.\n\n2024. A year\n\n<img src=x> [a](b) ![c](d)"},
    {"kind": "reliances", "text": "=The ledger was not audited."},
    {"kind": "limitations", "segment": "motor", "text": "No latent claims."},
]


def _closed(store, day, **given):
    review = tomllib.loads((DATA / "close" / "year_end.toml").read_text("utf-8"))
    review |= {"models": ["case_development"], "blend": {"diagonals": 0}, "simulations": 200}
    files = (DATA / "close" / name for name in ("ledger.csv.gz", "premium.csv"))
    book = read_input(*files, as_of=day)
    return run_into(Path(_FOLDER.name) / store, book, **review | given, as_of=day)


@cache
def rolled_february():
    """Rolled from December, reinsured and approved. One pick has expired, and one is new."""
    given = {
        "roll_forward": {"method": "expected_emergence", "loss_ratio": 0.7},
        "reinsurance": [{"kind": "quota_share", "share": 0.25}],
        "report": {"prepared_by": "<b>Preparer</b>"},
        "commentary": COMMENTARY,
        "selections": [{"basis": "incurred", "latest_diagonals": 5, "reason": "Recent"}],
        "picks": [
            {"methods": {"incurred_bf": 1}, "reason": "Usual"},
            {"methods": {"paid_bf": 1}, "origins": [2020], "reason": "Once", "until": "2024-12-31"},
        ],
    }
    for day in ("2024-12-31", "2025-01-31"):
        _closed("rolled", day, **given)
    typed = {"segment": "liability", "origins": [2022], "ultimate": 5e6, "reason": "Counsel"}
    given["picks"].append(typed | {"made": "2025-02-28"})
    run = _closed("rolled", "2025-02-28", **given)
    approve(Store(run.run_dir.parent), run, "Chief actuary", "Agreed")
    write_reports(run.run_dir)
    return run


@cache
def fresh_january():
    """Liability's new origin inherits the incurred chain ladder. One pick is a year old."""
    picks = [
        {"segment": "liability", "methods": {"incurred_chain_ladder": 1}, "reason": "Consistent"},
        {"segment": "motor", "methods": {"incurred_bf": 1}, "reason": "Old", "made": "2023-12-31"},
    ]
    for day in ("2024-12-31", "2025-01-31"):
        run = _closed("afresh", day, picks=picks, selections=[])
    write_reports(run.run_dir)
    return run


def total(run, name, segment, **match):
    """The row of a table for a segment's total, or with None for the portfolio's."""
    wanted = {"segment": segment, "origin": None, **match}.items()
    rows = run.tables[name].to_pylist()
    (row,) = (row for row in rows if all(row.get(key) == value for key, value in wanted))
    return row
