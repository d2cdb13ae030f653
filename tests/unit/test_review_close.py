"""The review page in the months after a year end: rolled forward, and then at the next review."""

import shutil
import tomllib
from contextlib import contextmanager

import pytest
from pytest import approx

from runoff.data_contracts.errors import Refused
from support.reviews import (
    DECEMBER,
    LEDGER,
    MARCH,
    NEXT_DECEMBER,
    ROLLING,
    YEAR_END,
    close_into,
    reviewing,
)

TREATIES = """
[[reinsurance]]
kind = "excess_of_loss"
segment = "liability"
retention = 100_000

[[reinsurance]]
kind = "quota_share"
segment = "motor"
share = 0.3

[[unallocated_expenses]]
ratio = 0.05
"""


@pytest.fixture(scope="module")
def year_end(tmp_path_factory):
    return close_into(tmp_path_factory.mktemp("year") / "runs", DECEMBER, YEAR_END + ROLLING)


@pytest.fixture
def at(year_end, tmp_path):
    """A review at a date, with the year end in its store."""
    shutil.copytree(year_end.run_dir.parent, tmp_path / "runs")

    @contextmanager
    def opened(day, text):
        (tmp_path / "runoff.toml").write_text(f"as_of = {day}\n{text}")
        with reviewing(tmp_path, LEDGER) as desk:
            desk.finish()
            yield desk

    return opened


def publish(desk):
    desk.save()
    return close_into(
        desk.file.with_name("runs"), desk.session.book.valuation, desk.file.read_text()
    )


def column(view, name):
    return [row[name] for row in view["content"]["rows"]]


def published(run, segment, table="ultimates"):
    return run.table(table).query("segment == @segment")


def test_a_rolled_month_shows_what_is_held_until_a_pick_overrules_it(at, year_end):
    then = published(year_end, "liability").ultimate.tolist()[:-1]
    with at(MARCH, YEAR_END + ROLLING) as desk:
        view = desk.ask(segment="liability")
        assert view["state"]["rolled_from"] == view["totals"]["held"] == "2024-12-31"
        premium = column(view, "premium")[-2]
        assert column(view, "ultimate")[:-1] == approx([*then, 0.7 * premium])

        selected = desk.change("liability", set="factors", basis="incurred", factors={15: 1.9})
        assert column(selected, "ultimate") == approx(column(view, "ultimate"))
        # December picked 2023 and 2024 together. Only the one that is picked again may move.
        picked = desk.change(
            "liability", set="pick", origins=["2024-01-01"], methods={"incurred_bf": 1}
        )
        bf = picked["content"]["rows"][-3]["ultimates"]["incurred_bf"]
        assert column(picked, "ultimate")[:-2] == approx([*then[:-1], bf])
        assert bf != approx(then[-1])
        desk.change("liability", set="pick", origins=["2022-01-01"], ultimate=4_800_000)
        desk.change("motor", set="pick", origins=["2023-01-01"], methods={"blend": 1})
        desk.change("property", set="pick", origins=["2023-01-01"], methods={"paid_bf": 1})
        cleared = desk.change("property", set="pick", origins=["2023-01-01"])
        assert column(cleared, "weights")[-4] == {"rolled": 1}
        with pytest.raises(Refused, match="so already"):
            desk.change("liability", set="pick", origins=["2023-01-01"])
        desk.finish()
        views = {name: desk.ask(segment=name) for name in desk.session.whole_of}
        assert column(views["motor"], "weights")[-4] == {"blend": 1}
        run = publish(desk)
    for name, view in views.items():
        assert column(view, "ultimate") == approx(published(run, name).ultimate.tolist())
    assert "pick_not_applied" not in run.table("attention").kind.tolist()
    assert "Counsel" not in desk.file.read_text()


def test_with_no_review_to_roll_from_the_page_says_so(tmp_path):
    (tmp_path / "runoff.toml").write_text(f"as_of = {MARCH}\n{YEAR_END}{ROLLING}")
    with reviewing(tmp_path, LEDGER) as desk:
        view = desk.ask()
    assert view["totals"]["held"] is None
    assert [point["kind"] for point in view["points"]] == ["not_rolled"]


