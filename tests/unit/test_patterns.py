"""Selected patterns: by basis and by age, benchmarks, tails, and the months after a year end."""

import json
from dataclasses import replace
from datetime import date
from hashlib import sha256

import numpy as np
import pytest

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.segments import SegmentKey
from runoff.data_contracts.settings import Settings
from runoff.models import Grid, Triangle
from runoff.models.core.grid import month_end, month_number
from runoff.models.core.selections import BASES
from runoff.models.development.links import links_of
from runoff.models.methods import ultimates_by_method
from runoff.tasks.segments.part import Part
from runoff.tasks.segments.segment import Segment
from runoff.tasks.segments.selections.benchmarks import load_benchmarks
from runoff.tasks.segments.stage import judged
from support.runs import apply_selections, run
from support.synthetic import grid_of, synthetic_triangle

NAN = np.nan
PAID = np.array(
    [
        [100, 200, 260, 286, 286],
        [200, 300, 360, 378, NAN],
        [100, 300, 330, NAN, NAN],
        [400, 720, NAN, NAN, NAN],
        [300, NAN, NAN, NAN, NAN],
    ]
)
SMALL = Triangle.from_array(PAID, incurred=PAID + 100, reported_count=PAID / 10)
VOLUME = [1520 / 800, 950 / 800, 664 / 620, 1]


def with_reasons(selections):
    return [{"reason": f"Reason {n}", **one} for n, one in enumerate(selections, 1)]


def under(triangle, *selections, **settings):
    settings = Settings(selections=with_reasons(selections), **settings)
    return apply_selections({"all": triangle}, settings)["all"]


def factors(triangle, basis="paid"):
    return links_of(triangle, basis).factors.tolist()


def ladder(triangle, basis="paid"):
    return ultimates_by_method(triangle)[f"{basis}_chain_ladder"]


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ({"average": "volume"}, VOLUME),
        ({"average": "simple"}, [8.3 / 4, 1.2, 1.075, 1]),
        ({"average": "medial"}, [1.9, 1.2, 1.075, 1]),
        ({"average": "medial", "latest_diagonals": 3}, [1.8, 1.2, 1.075, 1]),
        ({"average": "simple", "latest_diagonals": 2}, [2.4, 1.15, 1.075, 1]),
        ({"average": "simple", "ages": [24]}, [1.9, 1.2, *VOLUME[2:]]),
        ({"latest_diagonals": 1, "ages": [12, 36]}, [1.8, VOLUME[1], 1.05, 1]),
        ({"factors": {24: 1.5}, "average": "simple"}, [8.3 / 4, 1.5, 1.075, 1]),
    ],
)
def test_averages_over_all_or_the_latest_and_by_age(selection, expected):
    assert factors(under(SMALL, selection)) == pytest.approx(expected)


def test_each_basis_has_its_own_selections():
    triangle = under(
        SMALL,
        {"basis": "incurred", "exclude_links": [{"origin": 2003, "age": 12}], "tail_factor": 1.1},
        {"basis": "counts", "factors": {12: 1.3}},
        {"factors": {48: 1.02}, "tail_factor": 1.2},
    )
    assert factors(triangle) == pytest.approx([*VOLUME[:3], 1.02])
    assert factors(triangle, "incurred") == pytest.approx([1520 / 1000, 1250 / 1100, 864 / 820, 1])
    assert factors(triangle, "counts") == pytest.approx([1.3, *VOLUME[1:]])
    assert ladder(triangle)[:2] == pytest.approx([286 * 1.2, 378 * 1.02 * 1.2])
    assert ladder(triangle, "incurred")[:2] == pytest.approx([386 * 1.1, 478 * 1.1])


@pytest.mark.parametrize("order", [1, -1])
def test_a_narrower_selection_refines_a_wider_one(order):
    made = [
        {"latest_diagonals": 1, "factors": {48: 1.02}, "tail_factor": 1.2},
        {"basis": "counts", "latest_diagonals": "all"},
        {"segment": "b", "latest_diagonals": 2, "factors": {48: 1.05}, "tail_factor": 1},
        {"segment": "b", "latest_diagonals": "all", "ages": [24]},
    ]
    book = {name: replace(SMALL, segment=name) for name in "ab"}
    a, b = apply_selections(book, Settings(selections=with_reasons(made[::order]))).values()
    assert factors(a) == pytest.approx([1.8, 1.1, 1.05, 1.02])
    assert factors(a, "counts") == pytest.approx(VOLUME)
    assert factors(b) == pytest.approx([1020 / 500, *VOLUME[1:3], 1.05])
    assert [ladder(a)[0], ladder(b)[0]] == pytest.approx([286 * 1.2, 286])


