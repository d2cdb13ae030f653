"""`runoff review`, as a user starts it and as Chromium shows it."""

import json
import re
import shutil
import signal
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
from support.data import shared
from support.processes import HTTP, PATIENCE, RUNOFF, not_installed, started
from support.reviews import QUICK, long_book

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
def review(browser, *inputs):
    """The command and its page, which may raise nothing and fetch nothing from elsewhere."""
    with started([*RUNOFF, "review", *inputs, "--workers", "1"]) as process:
        line = next((line for line in process.stdout if "http://" in line), None)
        assert line, process.stderr.read()
        address, faults, fetched = line.split()[-1], [], []
        with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
            context.set_default_timeout(PATIENCE * 1000)
            context.on("request", lambda request: fetched.append(request.url))
            context.on("weberror", lambda fault: faults.append(fault.error))
            context.on("dialog", lambda dialog: faults.append(dialog.message))
            page = context.new_page()
            page.goto(address)
            yield page, address, process
        assert faults == []
        assert {urlsplit(url).netloc for url in fetched} == {urlsplit(address).netloc}
        process.send_signal(signal.SIGINT)
        assert (process.wait(PATIENCE), process.stderr.read()) == (0, "")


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
    assert saved["picks"][1]["origins"] == [2005, 2006, 2007]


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


def test_the_textbook_review_of_xyz_insurer(api, browser, tmp_path, capsys):
    inputs = [shared(f"practice/{name}.csv") for name in ("xyz", "xyz_priors")]
    (tmp_path / "runoff.toml").write_text(SETTINGS)
    with review(browser, *inputs) as (page, _, _):
        make_the_review(page, "2000-01-01-12", young=(2005, 2008))
        assert shown(page, "ultimate") == 511_731
        publish_and_compare(page, inputs, capsys)
