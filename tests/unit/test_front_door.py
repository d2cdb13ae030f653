"""`import runoff`: frames and other libraries' triangles in, small tables and plots out."""

import pickle
import subprocess
import sys
import warnings
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import runoff
from runoff.flows import Refused, Triangle, check, open_run
from runoff.models import MODELS, Grid
from support.data import DATA
from support.folders import run_folder
from support.synthetic import synthetic_triangle

nan = np.nan
YEARS, AGES = [2021, 2022, 2023, 2024], [12, 24, 36, 48]
PAID = np.array(
    [
        [1000, 1600, 1800, 1850],
        [0, 1800, 2000, nan],
        [1200, 1200, nan, nan],
        [1300, nan, nan, nan],
    ]
)
CASE = np.array([[900, 300, 0, 0], [700, 400, 100, nan], [800, 900, nan, nan], [950] + [nan] * 3])
PREMIUM = [3000.0, 3100, 3200, 3300]
WIDE = pd.DataFrame(PAID, YEARS, AGES)
LONG = pd.DataFrame(
    [
        (YEARS[i], AGES[j], PAID[i, j], PAID[i, j] + CASE[i, j], PREMIUM[i])
        for i, j in np.argwhere(np.isfinite(PAID))
    ],
    columns=["origin", "development", "paid", "incurred", "premium"],
)


def assert_is_the_book(triangle):
    assert triangle.grid == Grid(date(2021, 1, 1), date(2024, 12, 31), 4, 4)
    assert_array_equal(triangle.paid, PAID)
    assert_array_equal(triangle.incurred, PAID + CASE)
    assert_array_equal(triangle.premium, PREMIUM)