@pytest.mark.parametrize(
    ("selections", "words"),
    [
        ([{"average": "simple"}, {"average": "medial"}], "Selection 2 .* conflicts with simple"),
        ([{"tail_factor": 1.1}, {"basis": "paid", "tail_curve": "exponential"}], "conflicts"),
        ([{"average": "simple", "ages": [60]}], "no link starts at 60"),
        ([{"factors": {48: 1.1}, "tail_factor": 1.1, "tail_age": 48}], "overlaps the tail"),
        ([{"tail_factor": 1.1, "tail_age": 120}], "development from 60 to 120"),
        ([{"benchmark_to_ultimate": {1: 3, 2: 2, 3: 1}}], "Give them in months"),
        ([{"benchmark_to_ultimate": {120: 1.1}}], "the data ends at 60"),
        ([{"tail_factor": 1.1, "tail_age": 5}], "Give tail_age in months"),
        ([{"benchmark": "nowhere.csv"}], "Selection 1 .* no file nowhere.csv"),
        ([{"rate_index": {2003: 1.1}}], "one level shows no change"),
    ],
)
def test_contradictions_are_refused(selections, words):
    with pytest.raises(Refused, match=words):
        under(SMALL, *selections)


def test_a_selection_needs_its_basis_in_some_segment():
    bare = replace(SMALL, incurred=None, segment="bare")
    settings = Settings(selections=with_reasons([{"basis": "incurred", "tail_factor": 1.1}]))
    assert not apply_selections({"all": SMALL, "bare": bare}, settings)["bare"].selections.kinds
    with pytest.raises(Refused, match="it is for incurred, and the input has none"):
        apply_selections({"bare": bare}, settings)
    with pytest.raises(Refused, match='Set basis = "incurred"'):
        under(replace(SMALL, paid=PAID * NAN), {"factors": {12: 2}})


def test_a_component_takes_only_the_selections_that_name_it():
    made = [{"latest_diagonals": 1}, {"segment": "all / fees", "factors": {48: 1.05}}]
    fees = Part("fees", "expenses", replace(SMALL, segment="all / fees"))
    segment = Segment(SMALL, (Part("claims", "claims", SMALL), fees), SegmentKey())
    a, b = judged(segment, Settings(selections=with_reasons(made))).parts
    assert factors(a.triangle)[0] == pytest.approx(1.8)
    assert factors(b.triangle) == pytest.approx([*VOLUME[:3], 1.05])


BENCHMARK = {12: 2 * 1.5 * 1.2 * 1.1 * 1.05, 24: 1.5 * 1.2 * 1.1 * 1.05, 36: 1.2 * 1.1 * 1.05}
BENCHMARK |= {48: 1.1 * 1.05, 60: 1.05}
BENCHMARK_LINKS = np.array([2, 1.5, 1.2, 1.1])


def test_a_benchmark_is_weighted_against_the_data_and_gives_the_tail():
    quarter = {"benchmark_to_ultimate": BENCHMARK, "benchmark_weight": 0.25}
    mixed = 0.25 * BENCHMARK_LINKS + 0.75 * np.array(VOLUME)
    assert factors(under(SMALL, quarter)) == pytest.approx(mixed)
    assert ladder(under(SMALL, quarter))[0] == pytest.approx(286 * 1.05)
    assert ladder(under(SMALL, quarter, {"tail_factor": 1.3}))[0] == pytest.approx(286 * 1.3)
    late = under(SMALL, quarter, {"benchmark_to_ultimate": BENCHMARK, "ages": [48]})
    assert factors(late) == pytest.approx([*mixed[:3], 1.1])


def test_a_single_diagonal_follows_its_benchmark():
    diagonal = np.where(SMALL.grid.period == 0, PAID, NAN)
    triangle = Triangle.from_array(diagonal * NAN, incurred=diagonal)
    assert "select the factors" in str(ladder(triangle, "incurred"))
    choice = {"basis": "incurred", "benchmark_to_ultimate": BENCHMARK, "benchmark_weight": 0.5}
    expected = SMALL.latest_paid * [*BENCHMARK.values()][::-1]
    assert ladder(under(triangle, choice), "incurred") == pytest.approx(expected)
    assert "It needs paid" in str(ladder(under(triangle, choice)))


