"""A review's figures against a run's, its unsaved work, and its hold on the settings file."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.flows.pipeline import read_book
from support.folders import run_folder
from support.reviews import QUICK, long_book, reviewing
from support.runs import RecordingRuntime, Run, compute

LINK = {"set": "excluded", "basis": "paid", "origin": "2003-01-01", "age": 12}
YOUNG = ["2006-01-01", "2007-01-01"]


def scheduled(desk, folder):
    """The tables of a run from the saved file alone."""
    request = desk.request()
    return Run({}, compute(read_book(request, folder / "work"), request.settings))


def test_it_opens_without_fitting_and_ends_with_the_figures_of_a_run(tmp_path):
    runtime, names = RecordingRuntime(), ("cargo", "home", "marine", "motor")
    with reviewing(tmp_path, long_book(names), runtime) as desk:
        rows = desk.ask(tab="overview", segment="marine")["content"]["rows"]
        assert [(row["status"], row["reserve"]) for row in rows] == [("waiting", None)] * 4
        half = {"paid_bf": 1, "blend": 1}
        mixed = desk.change("marine", set="pick", origins=YOUNG, methods=half)
        assert mixed["content"]["rows"][-2]["ultimate"] is None
        assert runtime.fitted() == []

        desk.session.blends.step()
        assert [segment for segment, _ in runtime.fitted()] == ["marine"]
        alone = desk.ask(segment="marine")["totals"]
        desk.finish()
        together = desk.ask(segment="marine")["totals"]
        assert (alone["status"], together["status"]) == ("current", "current")
        assert alone["blend"] == together["blend"]

        runtime.fitted()
        held = desk.change("marine", **LINK)
        assert (held["totals"]["status"], held["totals"]["lags"]) == ("stale", True)
        assert held["totals"]["blend"] == together["blend"]
        desk.change("marine", set="tail", basis="paid", tail=1.02)
        desk.finish()
        assert [segment for segment, _ in runtime.fitted()] == ["marine"]
        view = desk.ask(tab="overview", segment="marine")
        effect = view["state"]["changes"][-1]["effect"]
        assert (effect["settled"], effect["together"]) == (True, 2)
        assert effect["reserve"] == pytest.approx(view["totals"]["reserve"] - together["reserve"])
        desk.ask(tab="judgement", segment="marine")
        desk.finish()
        worth = desk.ask(tab="judgement", segment="marine")["content"]["rows"]
        desk.save()
        run = scheduled(desk, tmp_path)

    published = run.totals("ultimates")
    for row in view["content"]["rows"]:
        assert row["reserve"] == pytest.approx(published[row["segment"]]["reserve"], rel=1e-12)
    assert view["content"]["total"]["reserve"] == pytest.approx(published[None]["reserve"])
    assert view["totals"]["percentile"] == run.totals("picks")["marine"]["percentile"]
    blend = run.origins("reserves", "marine").query("model == 'blend'")
    assert view["totals"]["blend"] == pytest.approx(blend["mean"].sum())
    assert [row["effect"] for row in worth] == pytest.approx(run.table("effects").effect.tolist())


def test_parts_are_reviewed_apart_and_counted_once(tmp_path):
    scales = {"claims": 1, "ALAE": 0.1, "salvage": 0.05, "net": 0.8}
    frames = [
        rows.assign(component=name, paid=rows.paid * scale, incurred=rows.incurred * scale)
        for (name, scale), (_, rows) in zip(
            scales.items(), long_book(tuple("abcd")).groupby("segment"), strict=True
        )
    ]
    data = pd.concat(frames).assign(segment="motor")
    data["premium"] = data.groupby("origin").premium.transform("first")
    loadings = '[components.salvage]\nmethod = "ratio"\n[[unallocated_expenses]]\nratio = 0.05\n'
    (tmp_path / "runoff.toml").write_text(QUICK + loadings)
    with reviewing(tmp_path, data) as desk:
        desk.change("motor", set="pick", origins=YOUNG, methods={"paid_bf": 1})
        desk.change("motor / ALAE", set="tail", basis="paid", tail=1.1)
        desk.finish()
        before = desk.ask()["totals"]["reserve"]
        net = desk.change("motor / net", set="pick", origins=YOUNG[:1], ultimate=9e6)
        assert net["totals"]["reserve"] == before
        desk.finish()
        overview = desk.ask(tab="overview")["content"]
        parts = {name: desk.ask(segment=name)["part_reserve"] for name in desk.session.whole_of}
        desk.save()
        run = scheduled(desk, tmp_path)
    assert [row["segment"] for row in overview["rows"]] == ["motor"]
    assert overview["total"]["reserve"] == pytest.approx(run.totals("ultimates")[None]["reserve"])
    apart = {name: row["reserve"] for name, row in run.totals("part_ultimates").items()}
    assert parts == pytest.approx(apart)


def test_without_paid_there_are_ultimates_and_no_reserve(tmp_path):
    with reviewing(tmp_path, long_book().drop(columns="paid")) as desk:
        desk.finish()
        view = desk.change(tab="development", set="tail", basis="incurred", tail=1.1)
        totals = view["totals"]
        assert view["look"]["basis"] == "incurred"
        assert (totals["reserve"], totals["lacks_paid"], totals["picked"]) == (None, True, True)
        assert totals["ibnr"] == pytest.approx(totals["ultimate"] - totals["incurred"])
        assert "review" not in [point["severity"] for point in view["points"]]
        assert totals["ultimate"] == pytest.approx(view["content"]["ultimates"][-1])
        effect = view["state"]["changes"][0]["effect"]
        assert effect["reserve"] == pytest.approx(totals["ultimate"] / 11)


def test_the_ratios_that_matter_most_are_those_found_by_leaving_out_each(tmp_path):
    data = long_book()
    paid = data.pivot(index="origin", columns="development", values="paid").to_numpy()

    def chain_ladder(without=None):
        square = paid.copy()
        for j in range(6):
            used = [i for i in range(6 - j) if (i, j) != without]
            square[6 - j :, j + 1] = (
                square[6 - j :, j] * paid[used, j + 1].sum() / paid[used, j].sum()
            )
        return square[:, -1].sum()

    effects = {
        (i, j): chain_ladder((i, j)) - chain_ladder() for j in range(5) for i in range(6 - j)
    }
    largest = sorted(effects, key=lambda link: -abs(effects[link]))[:5]
    with reviewing(tmp_path, data) as desk:
        found = desk.ask("insight")["telling"]
    places = [(int(row["origin"][:4]) - 2001, row["development"] // 12 - 1) for row in found]
    assert places == largest
    assert [row["effect"] for row in found] == pytest.approx([effects[link] for link in largest])


def test_last_time_is_shown_by_age_and_by_origin(tmp_path):
    data, typed = long_book(), [{"reason": "Then", "factors": {24: 1.5}}]
    (tmp_path / "runs").mkdir()
    quick = {"models": ["mack"], "simulations": 200, "selections": typed}
    then = run_folder(tmp_path / "runs" / "then", data, as_of=date(2006, 12, 31), **quick)
    ultimates = then.table("ultimates").dropna(subset="origin").ultimate.to_numpy()
    with reviewing(tmp_path, data) as desk:
        desk.finish()
        factors, view = desk.ask(tab="development")["content"]["last_time"], desk.ask()
    assert factors["factors"][1] == {"development": 24, "factor": 1.5, "reason": "Then"}
    assert (factors["factors"][5], factors["interpolated"]) == (None, False)
    rows = view["content"]["rows"]
    assert [row["last_time"] for row in rows[:7]] == [*ultimates, None]
    now = np.array([row["ultimate"] for row in rows[:6]])
    assert view["totals"]["movement"] == pytest.approx((now - ultimates).sum())


def test_unsaved_work_survives_a_restart_and_never_overwrites_an_edit(tmp_path):
    data, file = tmp_path / "book.csv", tmp_path / "runoff.toml"
    long_book(("home", "motor")).to_csv(data, index=False)
    with reviewing(tmp_path, data) as desk:
        desk.change("home", reason="", **LINK)
        desk.change("motor", set="tail", basis="paid", tail=1.2)
        desk.change("home", set="pick", origins=YOUNG, methods={"paid_bf": 1})
        desk.ask("undo")
        desk.ask("mark", segment="home")
        with pytest.raises(Refused, match="open in another"), reviewing(tmp_path, data):
            pass
    assert file.read_text() == QUICK

    with reviewing(tmp_path, data) as desk:
        assert desk.ask(segment="home")["totals"]["reviewed"] == "yes"
        assert desk.ask("redo", segment="home")["totals"]["reviewed"] == "changed"
        with pytest.raises(Refused, match="Save first"):
            desk.ask("publish")
        with pytest.raises(Refused, match="Give a reason for: Exclude the paid link ratio of 2003"):
            desk.save()
        unseen = desk.ask("preview")["preview"]["token"]
        desk.ask("explain", reasons={"1": "A fire"})
        with pytest.raises(Refused, match="more changes since"):
            desk.ask("save", token=unseen)

        token = desk.ask("preview")["preview"]["token"]
        file.write_text(theirs := f"# A colleague's note\n{QUICK}seed = 7\n")
        assert desk.ask()["outdated"]
        with pytest.raises(Refused, match="changed elsewhere"):
            desk.ask("save", token=token)
        assert file.read_text() == theirs

        long_book(("home",)).to_csv(data, index=False)
        changes = desk.ask("reload")["state"]["changes"]
        assert [bool(change["problem"]) for change in changes] == [False, True, False]
        assert len(desk.save()["state"]["changes"]) == 1
        saved = desk.request().settings
    assert file.read_text().startswith(theirs)
    assert (saved.seed, [one.reason for one in saved.selections]) == (7, ["A fire"])
    assert saved.picks[0].origins == (2006, 2007)


def test_a_figure_that_looks_like_a_slip_is_questioned_and_then_taken(tmp_path):
    year, factors = "2007-01-01", {"set": "factors", "basis": "paid"}
    with reviewing(tmp_path, long_book()) as desk:
        ladder = desk.ask()["content"]["rows"][-2]["ultimates"]["paid_chain_ladder"]
        usual = desk.ask(tab="development")["content"]["pattern"][1]["factor"]
        ultimate = {"set": "pick", "origins": [year]}
        slips = {
            "A factor of 1,250 from 24 months": factors | {"factors": {24: 1250}},
            "A factor of 0.125 from 24 months": factors | {"factors": {12: None, 24: 0.125}},
            "A factor of 5 for the tail": {"set": "tail", "basis": "paid", "tail": 5},
            "An ultimate of -5 for 2007 is below": ultimate | {"ultimate": -5},
            "is far from the estimates": ultimate | {"ultimate": round(10 * ladder)},
            "720.0% for 2007": {"set": "priors", "ratios": {year: 7.2}},
            "7.2% for 2007": {"set": "priors", "ratios": {year: 0.072}},
        }
        for words, edit in slips.items():
            asked = desk.change(sure=False, **edit)
            assert words in asked["question"][0]
            assert asked["state"]["changes"] == []
        with pytest.raises(Refused, match="at most 1,000%"):
            desk.change(sure=False, set="priors", ratios={year: 72})
        sound = [
            factors | {"factors": {24: 1.1 * usual, 72: 1}},
            {"set": "tail", "basis": "paid", "tail": 1.1},
            ultimate | {"ultimate": round(1.5 * ladder)},
            {"set": "priors", "ratios": {year: 1.1}},
        ]
        assert not any("question" in desk.change(sure=False, **edit) for edit in sound)
        assert len(desk.change(**slips["720.0% for 2007"])["state"]["changes"]) == 5


def test_commentary_is_written_changed_and_taken_out(tmp_path):
    (tmp_path / "limits.md").write_text("No latent claims.")
    given = (
        f'{QUICK}\n[[commentary]]\nkind = "limitations"\nfile = "limits.md"\n\n'
        '[[commentary]]\nas_of = 2006-12-31\ntext = "Last year"\n'
    )
    (tmp_path / "runoff.toml").write_text(given)
    words = '# A "hard" year \\\n\n[see] <b>this</b> """\n- 5 €"'
    with reviewing(tmp_path, long_book()) as desk:

        def write(**edit):
            edits = [{"set": "commentary", **edit}]
            return desk.send("motor", edits, reason="", tab="publish")["content"]

        write(kind="reliances", segment="motor", text="On claims", every_date=True)
        filed, first = write(kind="commentary", text="First")["commentary"]
        assert filed["file"] == "limits.md"
        write(id=first["id"], kind="commentary", text=words)
        with pytest.raises(Refused, match="moter"):
            write(kind="commentary", segment="moter", text="Lost")
        desk.save()
        saved = desk.request().settings.commentary
        assert [(one.kind, one.segment, one.as_of, one.text) for one in saved[2:]] == [
            ("reliances", "motor", None, "On claims"),
            ("commentary", None, date(2007, 12, 31), words),
        ]
        for tab in ("publish", "judgement"):
            said = desk.ask(tab=tab)["content"]["commentary"][-1]
            write(id=said["id"], kind=said["kind"], text=" ")
        desk.save()
    assert desk.file.read_text() == given