def test_importing_runoff_loads_no_library():
    code = """if True:
        import sys, runoff
        assert runoff.__all__ == ["Refused", "Triangle", "check", "open_run", "run"]
        assert runoff.run is runoff.flows.run and runoff.__version__
        assert not {"numpy", "pandas", "prefect", "duckdb"} & {*sys.modules}"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_front_door_has_the_flows_own_names():
    assert (runoff.Triangle, runoff.check, runoff.open_run) == (Triangle, check, open_run)
    assert set(runoff.__all__) <= set(dir(runoff))
    assert not hasattr(runoff, "reserve")


def test_long_and_wide_frames_give_the_same_triangle():
    assert_is_the_book(Triangle.from_frame(LONG))
    premium = pd.Series(PREMIUM, YEARS)
    triangle = Triangle.from_frame(WIDE, incurred=WIDE + CASE, premium=premium)
    assert_is_the_book(triangle)
    pd.testing.assert_frame_equal(triangle.to_frame("paid"), WIDE, check_names=False)
    assert type(pickle.loads(pickle.dumps(triangle))) is Triangle
    with pytest.raises(ValueError, match="only paid, incurred"):
        triangle.to_frame("premium")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "grid",
    [
        Grid(date(2021, 1, 1), date(2024, 6, 30), 4, 4),
        Grid(date(2020, 7, 1), date(2024, 6, 30), 4, 4),
        Grid(date(2023, 4, 1), date(2024, 3, 31), 4, 4, 3, 3),
        Grid(date(2023, 11, 1), date(2024, 2, 29), 4, 4, 1, 1),
        Grid(date(2022, 1, 1), date(2024, 9, 30), 3, 11, 12, 3),
        Grid(date(2021, 1, 1), date(2024, 12, 31), 4, 4, policy_months=12),
    ],
    ids=["mid-year", "fiscal", "quarters", "months", "finer ages", "underwriting"],
)
def test_a_triangle_comes_back_from_its_frames(grid):
    triangle = Triangle(grid, np.full(grid.shape, 100.0).cumsum(axis=1))
    for frame in (triangle, triangle.to_frame("paid")):
        again = Triangle.from_frame(frame)
        assert again.grid == grid
        assert_array_equal(again.paid, triangle.paid)


def test_one_of_several_segments_must_be_chosen():
    both = pd.concat(
        [LONG.assign(segment="motor"), LONG.assign(segment="fire", paid=LONG.paid / 2)]
    )
    assert_is_the_book(Triangle.from_frame(both, segment="motor"))
    with pytest.raises(Refused, match="fire, motor"):
        Triangle.from_frame(both)


def test_a_frame_gets_the_checks_of_a_run():
    with pytest.raises(Refused, match="frame 1"):
        Triangle.from_frame(pd.concat([LONG, LONG[:1].assign(paid=5)]))
    gap = LONG[LONG.origin != 2022]
    checked = check(gap)
    assert checked.valuation == date(2024, 12, 31)
    said = checked.findings.query("severity == 'warning'").message.tolist()
    assert any("2022" in words for words in said)
    assert "1,850" in repr(checked)
    with warnings.catch_warnings(record=True, action="always") as given:
        Triangle.from_frame(gap)
    assert [str(warning.message) for warning in given] == said


def test_polars_and_arrow_are_read_with_their_own_types():
    import polars as pl

    frame = pl.from_pandas(LONG).with_columns(
        pl.date("origin", 1, 1).alias("origin"),
        pl.col("paid").cast(pl.Decimal(12, 2)),
        segment=pl.lit("motor").cast(pl.Categorical),
    )
    for given in (frame, frame.lazy(), frame.to_arrow(), pa.table(LONG).to_batches()[0]):
        assert_is_the_book(Triangle.from_frame(given))
    for given in (frame["paid"], LONG.paid, PAID, {"paid": [1]}):
        with pytest.raises(Refused, match="an input is a path"):
            check(given)


@pytest.fixture(scope="module")
def chainladder():
    """Makes its triangles from frames like LONG."""
    import chainladder as cl

    def triangle(frame, columns, cumulative=True, **options):
        starts = pd.to_datetime(frame.origin.astype(str)).dt.to_period("M")
        ends = (starts + frame.development - 1).dt.end_time.dt.normalize()
        dated = frame.assign(origin=starts.dt.start_time, end=ends)
        return cl.Triangle(dated, "origin", "end", columns, cumulative=cumulative, **options)

    return triangle


def test_a_chainladder_triangle_keeps_its_zeros_in_every_form(chainladder):
    given = chainladder(LONG, ["paid", "incurred", "premium"])
    assert np.isnan(given.values[0, 0, 1, 0])
    for form in (given, given.dev_to_val(), given.cum_to_incr(), given.set_backend("sparse")):
        assert_is_the_book(Triangle.from_frame(form))
    balances = LONG.assign(outstanding=LONG.incurred - LONG.paid)
    assert_is_the_book(
        Triangle.from_frame(chainladder(balances, ["paid", "outstanding", "premium"]))
    )


def test_a_chainladder_index_names_the_segments(chainladder):
    fire = LONG.assign(line="fire", paid=LONG.paid / 2, incurred=nan)
    frame = pd.concat([LONG.assign(line="motor"), fire], ignore_index=True).assign(entity="A")
    given = chainladder(frame, ["paid", "incurred", "premium"], index=["entity", "line"])
    triangles = check(given).triangles
    assert_is_the_book(triangles["A / motor"])
    assert_array_equal(triangles["A / fire"].paid, PAID / 2)
    assert triangles["A / fire"].incurred is None


def test_a_chainladder_history_that_starts_late_is_not_filled_with_zeros(chainladder):
    late = LONG[LONG.origin + LONG.development // 12 > 2023]
    paid = check(chainladder(late, ["paid"])).triangles["all"].paid
    assert_array_equal(paid[:2], [[nan, nan, 1800, 1850], [nan, 1800, 2000, nan]])


def test_the_chain_ladder_agrees_with_chainladders_own_at_mid_year(chainladder):
    import chainladder as cl

    frame = LONG.assign(development=LONG.development - 6, values=LONG.paid + 500)
    given = chainladder(frame, ["values"])
    theirs = cl.Chainladder().fit(given)
    triangle = Triangle.from_frame(given)
    assert triangle.grid.valuation == date(2024, 6, 30)
    ours = MODELS["mack"]().fit(triangle)
    assert ours.reserve.sum() == pytest.approx(theirs.ibnr_.sum())
    for derived in (given.link_ratio, theirs.ultimate_, theirs.full_triangle_):
        with pytest.raises(Refused, match="factors or projections"):
            check(derived)


def test_a_triangle_prints_small_and_its_name_stays_text():
    large = Triangle.from_array(np.ones((60, 60)), months=1, segment="<b>\x1b")
    assert len(repr(large).splitlines()) < 30
    assert max(map(len, repr(large).splitlines())) < 120
    assert "\x1b" not in repr(large)
    assert "<b>" not in large._repr_html_()
    assert "<td>1,850</td>" in Triangle.from_array(PAID)._repr_html_()


@pytest.mark.parametrize("name", ["mack", "odp_bootstrap", "pic", "settlement_rate"])
def test_a_forecast_prints_its_reserve(name):
    forecast = MODELS[name]().fit(synthetic_triangle())
    total = f"{forecast.reserve.sum():,.0f}"
    assert repr(forecast).splitlines()[-1].split()[:2] == ["Total", total]
    assert f"<td>{total}</td>" in forecast._repr_html_()


@pytest.fixture(scope="module")
def picked(tmp_path_factory):
    """Motor's reserve is USD 4,000: typed ultimates of 1,850, 2,500, 2,700 and 3,300."""
    frame = pd.concat([LONG.assign(segment=name) for name in ("motor", "$fire_$")])
    picks = [
        {"segment": "motor", "origins": [year], "ultimate": ultimate, "reason": "Typed"}
        for year, ultimate in zip(YEARS, [1850, 2500, 2700, 3300], strict=True)
    ]
    folder = tmp_path_factory.mktemp("picked") / "run"
    currency = {"reporting": "EUR", "segments": {"motor": "USD"}, "rates": {"USD": 0.5}}
    given = {"models": ["mack"], "simulations": 200, "picks": picks, "currency": currency}
    return run_folder(folder, frame, **given)