@pytest.mark.parametrize(
    "text",
    [
        "age,to_ultimate\n12,2.5\n24,1.25\n36,1.0\n",
        "Age (months);CDF;Factor\n36;1,0;1\n12;2,5;2\n24;1,25;1,25\n",
        "development,factor\n12-24,2\n24-36,1.25\n",
        "Age,Link ratio\n12,2\n24,1.25\n36-Ult,1\n\n",
        "age,% developed\n12,40\n24,80\n36,100\n",
        "age,developed\n12,40%\n24,0.8\n36,1\n",
    ],
)
def test_a_benchmark_file_may_take_any_usual_form(tmp_path, text):
    (path := tmp_path / "market.csv").write_text(text)
    assert factors(under(SMALL, {"benchmark": path})) == pytest.approx([2, 1.25, 1, 1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,ldf\n12,2.5\n", "needs one column `age`"),
        ("age,developed\n12,40\n", "row 2: '40' is not a share"),
        ("age,factor\n12,2\n24,n/a\n", "row 3: .* is not a link ratio"),
        ("age,factor\n12,2\n12,3\n", "row 3: the age 12 already has"),
        ("age,factor\n12-24,2\n36-48,1.1\n", "row 2: the link ends at 24"),
    ],
)
def test_a_bad_benchmark_file_is_refused_by_row(tmp_path, text, words):
    (path := tmp_path / "market.csv").write_text(text)
    with pytest.raises(Refused, match=f"market.csv.*{words}"):
        under(SMALL, {"benchmark": path})


@pytest.mark.parametrize("months_short", [0, 5])
@pytest.mark.parametrize(
    "given",
    [
        {"tail": {"method": "factor", "factor": 1.05}},
        {"tail": {"method": "inverse_power"}},
        {"selections": with_reasons([{"tail_curve": "exponential"}]), "tail": {"method": "none"}},
        {"selections": with_reasons([{"tail_factor": 1.05, "tail_age": 96, "factors": {12: 2}}])},
    ],
)
def test_a_selected_paid_tail_is_the_same_in_the_methods_and_the_models(given, months_short):
    # With a factor, two origins are also past the last age, and have only a part of it to come.
    n_ages = 8 if "factor" in given.get("tail", {}) else 10
    triangle = synthetic_triangle(grid_of(10, n_ages, months_short=months_short))
    published = run(triangle, simulations=100, **given)
    mack = published.origins("reserves").query("model == 'mack'")["mean"].to_numpy()
    method = published.origins("methods").query("method == 'paid_chain_ladder'").ultimate
    assert mack[0] > 0
    assert method.to_numpy() - triangle.latest_paid == pytest.approx(mack)


def share_paid(age):
    """Of a year's evenly spread accidents, each paid off at 3% a month."""
    rate, exposed = 0.03, np.minimum(age, 12)
    return (exposed - (np.exp(-rate * (age - exposed)) - np.exp(-rate * age)) / rate) / 12