def test_afresh_in_march_it_has_the_alerts_and_the_net_figures_of_a_run(at, year_end):
    with at(MARCH, YEAR_END + TREATIES) as desk:
        views = {name: desk.ask(tab="reserves", segment=name) for name in desk.session.whole_of}
        total = desk.ask(tab="overview")["content"]["total"]
        pattern = desk.ask(tab="development", segment="motor", basis="incurred")["content"]
        run = publish(desk)
        desk.ask("runs")
        mended = desk.change("liability", set="pick", origins=["2025-01-01"], methods={"blend": 1})
        assert mended["totals"]["net"] is None  # The layer awaits its draws.
        desk.finish()
        mended = desk.ask(segment="liability")

    kinds = ["pick_far_out", "origin_far_out", "pick_reaches_origin"]
    alerts = run.table("alerts").query("kind in @kinds")
    shown = [p for view in views.values() for p in view["points"] if p["kind"] in kinds]
    assert sorted(point["message"] for point in shown) == sorted(alerts.message)
    assert any("2025" in point["message"] for point in shown if point["severity"] == "critical")
    assert not [point for point in mended["points"] if "of 2025" in point["message"]]

    for name in ("liability", "motor"):
        journal = published(run, name, "journal").set_index("basis")
        for basis, prefix in {"gross": "", "ceded": "ceded_", "net": "net_"}.items():
            for amount in ("case_reserve", "ibnr", "reserve"):
                key = basis if prefix and amount == "reserve" else prefix + amount
                assert column(views[name], key) == approx(journal[amount][basis].tolist(), abs=0.01)
    assert total["net"] == approx(
        run.table("net").query("segment.notna() and origin.isna()").net.sum()
    )

    # December's 1.25 and 1.02 are put on March's ages, as the same selections are today.
    last = pattern["last_time"]
    assert (last["valuation"], last["interpolated"]) == ("2024-12-31", True)
    assert 1.02 < last["factors"][1]["factor"] < 1.2
    assert last["factors"][1]["development"] == 15
    assert last["factors"][1]["factor"] == approx(pattern["pattern"][1]["factor"], rel=2e-3)


def test_at_the_next_review_each_judgement_is_confirmed_changed_or_dropped(at, tmp_path):
    close_into(tmp_path / "runs", MARCH, YEAR_END + ROLLING)
    with at(NEXT_DECEMBER, YEAR_END + ROLLING) as desk:

        def due(segment):
            rows = desk.ask(tab="judgement", segment=segment)["content"]["rows"]
            return {row["reason"]: row for row in rows if row["status"] == "due"}

        def answer(segment, how, row):
            desk.send(segment, [{"set": how, "ids": row["ids"], "reason": row["reason"]}])

        def nagged():
            rows = desk.ask(tab="overview")["content"]["rows"]
            return [
                r["segment"] for r in rows if "judgement_due" in [p["kind"] for p in r["points"]]
            ]

        assert nagged() == ["liability", "motor", "property"]
        young = due("liability")["Too young for link ratios"]
        assert (young["made"], young["age_months"]) == ("2024-12-31", 12)

        # March had a quarter of 2025's accidents, and other ages.
        newest = desk.ask(segment="motor")["content"]["rows"][-2]
        assert (newest["last_time"], newest["change"]) == (None, None)
        assert newest["last_loss_ratio"] == approx(0.7)
        last = desk.ask(tab="development", segment="motor", basis="incurred")["content"][
            "last_time"
        ]
        assert (last["valuation"], last["factors"][0]["factor"]) == ("2024-12-31", 1.25)

        desk.change("liability", set="pick", origins=["2024-01-01"], methods={"paid_bf": 1})
        assert due("liability")["Too young for link ratios"]["detail"].endswith("for 2023")
        desk.ask("mark", segment="motor")
        for row in due("motor").values():
            answer("motor", "confirmed", row)
        for row in due("property").values():
            answer("property", "removed", row)
        assert nagged() == ["liability"]
        assert desk.ask(segment="motor")["totals"]["reviewed"] == "yes"
        left = due("liability")
        run = publish(desk)
    saved = tomllib.loads(desk.file.read_text())
    made = [
        (one["segment"], one.get("made")) for one in saved["picks"] if one["segment"] != "liability"
    ]
    assert made == [("motor", NEXT_DECEMBER)] * 2
    assert run.table("judgements").query("status == 'due'").reason.tolist() == list(left)
