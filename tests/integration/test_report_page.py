"""The page, as Chromium shows it, against the Parquet tables."""

import os
import re
import shutil
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from runoff.tasks.publish.page import html
from runoff.tasks.publish.report.names import title
from support import reports
from support.reports import AWKWARD_NAMES, total

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("the report is tested in Chromium, which is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def opened(browser, run, width=1280, **options):
    """The page of a run. It may log nothing, raise nothing and fetch nothing but itself."""
    address, events = (run.run_dir / "report.html").as_uri(), []
    with browser.new_page(viewport={"width": width, "height": 800}, **options) as page:
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happening: events.append(happening))
        page.on("request", lambda request: events.append(request.url))
        page.goto(address)
        yield page
    assert events == [address]


def number(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-").rstrip("%"))


def headline(page, name):
    return page.locator(f"[data-figure={name}]").inner_text()


def rows(page, name):
    """A table's rows by their first cell, each by column heading."""
    headings, *lines = page.locator(f"[data-table={name}] tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return {line[0]: dict(zip(headings, line, strict=True)) for line in lines}


def rounded(value):
    return pytest.approx(value, abs=0.5)


def test_the_first_screen_answers_the_four_questions(browser):
    run = reports.second_month()
    walk = total(run, "walk", None)
    ends = [total(run, "percentiles", None, level=level)["reserve"] for level in (0.05, 0.95)]
    with opened(browser, run) as page:
        assert number(headline(page, "reserve")) == rounded(run.manifest["totals"]["reserve"])
        assert [number(end) for end in headline(page, "range").split(" to ")] == rounded(ends)
        assert number(headline(page, "change")) == rounded(walk["closing"] - walk["opening"])
        expect(page.locator(".attention")).to_contain_text(run.table("alerts").message[0])
        cards = page.locator(".cards").bounding_box()
        assert cards["y"] + cards["height"] <= 800


@pytest.mark.parametrize("segment", ["liability", "motor"])
def test_a_chosen_segment_shows_the_figures_of_its_tables(browser, segment):
    run = reports.second_month()

    def own(name):
        frame = run.table(name)
        return frame[frame.segment == segment]

    with opened(browser, run) as page:
        page.select_option("#segment", label=segment)
        blend = total(run, "reserves", segment, model="blend")
        assert number(headline(page, "reserve")) == rounded(blend["mean"])

        for name, table, columns in [
            ("origins", "ultimates", {"Paid": "paid", "IBNR": "ibnr", "Reserve": "reserve"}),
            ("walk", "walk", {"Previous reserve": "opening", "Experience": "experience"}),
            ("actual_expected", "actual_expected", {"Actual": "actual", "Expected": "expected"}),
            (*["actual_expected_incurred"] * 2, {"Actual": "actual", "Expected": "expected"}),
        ]:
            shown = rows(page, name)
            assert len(shown) == len(own(table)) == 11
            for row in own(table).to_dict("records"):
                line = shown[str(row["origin"].year) if row["origin"] else "Total"]
                for heading, column in columns.items():
                    assert number(line[heading]) == rounded(row[column])

        models = {name.split()[-1]: row for name, row in rows(page, "models").items()}
        for row in own("weights").itertuples():
            fit = total(run, "reserves", segment, model=row.model)
            assert number(models[row.model]["Weight"]) == pytest.approx(100 * row.weight, abs=0.05)
            assert number(models[row.model]["Reserve"]) == rounded(fit["mean"])
            assert number(models[row.model]["Standard error"]) == rounded(fit["sd"])

        flows = [number(line["Expected"]) for line in rows(page, "cash_flows").values()]
        assert flows == rounded([*own("cash_flows")["mean"], blend["mean"]])
        worst = own("claims").nlargest(15, "shortfall").query("shortfall > 0")
        assert list(rows(page, "claims")) == list(worst.claim_id)

        for measure in ("paid", "incurred"):
            page.get_by_label("Triangle of").select_option(measure.capitalize())
            triangle = rows(page, f"{measure}_triangle")
            for cell in own("triangles").to_dict("records"):
                text = triangle[str(cell["origin"].year)][str(cell["development"])]
                assert number(text) == rounded(cell[measure])


def test_link_ratios_are_those_of_mack_1993(browser):
    with opened(browser, reports.first_run()) as page:
        ratios = rows(page, "paid_link_ratios")
    published = [3.491, 1.747, 1.457, 1.174, 1.104, 1.086, 1.054, 1.077, 1.018]
    assert [number(text) for text in list(ratios["Weighted average"].values())[1:]] == published
    assert number(ratios["2001"]["12\N{EN DASH}24"]) == round(1_124_788 / 357_848, 3)


def test_growth_from_nothing_counts_in_the_average_as_in_the_chain_ladder(browser):
    run = reports.second_month()
    cells = run.table("triangles").query("segment == 'liability'")
    closed = cells.pivot(index="origin", columns="development", values="closed_count")
    start, end = closed[11][:-1], closed[23][:-1]
    assert ((start == 0) & (end > 0)).any()
    with opened(browser, run) as page:
        page.select_option("#segment", label="liability")
        page.get_by_label("Triangle of").select_option("Claims closed")
        shown = rows(page, "closed_count_link_ratios")["Weighted average"]["11\N{EN DASH}23"]
    assert number(shown) == round(end.sum() / start.sum(), 3)


def test_the_charts_draw_every_model_origin_and_residual(browser):
    run = reports.first_run()
    with opened(browser, run) as page:
        assert page.locator("svg[aria-label^='Development of']").count() == 9
        ranges = page.locator("svg[aria-label^='Range of'] [aria-label=rule] line")
        assert ranges.count() == 3 * (len(run.tables["weights"]) + 1)
        for model, residuals in run.table("residuals").groupby("model"):
            page.locator("[data-section=fits] select").select_option(model)
            assert page.locator("[data-section=fits] circle").count() == 4 * len(residuals)


def test_a_fit_shows_its_method_parameters_and_statistics(browser):
    run = reports.first_run()
    with opened(browser, run) as page:
        page.locator("[data-section=fits] select").select_option("mack")
        expect(page.locator("[data-section=fits]")).to_contain_text("Chain ladder on paid")
        parameters, statistics = rows(page, "parameters"), rows(page, "statistics")
    fitted = run.table("parameters").query("model == 'mack'").set_index("parameter")
    shown = {name: number(row["Estimate"]) for name, row in parameters.items()}
    assert shown == pytest.approx(fitted.value.to_dict(), rel=5e-5)
    error = number(parameters["factor_12_24"]["Standard error"])
    assert error == pytest.approx(fitted.standard_error["factor_12_24"], rel=5e-5)
    # Mack (1993) gives 2,447,095 in all.
    parts = [number(statistics[name]["Value"]) for name in ("process_sd", "estimation_sd")]
    assert np.hypot(*parts) == pytest.approx(2_447_095, abs=1)


def test_a_first_run_on_paid_alone_says_what_it_lacks(browser):
    run = reports.first_run()
    with opened(browser, run) as page:
        text = page.inner_text("main")
        assert "This is the first run" in text
        assert (
            rows(page, "declined")["Paid-incurred chain"]["Reason"]
            == run.table("declined").message[0]
        )
        assert "Case reserves" not in rows(page, "origins")["Total"]
        assert run.run_id in text
        assert run.manifest["inputs"][0]["sha256"] in text
        expect(page.locator("#segment")).to_be_hidden()


def test_judgement_and_restatements_are_disclosed(browser):
    run = reports.second_month()
    with opened(browser, run) as page:
        page.locator("[data-table=segments] a", has_text="motor").click()
        expect(page.locator("h1")).to_contain_text("motor")
        selection = rows(page, "effects")["Selection 1"]
        assert (selection["What"], selection["Reason"]) == (
            "Paid: factors 1.6 from 23 months",
            reports.REASON,
        )
        selected = rows(page, "paid_link_ratios")["Selected"]
        assert (selected["23\N{EN DASH}35"], selected["Tail"]) == ("1.600", "1.020")
        assert [row["Change"] for row in rows(page, "restatements").values()] == ["+250,000"]
        page.go_back()
        expect(page.locator("h1")).to_contain_text("Portfolio of 3 segments")
        tails = {name: row["Tail factor"] for name, row in rows(page, "tails").items()}
        assert tails == dict.fromkeys(["liability", "motor", "property"], "1.020")

        page.select_option("#segment", label="property")
        ratios = rows(page, "paid_link_ratios")
        on_diagonal = [ratios["2015"]["23\N{EN DASH}35"], ratios["2016"]["11\N{EN DASH}23"]]
        struck = page.locator("[data-table=paid_link_ratios] .excluded")
        assert struck.all_inner_texts() == on_diagonal


def test_picks_stand_beside_the_methods_the_blend_and_the_booked_reserve(browser):
    run, motor = reports.reviewed(), "=motor"
    pick = total(run, "picks", motor)
    with opened(browser, run) as page:
        assert list(rows(page, "picks")) == [motor]
        page.select_option("#segment", label=motor)
        assert number(headline(page, "reserve")) == rounded(pick["reserve"])
        ends = [total(run, "percentiles", motor, level=level)["reserve"] for level in (0.05, 0.95)]
        assert [number(end) for end in headline(page, "range").split(" to ")] == rounded(ends)
        first = page.inner_text(".cards")
        assert f"{pick['blend_reserve']:,.0f}" in first and "20,000,000" in first
        assert f"in the blend: {100 * pick['percentile']:.0f}" in first

        page.get_by_text(re.compile(r"Show all \d+ methods")).click()
        shown = rows(page, "ultimates")
        for row in (
            run.table("methods").query("segment == @motor and ultimate.notna()").itertuples()
        ):
            line = shown[str(row.origin.year) if row.origin else "Total"]
            assert number(line[title(row.method)].split(" of ")[-1]) == rounded(row.ultimate)
        assert shown["2002"]["Pick"] == shown["2002"]["Typed ultimate"] == "5,500,000"
        assert shown["2010"]["Incurred BF"].startswith("75% of ")
        assert number(shown["Total"]["Blend"]) == rounded(pick["blend_ultimate"])
        assert rows(page, "picks")["2002"]["Reason"] == f"{reports.REASON} (=A1)"

        effects = rows(page, "effects")
        for row in run.table("effects").query("segment == @motor").itertuples():
            line = effects[f"{row.kind.capitalize()} {row.number}"]
            assert number(line["Effect on the reserve"]) == rounded(row.effect)
        margin = rows(page, "booked")["Total"]["Booked less indicated"]
        assert number(margin) == rounded(20_000_000 - pick["reserve"])
        headed = page.locator("section > h2").evaluate_all("all => all.map(h => h.dataset.basis)")
        assert set(headed) == {" · ".join(reports.STATED)}


def test_each_basis_has_its_own_averages_and_the_diagnostics_follow_the_triangles(browser):
    run = reports.reviewed()
    cells = run.table("triangles").query("segment == 'home'").set_index(["origin", "development"])
    incurred, link = cells.incurred.unstack(), "12\N{EN DASH}24"
    with opened(browser, run) as page:
        page.select_option("#segment", label="home")
        page.get_by_label("Triangle of").select_option("Incurred")
        shown = rows(page, "incurred_link_ratios")
        latest = (incurred[24] / incurred[12]).dropna()[-4:].mean()
        assert number(shown["Selected"][link]) == round(latest, 3)
        assert (shown["From"][link], shown["Selected"]["Tail"]) == ("simple 4", "1.010")
        shares = rows(page, "paid_to_incurred")
        for (origin, age), share in (cells.paid / cells.incurred).items():
            assert number(shares[str(origin.year)][str(age)]) == pytest.approx(
                100 * share, abs=0.06
            )
        expect(page.locator("[data-table=assumption_tests] tbody tr")).to_have_count(4)


def test_without_paid_the_page_gives_the_ultimate_and_says_what_it_cannot(browser):
    run = reports.without_paid()
    with opened(browser, run) as page:
        ultimate = total(run, "methods", "home", method="incurred_chain_ladder")["ultimate"]
        assert number(headline(page, "ultimate")) == rounded(ultimate)
        expect(page.locator(".cards")).to_contain_text("no reserve, range or cash flow")
        expect(page.locator("[data-figure=reserve], [data-section=risk]")).to_have_count(0)


def test_a_real_book_shows_its_subtotals_net_figures_parts_and_currencies(browser):
    run, split, foreign = reports.real_book(), "UK / liability", "US / motor"
    rollups = run.table("rollups").fillna({"group": "Portfolio"}).set_index(["basis", "group"])
    with opened(browser, run) as page:
        expect(page.locator("h1")).to_contain_text("Portfolio of 3 segments")
        assert f"Net reserve\n{rollups.reserve['net', 'Portfolio']:,.0f}" in page.inner_text(
            ".cards"
        )
        shown = {name: number(row["Reserve"]) for name, row in rows(page, "rollups").items()}
        assert shown == rounded(rollups.reserve["gross"].to_dict())
        converted = rows(page, "segments")[f"{foreign} USD"]["Reserve in GBP"]
        assert number(converted) == rounded(0.8 * total(run, "ultimates", foreign)["reserve"])

        page.select_option("#segment", label=foreign)
        expect(page.locator(".stated")).to_contain_text("Amounts in USD")
        page.select_option("#segment", label=split)
        parts = {name: number(row["Reserve"]) for name, row in rows(page, "parts").items()}
        assert parts["Capped"] + parts["Excess"] == pytest.approx(parts["Total"], abs=1)
        assert number(rows(page, "net")["Total"]["Ceded"]) == rounded(
            total(run, "net", split)["ceded"]
        )
        page.get_by_role("link", name="Capped", exact=True).click()
        expect(page.locator("h1 span")).to_have_text(f"{split} / capped")
        assert number(headline(page, "reserve")) == parts["Capped"]
        expect(page.locator("[data-table=paid_link_ratios]")).to_contain_text("Selected")


KIT = ["link_ratios", "ultimates", "ranges", "charts", "format", "elements"]


def test_the_kit_draws_on_a_page_that_holds_no_run(browser):
    with browser.new_page() as page:
        kit = Path(html.__file__).with_name("kit")
        page.set_content("".join(html.scripts(kit / f"{name}.js") for name in KIT))
        page.add_script_tag(content=html.libraries())
        page.evaluate(
            """async (names) => {
            for (const name of names)
                Object.assign(window, await import(`runoff/tasks/publish/page/kit/${name}.js`));
            window.calls = [];
            const note = (...values) => calls.push(values);
            const [origin, originName] = ["2020-01-01", (iso) => iso.slice(0, 4)];
            const cells = [12, 24].map((age) => ({ origin, development: age, paid: age + 12 }));
            const pattern = [{ development: 12, to_development: 24, simple: 1.25, factor: 1.25 }];
            const ultimates = new Map([["bf", 70]]);
            const row = { origin, premium: 100, value: 70, ultimates };
            const options = { originName, pattern, amount: count };
            Object.assign(options, { onRatio: note, onAverage: note, onChoose: note });
            document.body.append(el("main", {},
                linkRatioTable("ratios", cells, "paid", options),
                ultimatesTable([row], [{ code: "bf", title: "BF" }], options),
                lossRatioChart([row], options),
            ));
        }""",
            KIT,
        )
        page.get_by_role("button", name="1.500").click()
        page.get_by_role("button", name="1.250").press("Enter")
        page.get_by_role("button", name="70").click()
        assert page.evaluate("calls") == [["2020-01-01", 12], ["simple", 12], ["2020-01-01", "bf"]]
        expect(page.locator("svg[aria-label='Ultimate loss ratio'] circle")).to_have_count(1)


def test_quarantined_rows_are_listed_and_reconciled(browser):
    run = reports.monthly()
    (bad,) = run.tables["quarantine"].to_pylist()
    with opened(browser, run) as page:
        (row,) = rows(page, "quarantine").values()
        assert (row["Claim"], row["What is wrong"]) == (bad["claim_id"], bad["reason"])
        assert number(rows(page, "reconciliation")["Paid"]["Quarantined"]) == bad["paid"]


def test_segments_can_be_sorted_and_searched(browser):
    with opened(browser, reports.awkward_book()) as page:
        assert list(rows(page, "segments"))[: len(AWKWARD_NAMES)] == AWKWARD_NAMES[::-1]
        page.locator("[data-table=segments]").get_by_role("button", name="Paid").dblclick()
        assert list(rows(page, "segments"))[:2] == ["dormant", "tiny"]
        page.get_by_label("Find a segment").fill("SCRIPT>")
        assert list(rows(page, "segments")) == AWKWARD_NAMES[:3]


def test_names_that_look_like_code_stay_text_and_link_to_their_segment(browser):
    run = reports.awkward_book()
    with opened(browser, run) as page:
        for name in AWKWARD_NAMES:
            page.locator("[data-table=segments]").get_by_role("link", name=name, exact=True).click()
            expect(page.locator("h1 span")).to_have_text(name)
            expected = total(run, "ultimates", name)["reserve"]
            assert number(headline(page, "reserve")) == rounded(expected)
            assert page.locator("main :is(script, img)").count() == 0
            page.go_back()


def test_small_amounts_keep_their_digits_and_a_missing_reserve_is_not_zero(browser):
    run = reports.awkward_book()
    with opened(browser, run) as page:
        expect(page.locator(".cards")).to_contain_text("that no model could reserve")
        page.select_option("#segment", label="tiny")
        expected = total(run, "ultimates", "tiny")["reserve"]
        assert number(headline(page, "reserve")) == pytest.approx(expected, rel=0.005)
        page.select_option("#segment", label="too young")
        assert headline(page, "reserve") == "No reserve"
        expect(page.locator("[data-table=declined]")).to_contain_text("Only one age is known")


@pytest.mark.parametrize(
    "name",
    [
        "second_month",
        "awkward_book",
        "nothing_reserved",
        "monthly",
        "reviewed",
        "without_paid",
        "real_book",
        "rolled_february",
    ],
)
def test_every_page_of_a_run_draws_cleanly(browser, name):
    with opened(browser, getattr(reports, name)()) as page:
        choices = page.locator("#segment option").count()
        for index in range(choices):
            if choices > 1:
                page.select_option("#segment", index=index)
            assert page.locator(".card").count() >= 2
            assert not re.findall(r"NaN|undefined|\[object|\bnull\b", page.inner_html("main"))
            assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def test_print_all_holds_every_segment_and_then_restores_the_page(browser):
    with opened(browser, reports.second_month()) as page:
        page.evaluate("() => { window.print = () => {}; }")
        page.click("#print-all")
        page.emulate_media(media="print")
        titles = ["Portfolio of 3 segments", "liability", "motor", "property"]
        assert page.locator("h1 span").all_inner_texts() == titles
        expect(page.get_by_text("Approved by")).to_have_count(1)
        expect(page.locator("[data-table=incurred_triangle]:visible")).to_have_count(3)
        heading = page.locator("[data-section=risk] h2").last
        assert "property" in heading.evaluate("h2 => getComputedStyle(h2, '::after').content")
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert page.locator("h1 span").all_inner_texts() == titles[:1]


def test_a_rolled_month_names_its_review_and_shows_the_fresh_estimate_and_the_movements(browser):
    run = reports.rolled_february()
    rolled = run.table("roll_forward").query("origin.isna()")
    fresh = run.manifest["totals"]["reserve"] + (rolled.fresh_ultimate - rolled.ultimate).sum()
    moves = run.table("movements").query("segment.isna()")
    moves = moves.set_index(["period", "basis", "accident_years"]).change_in_ultimate
    with opened(browser, run) as page:
        first = page.inner_text(".cards")
        assert "Rolled forward from the review of 31 December 2024" in first
        assert f"Fresh estimate\n{fresh:,.0f}" in first
        shown = rows(page, "roll_forward")["Portfolio"]["Fresh estimate"]
        assert number(shown) == rounded(rolled.fresh_ultimate.sum())
        cells = np.reshape(page.locator("[data-table=movements] td").all_inner_texts(), (6, -1))
        periods = product(("month", "quarter", "year"), ("gross", "net"))
        for line, (period, basis) in zip(cells, periods, strict=True):
            assert line[2].lower() == basis
            expected = [moves[period, basis, years] for years in ("current", "prior")]
            assert [number(text) for text in line[5:7]] == rounded(expected)
        claims = run.table("claim_movements").set_index("claim_id").change
        assert list(rows(page, "claim_movements")) == list(claims.abs().nlargest(10).index)
        assert {row["Result"] for row in rows(page, "controls").values()} == {"Passed"}

        judged = rows(page, "effects")
        assert judged["Pick 1"]["What"] == "Incurred BF for all origins"
        assert judged["Pick 1"]["Made"] == "Dec 2024, 2 months ago"
        assert judged["Pick 2"]["Status"] == "Expired 31 December 2024"
        assert judged["Selection 1"]["What"] == "Incurred: latest five years"
        page.select_option("#segment", label="liability")
        assert rows(page, "roll_forward")["2022"]["Exceptions"] == "A later pick"


def test_a_signed_report_has_its_names_and_its_commentary_as_text(browser):
    with opened(browser, reports.rolled_february()) as page:
        expect(page.locator(".status")).to_contain_text("Approved by Chief actuary on ")
        signed = page.inner_text("[data-section=sign-off]")
        assert all(words in signed for words in ("<b>Preparer</b>", "Chief actuary", "Agreed"))
        assert "Draft" not in page.inner_text("main")
        said = page.locator("[data-section=commentary]")
        assert said.locator("h3").all_inner_texts() == ["Reliances", "Limitations"]
        assert said.locator("strong").inner_text() == "steady"
        assert said.locator("ol").get_attribute("start") == "2024"
        expect(said).to_contain_text("<img src=x> [a](b) ![c](d)")
        page.select_option("#segment", label="motor")
        expect(said.locator(".written")).to_have_text(["No latent claims."])


def test_attention_names_the_cause_of_a_move_and_leaves_the_method_to_the_basis(browser):
    with opened(browser, reports.fresh_january()) as page:
        expect(page.locator(".status")).to_contain_text("Draft, not approved")
        assert rows(page, "effects")["Pick 2"]["Status"] == "Due"
        page.select_option("#segment", label="liability")
        points = page.inner_text("[data-table=attention]")
        assert "mostly from new accidents. Most is in 2025 (+" in points
        assert "exposed" not in points
        expect(page.locator("[data-section=basis]")).to_contain_text("is 8% exposed")


def test_the_paper_prints_before_the_workings_and_the_menu_is_whole(browser):
    with opened(browser, reports.rolled_february(), width=1366) as page:
        page.select_option("#segment", label="motor")
        assert page.locator("#bar, #contents").evaluate_all(
            "all => all.every(node => node.scrollWidth <= node.clientWidth)"
        )
        page.select_option("#workings", label="Basis")
        expect(page.locator("[data-section=basis] h2")).to_be_in_viewport()
        page.select_option("#segment", index=0)
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 703, "height": 1009})  # A4, within its margins
        paper = page.locator("article > section").evaluate_all(
            "all => all.map(s => s.dataset.label)"
        )
        assert paper[-4:] == ["Net", "Movement", "Judgement", "Sign-off"]
        assert page.evaluate("document.documentElement.scrollWidth") <= 703
        workings = page.locator(".workings")
        expect(workings).to_have_css("break-before", "page")
        assert workings.evaluate("node => node.offsetTop") < 4 * 1009


def test_without_scripts_the_page_still_gives_the_reserves(browser):
    run = reports.awkward_book()
    with opened(browser, run, java_script_enabled=False) as page:
        cells = np.reshape(page.locator("main td").all_inner_texts(), (-1, 5))
    shown = dict(zip(cells[:, 0], cells[:, 2], strict=True))
    assert number(shown["Portfolio"]) == rounded(run.manifest["totals"]["reserve"])
    assert set(AWKWARD_NAMES) < shown.keys()