def months_on(months, seed=None, n_origins=None):
    """A book whose every origin costs 1000, so many months after its sixth year end."""
    first = date(2001, 1, 1)
    count = 6 + -(-months // 12)
    valuation = month_end(month_number(first) + 71 + months)
    grid = Grid(first, valuation, count, count)
    if n_origins:
        grid = Grid(date(2001 + count - n_origins, 1, 1), valuation, n_origins, n_origins)
    payments = np.tile(1000 * np.diff(share_paid(np.arange(121))), (10, 1))
    if seed is not None:
        payments *= np.random.default_rng(seed).lognormal(0, 0.3, payments.shape)
    return Triangle(grid, payments.cumsum(axis=1)[: grid.n_origins, grid.ages - 1])


TRUE_LINKS = {age: share_paid(age + 12) / share_paid(age) for age in range(12, 72, 12)}
TRUE_PATTERN = {"factors": TRUE_LINKS, "tail_factor": 1 / share_paid(72), "tail_age": 72}
TRUE_BENCHMARK = {"benchmark_to_ultimate": {a: 1 / share_paid(a) for a in range(12, 84, 12)}}


@pytest.mark.parametrize("n_origins", [None, 6])
@pytest.mark.parametrize("selection", [TRUE_PATTERN, TRUE_BENCHMARK])
def test_a_true_year_end_pattern_gives_the_true_ultimates_in_every_later_month(
    selection, n_origins
):
    for months in range(25):
        triangle = under(months_on(months, n_origins=n_origins), selection)
        error = ladder(triangle) / (1000 * triangle.grid.exposed) - 1
        # The pattern bends most just after 12 months, and before that it is not given at all.
        assert error[:-2] == pytest.approx(0, abs=0.001), months
        assert abs(error[-2]) < 0.01 and abs(error[-1]) < 0.03, months


@pytest.mark.parametrize(
    "selection",
    [
        {"factors": {24: 2.0, 36: 1.1}},
        {"factors": {36: 1.5}, "tail_factor": 1.2},
        {"benchmark_to_ultimate": {24: 4, 36: 2, 48: 1.5, 60: 1.2}, "benchmark_weight": 0.5},
        {"tail_factor": 1.5, "tail_age": 60},
    ],
)
def test_the_effect_of_a_selection_moves_smoothly_from_month_to_month(selection):
    """On the origin that is 12 months old when the selection is made."""
    books = [months_on(months) for months in range(13)]
    effects = np.log([ladder(under(book, selection))[5] / ladder(book)[5] for book in books])
    assert effects.min() > 0.2
    assert np.abs(np.diff(effects)).max() < 0.02


def test_an_average_by_age_covers_the_same_months_at_any_valuation():
    book, choice = months_on(6, seed=1), {"average": "simple", "latest_diagonals": 1}
    plain, latest = factors(book), factors(under(book, choice))
    found = factors(under(book, choice | {"ages": [24, 36]}))
    assert [found[j] for j in (0, 2, 4, 5)] == pytest.approx([plain[0], latest[2], *plain[4:]])
    for half_covered in (1, 3):
        share = np.log(found[half_covered] / plain[half_covered])
        assert 0.01 < share / np.log(latest[half_covered] / plain[half_covered]) < 0.99


def test_the_tables_say_where_each_factor_comes_from():
    made = [
        {
            "average": "simple",
            "latest_diagonals": 3,
            "exclude_links": [{"origin": 2003, "age": 12}],
        },
        {"factors": {24: 1.5}},
        {"benchmark_to_ultimate": BENCHMARK, "benchmark_weight": 0.25, "ages": [48]},
        {"basis": "incurred", "latest_diagonals": 1, "ages": [12], "tail_factor": 1.1},
    ]
    published = run(SMALL, simulations=100, selections=with_reasons(made))
    paid, incurred = (published.table("patterns").query(f"basis == '{b}'") for b in BASES[:2])
    assert paid.source.tolist() == ["simple", "typed", "simple", "benchmark", "none"]
    assert paid.reason.tolist()[:4] == ["Reason 1", "Reason 2", "Reason 1", "Reason 3"]
    assert paid.iloc[0][["volume", "medial", "volume_3", "factor"]].tolist() == pytest.approx(
        [1220 / 700, 1.8, 1020 / 600, 1.65]
    )
    assert paid.iloc[3][["benchmark", "factor"]].tolist() == pytest.approx([1.1, 1.025])
    assert incurred.latest_diagonals.tolist()[:2] == [1, 3]
    assert incurred.iloc[-1][["source", "to_ultimate"]].tolist() == ["typed", 1.1]
    first = published.table("left_out_links").query("development == 12")
    causes = first.groupby("basis").cause.agg(list)
    assert causes["paid"] == ["older", "excluded"]
    assert causes["incurred"] == ["older", "older", "excluded"]

    june = run(months_on(6), simulations=100, selections=with_reasons([{"factors": {24: 1.5}}]))
    assert june.table("patterns").source[:4].tolist() == ["volume", *["interpolated"] * 2, "volume"]
    assert june.table("factors").reason.notna().tolist()[:4] == [False, True, True, False]
    assert "at 18-30, 30-42 months are interpolated" in " ".join(june.table("notes").message)


def test_notes_warn_of_a_tail_without_an_age_and_of_links_that_nothing_gives():
    def notes(triangle, selection):
        published = run(triangle, simulations=100, selections=with_reasons([selection]))
        return " ".join(published.table("notes").message)

    assert "applied from 78 months" in notes(months_on(6), {"tail_factor": 1.1})
    assert "tail_age" not in notes(months_on(6), {"tail_factor": 1.1, "tail_age": 72})
    assert "tail_age" not in notes(months_on(0), {"tail_factor": 1.1})
    diagonal = replace(SMALL, incurred=np.where(SMALL.grid.period == 0, PAID + 100, NAN))
    found = notes(diagonal, {"basis": "incurred", "factors": {12: 1.5, 24: 1.2}})
    assert "No incurred factor is known or selected at 36-48, 48-60 months" in found


def test_loaded_settings_hold_a_benchmark_without_its_file(tmp_path):
    (path := tmp_path / "market.csv").write_bytes(content := b"age,factor\n12,2\n24,1.25\n")
    loaded, records = load_benchmarks(Settings(selections=with_reasons([{"benchmark": path}])))
    path.unlink()
    assert [record["sha256"] for record in records] == [sha256(content).hexdigest()]
    recorded = Settings.model_validate(json.loads(loaded.model_dump_json()))
    assert recorded.selections[0].benchmark_to_ultimate == {12: 2.5, 24: 1.25}
    assert factors(apply_selections({"all": SMALL}, recorded)["all"])[0] == pytest.approx(2)
