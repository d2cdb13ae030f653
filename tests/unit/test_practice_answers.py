"""The textbook triangles of Friedland (2010), Berquist and Sherman (1977), and Quarg and Mack
(2004), against totals worked out with chainladder 0.10.1. Every row of the key is checked.
"""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from runoff.data_contracts.settings import Settings
from runoff.models.development.links import links_of
from runoff.models.methods import ultimates_by_method
from runoff.tasks.ingest import ingest
from runoff.tasks.triangles import build_triangles
from runoff.tasks.validate import validate
from support.data import shared
from support.runs import apply_selections


@cache
def book(*files, **columns):
    settings = Settings(input={"columns": columns})
    with tempfile.TemporaryDirectory() as folder:
        ingested = ingest(
            [shared(f"practice/{name}.csv") for name in files], settings, Path(folder)
        )
        return build_triangles(validate(ingested, settings), settings).triangles


def selected(triangles, *selections, segment=None):
    settings = Settings(selections=[{"reason": "As in the book", **one} for one in selections])
    found = apply_selections(triangles, settings)
    return found[segment] if segment else next(iter(found.values()))


def ultimates(triangle, method):
    return ultimates_by_method(triangle, [method])[method]


def total(triangle, method):
    return ultimates(triangle, method).sum()


def xyz(**more):
    made = {"latest_diagonals": 2, **more}, {"basis": "paid", "tail_factor": 1.01}
    return selected(book("xyz", "xyz_priors"), *made)


def xyz_pick():
    ladder, bf = (ultimates(xyz(), method) for method in ("incurred_chain_ladder", "incurred_bf"))
    return ladder[:7].sum() + bf[7:].sum()


def industry(**choice):
    return selected(book("us_industry_auto"), choice, {"tail_factor": 1.002})


def medial(link):
    return links_of(industry(average="medial", latest_diagonals=5), "incurred").factors[link]


def berquist_sherman(segment, method):
    triangles = book("berquist_sherman", segment="LOB")
    return total(selected(triangles, {"severity_trend": 0.15}, segment=segment), method)


def projected(file, basis, header, *selections):
    columns = {basis: header}
    if file in ("salvage", "expenses"):
        columns["incurred"] = "Reported " + header.partition(" ")[2]
    return total(selected(book(file, **columns), *selections), f"{basis}_chain_ladder")


SIMPLE_3 = {"average": "simple", "latest_diagonals": 3}
FIGURES = [
    lambda: total(xyz(), "incurred_chain_ladder"),
    lambda: total(xyz(), "paid_chain_ladder"),
    lambda: total(xyz(), "incurred_bf"),
    lambda: total(xyz(), "paid_bf"),
    xyz_pick,
    lambda: total(xyz(), "incurred_cape_cod"),
    lambda: total(xyz(trend=0.03425), "incurred_cape_cod"),
    lambda: total(industry(**SIMPLE_3), "incurred_chain_ladder"),
    lambda: total(industry(**SIMPLE_3), "paid_chain_ladder"),
    *(lambda link=link: medial(link) for link in range(4)),
    lambda: total(selected(book("wc_self_insurer")), "incurred_chain_ladder"),
    lambda: berquist_sherman("MedMal", "incurred_chain_ladder"),
    lambda: berquist_sherman("MedMal", "berquist_sherman_incurred"),
    lambda: berquist_sherman("Auto", "paid_chain_ladder"),
    lambda: berquist_sherman("Auto", "berquist_sherman_paid"),
    lambda: total(selected(book("quarg_mack")), "paid_munich"),
    lambda: total(selected(book("quarg_mack")), "incurred_munich"),
    lambda: projected("excess_of_loss", "incurred", "Gross Reported Claims"),
    lambda: projected("excess_of_loss", "incurred", "Net Reported Claims"),
    lambda: projected(
        "salvage", "paid", "Received Salvage and Subrogation", {"latest_diagonals": 5}
    ),
    lambda: projected("expenses", "paid", "Paid ALAE", {"latest_diagonals": 3}),
]
"""In the order of the key's rows."""


@pytest.mark.parametrize("row", range(len(FIGURES)))
def test_the_answer_key(row):
    key = pd.read_csv(shared("practice/answers.csv"))
    assert len(key) == len(FIGURES)
    expected = key.value[row]
    last_digit = 0.001 if expected < 2 else 1
    assert FIGURES[row]() == pytest.approx(expected, abs=last_digit / 2, rel=0), key.figure[row]