def test_a_run_prints_what_is_published(picked):
    header, *rows = (line.split() for line in repr(picked).splitlines()[1:])
    names = [" ".join(row[:2]) for row in rows]
    assert names == ["$fire_$ (EUR)", "motor (USD)", "Portfolio (EUR)"]
    assert rows[1][1:][header.index("reserve")] == "4,000"
    assert [row[2] for row in rows] == ["6,350", "6,350", "9,525"]
    assert "<td>4,000</td>" in picked._repr_html_()


def test_a_run_plots_what_is_published(picked):
    left, right = Figure().subplots(1, 2)
    assert picked.plot_range("motor", left) is left
    assert left.lines[0].get_xdata()[0] == pytest.approx(4000)
    bars = left.containers[0]
    middle = np.average([bar.get_center()[0] for bar in bars], weights=bars.datavalues)
    assert middle == pytest.approx(4000, rel=0.02)
    picked.plot_development("motor", right)
    assert_array_equal(right.lines[2].get_ydata(), [0, 1800, 2000])
    assert right.lines[-1].get_ydata()[[0, -1]] == pytest.approx([1300, 3300])
    picked.plot_range("$fire_$", Figure().subplots()).figure.draw_without_rendering()
    with pytest.raises(Refused, match="Name the segment"):
        picked.plot_development()
    with pytest.raises(Refused, match="no segment 'marine'"):
        picked.plot_range("marine")


@pytest.mark.parametrize("store", ["stored_runs", "stores/0.2.0"])
def test_runs_of_earlier_releases_print_and_plot(store):
    run = open_run(max((DATA / store).glob("2*")))
    assert f"{run.manifest['totals']['reserve']:,.0f}" in repr(run).splitlines()[-1]
    assert run.plot_range(ax=Figure().subplots()).patches
    assert run.plot_development(run.table("segments").segment[0], Figure().subplots()).lines
