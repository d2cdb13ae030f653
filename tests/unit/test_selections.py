"""Selections, from a settings file to the published tables."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.models import Selections
from runoff.tasks.book import Book
from support.runs import apply_selections, compute, run
from support.synthetic import grid_of, synthetic_triangle

MOTOR = replace(synthetic_triangle(), segment="motor")
BOOK = {"home": replace(MOTOR, segment="home", premium=None), "motor": MOTOR}
HEAD = '[[selections]]\nsegment = "motor"\nreason = "Because"\n'


def settings_from(text):
    return Settings.model_validate(tomllib.loads(text))


def selected(text, triangles=BOOK):
    return apply_selections(triangles, settings_from(text))


def test_dates_and_months_become_places_on_the_grid():
    text = """
        exclude_links = [{ origin = 2003, age = 24 }]
        exclude_origins = [2002, 2005-01-01]
        exclude_diagonals = [2008-12-31, 2004]
        latest_diagonals = 7
        factors = { 12 = 1.85 }
        prior_loss_ratio = 0.6
        prior_loss_ratios = { 2010 = 0.72, 2009-01-01 = 0.7 }
    """
    triangles = selected(HEAD + text)
    ratios = dict.fromkeys(range(8), 0.6) | {8: 0.7, 9: 0.72}
    assert triangles["motor"].selections == Selections(
        ((2, 1),), (1, 4), (3, 7), 7, {0: 1.85}, ratios
    )
    assert triangles["home"].selections == Selections()
    settings = settings_from(HEAD + text)
    assert Settings.model_validate_json(settings.model_dump_json()) == settings


def test_a_year_means_all_its_quarters():
    quarterly = {"motor": synthetic_triangle(grid_of(12, origin_months=3))}
    found = selected(HEAD + "exclude_origins = [2002]\nexclude_diagonals = [2003]", quarterly)
    assert found["motor"].selections.excluded_origins == (4, 5, 6, 7)
    assert found["motor"].selections.excluded_diagonals == (8, 9, 10, 11)


@pytest.mark.parametrize("months_short", [11, 6, 1])
def test_a_year_end_exclusion_takes_what_overlaps_it_at_other_month_ends(months_short):
    triangle = synthetic_triangle(grid_of(months_short=months_short), segment="motor")
    text = "exclude_links = [{ origin = 2003, age = 24 }]\nexclude_diagonals = [2005, 2008-12-31]"
    found = selected(HEAD + text, {"motor": triangle})["motor"].selections
    assert found.excluded_links == ((2, 1), (2, 2))
    assert found.excluded_diagonals == (4, 5, 7, 8)

    def notes(triangle):
        made = settings_from(HEAD + text).selections
        return " ".join(run(triangle, selections=made, simulations=100).table("notes").message)

    assert f"2003 from {24 - months_short} to {48 - months_short} months" in notes(triangle)
    assert "the diagonals that end on 2005-" in notes(triangle)
    assert "overlaps" not in notes(MOTOR)


def test_without_a_segment_it_applies_to_all():
    triangles = selected('[[selections]]\nreason = "Because"\nlatest_diagonals = 3')
    assert [t.selections.latest_diagonals for t in triangles.values()] == [3, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD.replace("motor", "motr") + "latest_diagonals = 3", "Did you mean 'motor'"),
        ('[tail.segments.marine]\nmethod = "exponential"', "tail.segments names segment 'marine'"),
        (HEAD + "exclude_origins = [1999]", "no origin starts in 1999"),
        (HEAD + "exclude_origins = [2003-12-31]", "no origin starts on 2003-12-31"),
        (HEAD + "exclude_diagonals = [2011-12-31]", "no diagonal ends on 2011-12-31"),
        (HEAD + "exclude_diagonals = [2005-12-15]", "no diagonal ends on 2005-12-15"),
        (HEAD + "exclude_diagonals = [2000]", "no diagonal ends in 2000"),
        (HEAD + "exclude_links = [{ origin = 2001, age = 120 }]", "no link starts at 120"),
        (HEAD + "exclude_links = [{ origin = 2010, age = 12 }]", "has not developed past 12"),
        (HEAD + "factors = { 12 = 1.9, 18 = 1.5 }", "from 12 and from 18 months overlap"),
        (HEAD + "factors = { 120 = 1.05 }", "set a tail"),
        (HEAD.replace("motor", "home") + "prior_loss_ratio = 0.7", "needs premium"),
        (f"{HEAD}factors = {{12 = 1.5}}\n{HEAD}factors = {{12 = 1.6}}", "Selection 2 .* conflicts"),
    ],
)
def test_a_selection_that_cannot_be_placed_is_refused(text, words):
    with pytest.raises(Refused, match=words):
        selected(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[selections]]\nlatest_diagonals = 3", "reason"),
        ('[[selections]]\nreason = " "\nlatest_diagonals = 3', "reason"),
        (HEAD, "needs one of"),
        (HEAD + "exclude_origins = [3]", "not a year"),
        (HEAD + "prior_loss_ratio = 72", "prior_loss_ratio"),
        (HEAD + 'basis = "paid"', "needs one of"),
        (HEAD + "ages = [12]\nfactors = { 12 = 2 }", "ages needs average"),
        (HEAD + 'tail_factor = 1.1\ntail_curve = "exponential"', "not both"),
        (HEAD + "latest_diagonals = 0", "whole number above 0"),
        (HEAD + "trend = 3", "trend"),
        ('[tail]\nmethod = "factor"', "needs a factor"),
        ("[tail]\nfactor = 1.05", "needs method"),
    ],
)
def test_incomplete_settings_are_errors(text, words):
    with pytest.raises(ValidationError, match=words):
        settings_from(text)


def test_a_run_obeys_and_publishes_its_selections():
    settings = settings_from(
        'models = ["mack", "dahms"]\nsimulations = 200\n'
        f'{HEAD}factors = {{ 108 = 1.1 }}\n[tail]\nmethod = "factor"\nfactor = 1.05'
    )
    book = Book(MOTOR.grid.valuation, {"motor": MOTOR}, [], {})
    tables = {name: table.to_pandas() for name, table in compute(book, settings).items()}

    reserve = tables["reserves"].query("model == 'mack'")["mean"].iloc[1]
    assert reserve == pytest.approx(MOTOR.latest_paid[1] * (1.1 * 1.05 - 1))
    assert tables["selections"][["model", "honoured", "reason", "detail"]].values.tolist() == [
        ["mack", True, "Because", "1.1 from 108 months"],
        ["dahms", False, "Because", "1.1 from 108 months"],
    ]
    assert "cannot honour factors" in " ".join(tables["notes"].query("model == 'dahms'").message)
    ignoring = tables["weights"].query("model == 'dahms'").weight.item()
    assert f"factors hold {ignoring:.0%} of the blend" in " ".join(tables["attention"].message)
    last = tables["factors"].tail(2)
    assert last.source.tolist() == ["selected", "factor"]
    np.testing.assert_allclose(last.to_ultimate, [1.155, 1.05])
    assert last.all_data.iloc[0] == pytest.approx(MOTOR.paid[0, 9] / MOTOR.paid[0, 8])


def test_a_selection_that_stops_models_reaches_no_other_segment_and_its_effect_counts_that():
    book = [synthetic_triangle(grid_of(8), seed, segment=name) for seed, name in enumerate("ab")]
    given = {"models": ["mack", "hayne_hoerl", "pic", "odp_bootstrap", "adr"], "simulations": 200}
    plain = run(*book, **given)
    only = {"reason": "The last year", "segment": "a", "latest_diagonals": 1}
    result = run(*book, selections=[only], **given)
    assert "selections_stop_models" in set(result.table("attention").kind)
    assert result.totals("ultimates")["b"] == plain.totals("ultimates")["b"]
    then, now = (
        r.origins("origin_weights", "a").pivot(index="origin", columns="model", values="weight")
        for r in (plain, result)
    )
    kept = then[now.columns]
    assert now.to_numpy() == pytest.approx(kept.div(kept.sum(axis=1), axis=0).to_numpy())
    moved = result.totals("ultimates")["a"]["reserve"] - plain.totals("ultimates")["a"]["reserve"]
    assert result.table("effects").effect.item() == pytest.approx(moved)
