"""What a review writes into the settings file, and what it leaves alone."""

import random
import tomllib
from datetime import date

import numpy as np
import pytest

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.flows.review.draft import Change, Draft
from runoff.models.development.averages import average_links
from runoff.models.development.links import links_of
from runoff.tasks.segments.split import split
from runoff.tasks.segments.stage import apply_judgement
from support.runs import book_of
from support.synthetic import grid_of, synthetic_triangle

MADE = "made = 2007-12-31\n"


def settings_of(text):
    return Settings(**tomllib.loads(text.removeprefix("\ufeff")))


def book_for(segments=("all",), **shape):
    grid = grid_of(**({"n_origins": 7} | shape))
    return book_of(*(synthetic_triangle(grid, k, segment=name) for k, name in enumerate(segments)))


def drafted(text="", **book):
    return Draft(split(book_for(**book), settings_of(text)), settings_of(text), text)


def make(draft, reason="Why", segment=None, everywhere=False, **edit):
    segment = segment or next(iter(draft.segments))
    draft.make(Change(segment=segment, edits=[edit], reason=reason, everywhere=everywhere))


def exclude(draft, year, age, basis="paid", month=1, **more):
    make(draft, set="excluded", basis=basis, origin=date(year, month, 1), age=age, **more)


def pick(draft, years, **more):
    make(draft, set="pick", origins=[date(year, 1, 1) for year in years], **more)


def test_clicks_with_one_reason_become_one_table_as_a_person_would_write_it():
    draft = drafted()
    exclude(draft, 2004, 12)
    exclude(draft, 2002, 24)
    for age in (24, 12):
        make(draft, set="average", basis="paid", ages=[age], average="medial", latest=5)
    make(draft, set="tail", basis="incurred", tail=1.004, reason="Market")
    for year in (2007, 2006):
        pick(draft, [year], methods={"incurred_bf": 1}, reason="Young")
    pick(draft, [2003], ultimate=1_250_000, reason='Counsel\'s "best" \\ estimate')
    assert draft.new_text() == (
        '[[selections]]\nreason = "Why"\nbasis = "paid"\n'
        "exclude_links = [{ origin = 2002, age = 24 }, { origin = 2004, age = 12 }]\n"
        'ages = [12, 24]\naverage = "medial"\nlatest_diagonals = 5\n'
        f"{MADE}\n"
        '[[selections]]\nreason = "Market"\nbasis = "incurred"\n'
        f"tail_factor = 1.004\ntail_age = 84\n{MADE}\n"
        '[[picks]]\nreason = "Young"\norigins = [2006, 2007]\nmethods = { incurred_bf = 1 }\n'
        f"{MADE}\n"
        '[[picks]]\nreason = "Counsel\'s \\"best\\" \\\\ estimate"\n'
        f"origins = [2003]\nultimate = 1_250_000\n{MADE}"
    )


BY_HAND = '''\
# Year-end settings
seed   = 3   # never change

# Agreed with claims
[[selections]]
reason = """
[see the memo]
# of 3 May"""
factors = { 12 = 1.85, 24 = 1.3 }   # from the old system
exclude_links = [
    { origin = 2002, age = 12 },  # the fire
    { origin = 2003, age = 12 },  # the flood
]
# trend = 0.03

# How it is reported
[report]

[[selections]]
reason = "Old tail"
# to be dropped
tail_factor = 1.02

[monitoring]  # last
'''


@pytest.mark.parametrize(("start", "end"), [("", "\n"), ("\ufeff", "\r\n")])
def test_comments_layout_and_line_ends_are_kept(start, end):
    draft = drafted(start + BY_HAND.replace("\n", end))
    assert draft.new_text() == draft.text
    make(draft, set="factors", basis="paid", factors={24: None})
    make(draft, set="tail", basis="paid", tail="exponential")
    exclude(draft, 2003, 12, excluded=False, reason="")
    expected = (
        BY_HAND.replace(", 24 = 1.3", "")
        .replace("    { origin = 2003, age = 12 },  # the flood\n", "")
        .replace(
            '[[selections]]\nreason = "Old tail"\n# to be dropped\ntail_factor = 1.02\n',
            '# to be dropped\n\n[[selections]]\nreason = "Why"\nbasis = "paid"\n'
            'tail_curve = "exponential"\nmade = 2007-12-31\n\n'
            '[[selections]]\nreason = "[see the memo]\\n# of 3 May"\n'
            'basis = "incurred"\nexclude_links = [{ origin = 2003, age = 12 }]\n',
        )
    )
    assert draft.new_text() == start + expected.replace("\n", end)
    assert not draft.unexplained


