"""`runoff review`, as a user starts it and as Chromium shows it."""

import json
import re
import shutil
import signal
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from urllib.parse import urlsplit

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from runoff.flows import history, open_run
from runoff.flows.cli import main
from runoff.flows.review.server import listening, server_for
from support.data import shared
from support.folders import run_into
from support.processes import HTTP, PATIENCE, RUNOFF, not_installed, started
from support.reviews import (
    DECEMBER,
    LEDGER,
    MARCH,
    NEXT_DECEMBER,
    QUICK,
    ROLLING,
    YEAR_END,
    close_into,
    long_book,
    reviewing,
)

pytestmark = pytest.mark.xdist_group("review")
MARKUP = '<img src=x onerror="alert(1)"> & "co"'
SETTINGS = f"# Reviewed each year\n{QUICK}"


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None) or not_installed("Chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@contextmanager
def page_at(browser, address):
    """It may raise nothing, and fetch nothing from elsewhere."""
    faults, fetched = [], []
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(PATIENCE * 1000)
        context.on("request", lambda request: fetched.append(request.url))
        context.on("weberror", lambda fault: faults.append(fault.error))
        context.on("dialog", lambda dialog: faults.append(dialog.message))
        page = context.new_page()
        page.goto(address)
        page.wait_for_selector("#sheet table")
        yield page
    assert faults == []
    assert {urlsplit(url).netloc for url in fetched} == {urlsplit(address).netloc}


@contextmanager
def review(browser, *inputs):
    """The command and its page."""
    with started([*RUNOFF, "review", *inputs, "--workers", "1"]) as process:
        line = next((line for line in process.stdout if "http://" in line), None)
        assert line, process.stderr.read()
        with page_at(browser, address := line.split()[-1]) as page:
            yield page, address, process
        process.send_signal(signal.SIGINT)
        assert (process.wait(PATIENCE), process.stderr.read()) == (0, "")


@contextmanager
def served(browser, folder, data, settings):
    """The page of a review in this process, whose blends are worked out once, at the start."""
    (folder / "runoff.toml").write_text(settings)
    with reviewing(folder, data) as desk, listening(0) as listener:
        desk.finish()
        server, address = server_for(desk.session, listener)
        (thread := threading.Thread(target=server.run, args=([listener],))).start()
        try:
            with page_at(browser, address) as page:
                yield page, desk
        finally:
            server.should_exit = True
            thread.join()


def answered(page):
    page.wait_for_selector("body[aria-busy=false]")


def click(page, target):
    page.click(target)
    answered(page)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
        answered(page)


def because(page, reason):
    page.click("#reason")
    page.keyboard.type(reason)
    press(page, "Enter")


def enter(page, cell, text):
    page.click(cell)
    page.keyboard.type(text)
    press(page, "Enter")


def table(page, name):
    """As the page shows it, by the text of each row's first cell."""
    script = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
    headings, *rows = page.locator(f"[data-table={name}]").evaluate(script)
    return {row[0]: dict(zip(headings, row, strict=False)) for row in rows}


def number(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


def shown(page, name):
    return number(page.inner_text(f"[data-figure={name}]"))


def make_the_review(page, link, young):
    """Friedland's review of XYZ Insurer, with one paid link left out."""
    click(page, f"#ratio-{link}")
    expect(page.locator(f"#ratio-{link}")).to_have_class(re.compile("excluded"))
    expect(page.locator("#last")).to_contain_text(re.compile(r"Paid chain ladder [+−]\d"))  # noqa: RUF001
    because(page, MARKUP)
    click(page, "#selected-tail")
    page.keyboard.type("1.01")
    press(page, "Enter")
    click(page, "button:text-is('Incurred')")
    click(page, "#average-volume_2")
    click(page, "#tabs :text-is('Picks')")
    click(page, "#source-incurred_chain_ladder")
    page.drag_and_drop(*(f"#source-incurred_bf-{year}-01-01" for year in young))
    answered(page)
    because(page, "Too young for link ratios")


def publish_and_compare(page, inputs, capsys):
    """The screen against the published tables, and those against a plain run."""
    page.wait_for_selector("#strip dl.current")
    page.wait_for_selector("#strip :text('percentile')")
    totals = {name: shown(page, name) for name in ("reserve", "ultimate", "blend")}
    columns = {
        name: [number(text) for text in page.locator(f"td[id^={name}-]").all_inner_texts()]
        for name in ("pick", "source-paid_chain_ladder", "source-incurred_bf")
    }
    click(page, "#publish")
    expect(page.locator("#difference")).to_contain_text("+tail_factor = 1.01")
    click(page, "#confirm")
    expect(page.locator("#refusal")).to_contain_text("Give a reason for: Set the paid tail")
    page.fill("#saving-preparer", "The preparer")
    page.locator("#every-reason").press_sequentially("As in the book")
    page.click("#confirm")
    page.wait_for_selector("#publication progress")
    page.wait_for_selector("#publication p:not(:has(progress))")
    expect(page.locator("#publication")).to_contain_text("Open the report")
    expect(page.locator("#agreement")).to_contain_text("same figures as the screen")

    run = open_run("runs")
    ultimates, methods = (run.table(name) for name in ("ultimates", "methods"))
    ultimates = ultimates[ultimates.segment.notna()]
    blend = run.table("picks").blend_reserve.iloc[-1]
    published = {"blend": blend, **ultimates.iloc[-1][["reserve", "ultimate"]]}
    assert totals == pytest.approx(published, abs=0.5)
    assert columns.pop("pick") == pytest.approx(ultimates.ultimate.tolist()[:-1], abs=0.5)
    for name, figures in columns.items():
        own = methods[methods.method == name.removeprefix("source-")]
        assert figures == pytest.approx(own.ultimate.tolist()[:-1], abs=0.5)

    command = ["run", *map(str, inputs), "--out", "scheduled", "--json"]
    with ThreadPoolExecutor(1) as thread:  # Playwright runs an event loop in this one.
        assert thread.submit(copy_context().run, main, command).result() == 0
    plain = open_run(json.loads(capsys.readouterr().out)["run_dir"])
    for name in ("ultimates", "methods", "picks", "reserves"):
        pd.testing.assert_frame_equal(plain.table(name), run.table(name))
    return run


def test_a_review_by_clicks_is_saved_published_and_signed_off(api, browser, tmp_path, capsys):
    long_book((MARKUP,)).to_csv("book.csv", index=False)
    (tmp_path / "runoff.toml").write_text(SETTINGS)
    with review(browser, "book.csv") as (page, address, process):
        check_guards(address, process)
        make_the_review(page, "2003-01-01-12", young=(2005, 2007))
        check_keys(page)
        run = publish_and_compare(page, ["book.csv"], capsys)

        with page.expect_popup() as opened:
            page.click("text=Open the report")
        reserve = run.manifest["totals"]["reserve"]
        assert shown(opened.value, "reserve") == pytest.approx(reserve, abs=0.5)
        opened.value.close()
        click(page, "text=Approve…")
        page.fill("#approver", MARKUP)
        press(page, "Enter")
        expect(page.locator("[data-table=runs]")).to_contain_text(f"✓ {MARKUP}")
        click(page, "#tabs :text-is('Judgement')")
        expect(page.locator("[data-table=judgement]")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0

    assert history("runs").approved_by.tolist() == [MARKUP]
    text = (tmp_path / "runoff.toml").read_text()
    saved = tomllib.loads(text)
    assert text.startswith(SETTINGS)
    assert saved["selections"][0]["exclude_links"] == [{"origin": 2003, "age": 12}]
    assert saved["selections"][1]["tail_age"] == 84
    assert [one["origins"] for one in saved["picks"]] == [
        [2001, 2002, 2003, 2004],
        [2005, 2006, 2007],
    ]
    assert {str(one["made"]) for one in saved["selections"] + saved["picks"]} == {"2007-12-31"}
    assert run.manifest["prepared_by"] == "The preparer"


def check_guards(address, process):
    base, key = address.split("/?key=")
    listening = [c.laddr.ip for c in psutil.Process(process.pid).net_connections() if not c.raddr]
    assert listening == ["127.0.0.1"]

    def status(**headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        look = {"look": {"tab": "overview"}}
        return HTTP.post(
            f"{base}/api/look", json=look, headers=headers, timeout=PATIENCE
        ).status_code

    assert status(x_runoff_key=key, origin=base) == 200
    assert status() == status(x_runoff_key=key[:-1]) == HTTP.get(base).status_code == 401
    assert HTTP.get(f"{base}/runs/any/report.html").status_code == 401
    assert status(x_runoff_key=key, host="reserves.example") == 403
    assert status(x_runoff_key=key, origin="http://reserves.example") == 403
    assert status(x_runoff_key=key, origin="null") == 403


def check_keys(page):
    """Each step is undone, so the review ends as it was."""

    def paste(text):
        page.evaluate(
            """text => {
                const clipboardData = new DataTransfer();
                clipboardData.setData("text/plain", text);
                document.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
            }""",
            text,
        )
        answered(page)

    ultimate = shown(page, "ultimate")
    page.focus("#source-incurred_bf-2007-01-01")
    ladder, bf = (
        number(page.inner_text(f"#source-incurred_{name}-2007-01-01"))
        for name in ("chain_ladder", "bf")
    )
    press(page, "ArrowLeft", "ArrowLeft", "2", "5", "Enter")
    mixed = number(page.inner_text("#pick-2007-01-01"))
    assert mixed == pytest.approx(0.25 * ladder + 0.75 * bf, abs=1)
    press(page, "Control+z", "d")
    page.focus("#selected-12")
    paste("Selected\t1.500\t1,25\t\t1.1\r\n")
    page.reload()
    factors = page.locator("td[id^=selected-]")
    expect(factors.first).to_have_text("1.500", timeout=PATIENCE * 1000)
    assert [factors.nth(j).inner_text() for j in (1, 3)] == ["1.250", "1.100"]
    assert shown(page, "ultimate") != ultimate
    page.focus("#selected-72")
    paste("1.1\t1.1\t1.1")
    expect(page.locator("#last")).to_have_text("That is 3 figures, and 2 fit from here.")
    press(page, "Control+z", "p")
    assert shown(page, "ultimate") == ultimate


def test_the_textbook_review_of_xyz_insurer(browser, tmp_path):
    inputs = [shared(f"practice/{name}.csv") for name in ("xyz", "xyz_priors")]
    with served(browser, tmp_path, inputs, SETTINGS) as (page, _):
        make_the_review(page, "2000-01-01-12", young=(2005, 2008))
        assert shown(page, "ultimate") == 511_731


def test_slips_are_questioned_and_a_weight_is_one_change(browser, tmp_path):
    treaty = '[[reinsurance]]\nkind = "quota_share"\nshare = 0.25\n'
    with served(browser, tmp_path, long_book(), SETTINGS + treaty) as (page, _):
        factor = page.inner_text("#selected-12")
        enter(page, "#selected-12", "1250")
        expect(page.locator("#question")).to_contain_text("A factor of 1,250 from 12 months")
        press(page, "Enter")
        expect(page.locator("#last")).to_contain_text("Not entered.")
        assert (page.inner_text("#selected-12"), page.inner_text("#save")) == (factor, "Saved")
        press(page, "p")
        enter(page, "#pick-2007-01-01", "-5")
        expect(page.locator("#question")).to_contain_text("its reserve is negative")
        press(page, "Escape")

        newest = table(page, "picks")["2007"]
        for basis in ("Paid", "Incurred"):
            names = (basis, f"{basis} chain ladder", f"{basis} BF", "Earned premium")
            latest, ladder, bf, premium = (number(newest[name]) for name in names)
            used = (bf - latest) / (1 - latest / ladder) / premium
            assert newest[f"{basis} BF prior"] == f"{used:.1%}"
        enter(page, "#prior-2007-01-01", "720%")
        page.click("text=Yes, enter it")
        expect(page.locator("#prior-2007-01-01")).to_have_text("720.0%")
        click(page, "#undo")

        click(page, "#source-incurred_chain_ladder")
        before = shown(page, "reserve")
        enter(page, "#source-paid_bf-2007-01-01", "30")
        expect(page.locator("#last")).to_contain_text("Incurred chain ladder 70%, Paid BF 30%")
        expect(page.locator("#save")).to_have_text("Save 2 changes")
        mixed = 0.7 * ladder + 0.3 * number(newest["Paid BF"])
        assert number(page.inner_text("#pick-2007-01-01")) == pytest.approx(mixed, abs=1)
        click(page, "#undo")
        assert shown(page, "reserve") == before

        press(page, "v")
        booked = {name: number(text) for name, text in table(page, "reserves")["2007"].items()}
        reserve, case = ladder - number(newest["Paid"]), latest - number(newest["Paid"])
        expected = {"Case reserves": case, "IBNR": reserve - case, "Ceded reserve": reserve / 4}
        expected |= {"Net reserve": 0.75 * reserve, "Net IBNR": 0.75 * (reserve - case)}
        assert {name: booked[name] for name in expected} == pytest.approx(expected, abs=1.5)
        assert shown(page, "net") == pytest.approx(0.75 * before, abs=1)


def test_without_paid_no_blend_is_spoken_of_as_published(browser, tmp_path):
    with served(browser, tmp_path, long_book().drop(columns="paid"), SETTINGS) as (page, _):
        press(page, "p")
        expect(page.locator("#strip")).to_contain_text("incurred chain ladder is published")
        total = table(page, "picks")["Total"]
        assert "Blend" not in total
        assert "blend is published" not in page.inner_text("body")
        assert shown(page, "ultimate") == number(total["Incurred chain ladder"])
        assert shown(page, "ibnr") == number(total["IBNR"])


def test_commentary_and_a_second_persons_approval_reach_the_signed_report(browser, tmp_path):
    rules = (
        '[report]\nprepared_by = "Preparer"\n[signing]\nall_reviewed = true\nsecond_person = true\n'
    )
    with served(browser, tmp_path, long_book(), SETTINGS + rules) as (page, desk):
        for key, kind, words in (("j", "reliances", "On counsel"), ("s", "commentary", MARKUP)):
            press(page, key)
            page.click(f"[data-kind={kind}] button")
            page.keyboard.type(f"{words}\n\nso we did")
            press(page, "Escape")
            click(page, "text=Keep")
            expect(page.locator(f"[data-kind={kind}]")).to_contain_text(words)
        press(page, "p")
        enter(page, "#pick-2007-01-01", "900,000,000")
        page.click("text=Yes, enter it")
        expect(page.locator("#last")).to_contain_text("900,000,000")
        because(page, "A disaster")
        click(page, "#save")
        page.click("#confirm")
        expect(page.locator("#save")).to_have_text("Saved")
        run_into(tmp_path / "runs", desk.session.book, **tomllib.loads(desk.file.read_text()))

        def approve(name):
            page.fill("#approver", name)
            press(page, "Enter")

        press(page, "s")
        expect(page.locator("[data-table=runs]")).to_contain_text("Draft report")
        click(page, "text=Approve…")
        expect(page.locator("#standing")).to_contain_text("1 of 1 segments (motor)")
        expect(page.locator("#standing ul")).to_contain_text("above the blend")
        approve("Chief actuary")
        expect(page.locator("#refusal")).to_contain_text("signing.all_reviewed")
        press(page, "Escape", "m")
        click(page, "text=Approve…")
        expect(page.locator("#standing")).to_contain_text("Every segment is marked as reviewed")
        approve("preparer")
        expect(page.locator("#refusal")).to_contain_text("requires another")
        approve("Chief actuary")
        with page.expect_popup() as opened:
            page.click("text=Signed report")
        report = opened.value.locator("body")
        for words in ("Prepared by Preparer", "Approved by Chief actuary", "On counsel", MARKUP):
            expect(report).to_contain_text(words, use_inner_text=True, timeout=PATIENCE * 1000)
        assert page.locator("img").count() == opened.value.locator("img").count() == 0


def test_a_year_end_review_is_held_in_march_and_falls_due_in_december(browser, tmp_path):
    settings = YEAR_END + ROLLING
    close_into(tmp_path / "runs", DECEMBER, settings)
    with served(browser, tmp_path, LEDGER, f"as_of = {MARCH}\n{settings}") as (page, desk):
        expect(page.locator("#held")).to_contain_text("held from the review of 31 December 2024")
        press(page, "d")
        assert table(page, "link_ratios")["Dec 2024, interpolated"]["3\N{EN DASH}15"] == ""
        enter(page, "#selected-15", "4.5")
        expect(page.locator("#selected-15")).to_have_text("4.500")
        press(page, "p")
        assert page.evaluate(
            "(f => f.scrollWidth <= f.clientWidth)(document.querySelector('.picks'))"
        )
        assert table(page, "picks")["2022"]["Published"] == "4,600,000"
        click(page, "#source-incurred_bf-2022-01-01")
        row = table(page, "picks")["2022"]
        assert row["Published"] == row["Incurred BF"] != row["Rolled forward"]
        click(page, "#rolled-2022-01-01")
        assert table(page, "picks")["2022"]["Published"] == "4,600,000"
    close_into(tmp_path / "runs", MARCH, settings)

    with served(browser, tmp_path, LEDGER, f"as_of = {NEXT_DECEMBER}\n{settings}") as (page, desk):
        expect(page.locator("#held")).to_be_empty()
        assert "drop 12 earlier judgements" in table(page, "segments")["liability"]["Attention"]
        press(page, "p")
        assert table(page, "picks")["2025"]["Since Mar 2025"] == "was 70.0%"
        press(page, "j")
        young = table(page, "due")["Pick 2"]
        assert (young["What"], young["Made"]) == (
            "Incurred BF for 2023, 2024",
            "Dec 2024, 12 months ago",
        )
        assert "latest five years" in table(page, "due")["Selection 5"]["What"]
        click(page, "tr:has-text('Counsel') >> text=Confirm")
        click(page, "tr:has-text('Too young') >> text=Drop")
        assert len(table(page, "due")) == 10
        click(page, "tr:has-text('Incurred tail') >> text=Change")
        expect(page.locator("#tail-factor")).to_be_visible()
        click(page, "#save")
        page.click("#confirm")
        expect(page.locator("#save")).to_have_text("Saved")
    picks = {
        one["reason"]: one.get("made") for one in tomllib.loads(desk.file.read_text())["picks"]
    }
    assert picks["Counsel estimate on large claim"] == NEXT_DECEMBER
    assert "Too young for link ratios" not in picks