@pytest.mark.parametrize(
    "text",
    [
        'selections = [\n  { reason = "Why", basis = "paid", factors = { 12 = 2.0 } }, # mine\n]',
        '[[selections]]\nreason = "Why"\nbasis = "paid"\n[selections.factors] # mine\n12 = 2.0\n',
        '[[selections]] # mine\nreason = "Why"\nbasis = "paid"\nfactors.12 = 2.0',
        '[[selections]]\nreason = "Why"\nbasis = "paid"\nfactors = { "12" = 2.0 }\n'
        "[[selections.exclude_links]] # mine\norigin = 2001\nage = 12\n",
    ],
)
def test_other_ways_of_writing_a_table_are_changed_in_place(text):
    dated = text.replace('"paid"\n', f'"paid"\n{MADE}').replace(
        '"paid", ', f'"paid", {MADE[:-1]}, '
    )
    draft = drafted(dated)
    make(draft, set="factors", basis="paid", factors={24: 1.4})
    exclude(draft, 2002, 12)
    (made,) = settings_of(draft.new_text()).selections
    assert made.factors == {12: 2.0, 24: 1.4}
    assert 2002 in [link.origin for link in made.exclude_links]
    assert "# mine" in draft.new_text()


def test_taking_a_change_back_by_hand_leaves_the_file_as_it_was():
    draft = drafted(BY_HAND)
    for reach in ("links", "origins", "diagonals"):
        exclude(draft, 2004, 24, reach=reach)
        assert draft.new_text() != BY_HAND
        exclude(draft, 2004, 24, reach=reach, excluded=False)
    make(draft, set="average", basis="incurred", average="simple")
    make(draft, set="average", basis="incurred", average="volume")
    pick(draft, [2005], methods={"paid_bf": 1})
    pick(draft, [2005], methods={"blend": 1})
    assert draft.new_text() == BY_HAND


FOR_ALL = """\
[[selections]]
reason = "House rule"
ages = [12]
latest_diagonals = 2
exclude_diagonals = [2004]

[[selections]]
reason = "Benchmark factor"
basis = "incurred"
factors = { 24 = 1.1 }
"""


def test_a_rule_for_all_segments_is_overruled_in_one_segment_or_else_named():
    draft = drafted(FOR_ALL, segments=("home", "motor"))
    motor = draft.segments["motor"]
    make(draft, set="average", basis="paid", average="simple")
    home = draft.segments["home"].triangle
    simple = average_links(home.paid, home.grid.diagonal != 3, "simple")
    assert links_of(home, "paid").factors == pytest.approx(simple)
    assert draft.segments["motor"] is motor
    with pytest.raises(Refused, match='with its diagonal by the selection for all segments "House'):
        exclude(draft, 2003, 12, excluded=False)
    with pytest.raises(Refused, match=r"24 months is typed by .*Benchmark factor"):
        make(draft, set="average", basis="incurred", ages=[24], average="medial")
    assert len(draft.changes) == 1
    assert draft.new_text().startswith(FOR_ALL)


def test_one_quarter_is_taken_out_of_a_year():
    text = (
        '[[selections]]\nreason = "A"\nbasis = "paid"\n'
        "exclude_links = [{ origin = 2001, age = 3 }]\n"
        '[[picks]]\nreason = "B"\norigins = [2001, 2002]\nmethods = { paid_bf = 1 }\n'
    )
    draft = drafted(text, n_origins=8, origin_months=3)
    exclude(draft, 2001, 3, month=4, excluded=False)
    make(draft, set="pick", origins=[date(2002, 10, 1)])
    saved = settings_of(draft.new_text())
    assert [link.origin.month for link in saved.selections[0].exclude_links] == [1, 7, 10]
    assert saved.picks[0].origins == (2001, *(date(2002, month, 1) for month in (1, 4, 7)))


def test_what_is_selected_in_june_replaces_the_year_ends_where_they_overlap():
    text = (
        '[[selections]]\nreason = "A"\nbasis = "paid"\nfactors = { 12 = 2, 24 = 1.3 }\n'
        'ages = [48]\naverage = "simple"\ntail_factor = 1.05\ntail_age = 72\n'
    )
    draft = drafted(text, months_short=6)

    def factors():
        triangle = draft.part("all").triangle
        return dict(
            zip(triangle.grid.ages.tolist(), links_of(triangle, "paid").factors, strict=False)
        )

    before = factors()
    make(draft, set="factors", basis="paid", factors={18: 1.5, 66: 1.07})
    assert factors() == pytest.approx(before | {18: 1.5, 66: 1.07})
    assert 1.03 < draft.part("all").patterns["paid"].tail_factor < 1.05  # What is left at 78.
    assert draft.new_text().startswith(text)

    make(draft, set="average", basis="paid", ages=[54], average="volume")
    paid = draft.part("all").data.paid
    assert factors()[54] == pytest.approx(paid[:2, 5].sum() / paid[:2, 4].sum())
    make(draft, set="factors", basis="paid", factors={18: None})
    assert [one.factors for one in settings_of(draft.new_text()).selections if one.factors] == [
        {66: 1.07}
    ]


def test_a_pick_for_every_origin_names_those_that_there_are():
    draft = drafted(n_origins=6, origin_months=3)
    every = {"set": "pick", "origins": draft.part("all").data.grid.origins}
    make(draft, methods={"paid_bf": 1}, **every)
    (made,) = settings_of(draft.new_text()).picks
    assert made.origins == (2001, date(2002, 1, 1), date(2002, 4, 1))
    make(draft, methods={"paid_bf": 1}, rolling=True, **every)
    assert [made.origins for made in settings_of(draft.new_text()).picks] == [()]

    long, short = (synthetic_triangle(grid_of(n), 0, segment=str(n)) for n in (7, 5))
    draft = Draft(split(book_of(long, short), Settings()), Settings(), "")
    pick(draft, range(2001, 2006), methods={"paid_bf": 1}, everywhere=True)
    assert draft.part("7").picks[0].origins == list(range(7))


def test_a_judgement_that_has_expired_is_left_alone():
    text = '[[picks]]\nreason = "Old"\norigins = [2005]\nultimate = 5\nuntil = 2006-12-31\n'
    draft = drafted(text)
    pick(draft, [2005], methods={"paid_bf": 1}, reason="Old")
    assert draft.new_text().startswith(f"{text}\n[[picks]]")
    assert [age.status for _, age in draft.ages({None})] == ["expired", "current"]


def test_picks_can_be_made_to_roll_forward_and_for_all_segments():
    draft = drafted(segments=("home", "motor"))
    pick(draft, [2006, 2007], methods={"paid_bf": 1}, rolling=True, everywhere=True)
    written = '[[picks]]\nreason = "Why"\nnewest = 2\nmethods = { paid_bf = 1 }\n'
    assert draft.new_text() == written + MADE
    assert draft.part("motor").picks[0].origins == [5, 6]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"set": "tail", "basis": "paid", "tail": 101}, "Tail factor should be less than"),
        ({"set": "factors", "basis": "paid", "factors": {84: 1.1}}, "no link starts at 84"),
        ({"set": "factors", "basis": "counts", "factors": {12: 1.1}}, "the input has none"),
        ({"set": "factors", "basis": "paid", "factors": {12: None}}, "so already"),
        ({"set": "pick", "origins": ["2001-01-01"], "methods": {"bf": 1}}, "no method or model"),
        ({"set": "pick", "origins": ["1990-01-01"], "ultimate": 5}, "No origin starts"),
    ],
)
def test_a_change_that_a_run_would_refuse_is_refused_and_leaves_nothing(edit, message):
    draft = drafted()
    with pytest.raises(Refused, match=message):
        make(draft, **edit)
    assert (draft.changes, draft.new_text()) == ([], "")


@pytest.mark.parametrize(
    ("text", "book"),
    [
        (BY_HAND, {}),
        (FOR_ALL, {"segments": ("home", "motor")}),
        ("", {"months_short": 6}),
        ("", {"n_origins": 9, "origin_months": 3}),
    ],
)
def test_after_any_clicks_the_file_gives_what_was_on_the_screen(text, book):
    rng, draft = random.Random(1), drafted(text, **book)
    name = next(iter(draft.segments))
    grid = draft.segments[name].triangle.grid
    for step in range(60):
        i, j = rng.choice(np.argwhere(~grid.future[:, 1:]).tolist())
        basis, origin, age = rng.choice(["paid", "incurred"]), grid.origins[i], int(grid.ages[j])
        average = {"average": rng.choice(["volume", "simple"]), "latest": rng.choice([None, 3])}
        edit = rng.choice(
            [
                {"set": "excluded", "origin": origin, "age": age, "excluded": step % 3 > 0},
                {"set": "average", "ages": rng.choice([[], [age]]), **average},
                {"set": "factors", "factors": {age: rng.choice([None, 1.2])}},
                {"set": "tail", "tail": rng.choice([None, 1.03, "exponential"])},
                {"set": "pick", "origins": grid.origins[i : i + 3], "methods": {f"{basis}_bf": 1}},
                {"set": "pick", "origins": [origin], "ultimate": 1e6},
                {"set": "priors", "ratios": {origin: rng.choice([None, 0.7])}},
            ]
        )
        edit |= {} if edit["set"] in ("pick", "priors") else {"basis": basis}
        try:
            make(draft, reason=rng.choice("AB"), **edit)
        except Refused as refusal:
            assert "already" in str(refusal) or "for all segments" in str(refusal)
            continue
        shown = draft.part(name)
        own = shown.triangle.selections.of(basis)
        if edit["set"] == "excluded":
            assert edit["excluded"] == ((i, j) in own.excluded_links) or own.excluded_diagonals
        if edit["set"] == "pick":
            last = [placed.pick for placed in shown.picks if i in placed.origins][-1]
            assert (last.methods, last.ultimate) == (edit.get("methods", {}), edit.get("ultimate"))
        if step % 10 == 9:
            draft.saved_as(draft.new_text())
    read = apply_judgement(book_for(**book), settings_of(draft.new_text()))[name].main
    shown = draft.current(name).main
    assert repr(read.triangle.selections) == repr(shown.triangle.selections)
    assert read.picks == shown.picks
    assert len(read.choices) > 3
