// Draws the scope that the address names, and wires the bar at the top.

import { attentionSection } from "./attention.js";
import { basisSection } from "./basis.js";
import { partsSection, reinsuranceSection, subtotalsSection } from "./book.js";
import { changesSection } from "./changes.js";
import { claimsSection } from "./claims.js";
import { addressOf, openRun, run, scopeAt, segmentTotals, singleSegment } from "./data.js";
import { developmentSection } from "./development.js";
import { diagnosticsSection } from "./diagnostics.js";
import { fitsSection } from "./fits.js";
import { judgementSection, tailSection } from "./judgement.js";
import { button, el, goTo } from "./kit/elements.js";
import { counted, day } from "./kit/format.js";
import { modelsSection } from "./models.js";
import { movementSection } from "./movement.js";
import { originsSection } from "./origins.js";
import { methodsSection } from "./picks.js";
import { qualitySection } from "./quality.js";
import { riskSection } from "./risk.js";
import { segmentsSection } from "./segments.js";
import { commentarySection, signOffSection } from "./signing.js";
import { summarySection } from "./summary.js";

const PRINTED_TOGETHER = 30;

const byId = (id) => document.getElementById(id);
const embedded = (id) => JSON.parse(byId(id).textContent);
const parcels = embedded("parcels");
openRun(embedded("overview"), (place) => parcels[place]);
const statedBasis = ({ basis }) => basis.join(" · ");
const firstPlace = singleSegment ? 1 : 0;

function heading(scope) {
  const when = `Claims reserves at ${day(run.manifest.valuation)}`;
  const unnamed = singleSegment && scope.segment === "all";
  const name = scope.isPortfolio
    ? `Portfolio of ${counted(segmentTotals.length, "segment")}`
    : scope.segment;
  return el(
    "header.title",
    {},
    el("h1", {}, when, !unnamed && el("span", {}, name)),
    el(
      "p.status",
      {},
      el(run.draft ? "span.badge.warning" : "strong", {}, run.status),
      el("br"),
      `Run ${run.manifest.run_id}`,
    ),
    el("p.stated", {}, statedBasis(scope.totals)),
  );
}

/** What a board reads, and then the workings. Those of the whole run are given `once`. */
function article(place, once = true) {
  const scope = scopeAt(place);
  const workings = el(
    "div.workings",
    {},
    el("p.divider", {}, "Workings"),
    methodsSection(scope),
    changesSection(scope),
    developmentSection(scope),
    tailSection(scope),
    diagnosticsSection(scope),
    riskSection(scope),
    claimsSection(scope),
    modelsSection(scope),
    fitsSection(scope),
    qualitySection(scope),
    once && basisSection(scope),
  );
  const node = el(
    "article",
    {},
    heading(scope),
    summarySection(scope),
    attentionSection(scope),
    commentarySection(scope),
    scope.isPortfolio ? segmentsSection(scope) : originsSection(scope),
    subtotalsSection(scope),
    partsSection(scope),
    reinsuranceSection(scope),
    movementSection(scope),
    judgementSection(scope),
    scope.isWholeRun && signOffSection(),
    workings,
  );
  // A loose printed page must say which segment it is about.
  if (!scope.isWholeRun)
    node.querySelectorAll("section > h2").forEach((h2) => (h2.dataset.segment = scope.segment));
  // So must an exhibit that is copied or printed alone say what its amounts are.
  node
    .querySelectorAll("section > h2")
    .forEach((h2) => (h2.dataset.basis = statedBasis(scope.totals)));
  return node;
}

const setProperty = (name, text) =>
  document.documentElement.style.setProperty(name, JSON.stringify(text));
const headPages = (totals) => setProperty("--basis", statedBasis(totals));

let shown = null;

function show(place) {
  if (place === shown) return;
  shown = place;
  headPages(run.summary[place]);
  byId("segment").selectedIndex = place - firstPlace;
  byId("report").replaceChildren(article(place));
  const link = ({ dataset }) => button("button", dataset.label, () => goTo(dataset.section));
  const choice = ({ dataset }) => el("option", { value: dataset.section }, dataset.label);
  const within = (parent) => [...document.querySelectorAll(`${parent} > [data-section]`)];
  byId("contents").replaceChildren(...within("article").map(link));
  const prompt = el("option", { value: "", hidden: true }, "Workings");
  byId("workings").replaceChildren(prompt, ...within(".workings").map(choice));
}

function showAddress() {
  const wanted = new URLSearchParams(location.hash.slice(1)).get("segment");
  const place = Math.max(
    run.summary.findIndex((row) => row.segment === wanted),
    firstPlace,
  );
  if (place !== shown) scrollTo(0, 0);
  show(place);
}

/** Stays at the same section, so that segments can be compared one after another. */
function choose(place) {
  const passed = (node) => node.getBoundingClientRect().top < innerHeight / 3;
  const reading = [...document.querySelectorAll("[data-section]")].findLast(passed)?.dataset
    .section;
  show(place);
  location.hash = addressOf(run.summary[place].segment);
  const same = reading !== "summary" && document.querySelector(`[data-section="${reading}"]`);
  if (same) same.scrollIntoView();
  else scrollTo(0, 0);
}

function printAll() {
  const before = [...byId("report").children];
  byId("report").replaceChildren(
    ...run.summary.slice(firstPlace).map((_, i) => article(firstPlace + i, i === 0)),
  );
  headPages(run.summary[0]);
  const restore = () => {
    byId("report").replaceChildren(...before);
    headPages(run.summary[shown]);
  };
  addEventListener("afterprint", restore, { once: true });
  print();
}

const option = ({ segment }) =>
  el("option", { value: segment ?? "" }, segment ?? "Whole portfolio");
byId("segment").append(...run.summary.slice(firstPlace).map(option));
byId("segment").onchange = (event) => choose(event.target.selectedIndex + firstPlace);
byId("workings").onchange = ({ target }) => {
  goTo(target.value);
  target.value = "";
};
const onePage = run.summary.length === 2;
byId("chooser").hidden = onePage;
byId("print").onclick = () => print();
byId("print-all").onclick = printAll;
byId("print-all").hidden = onePage || run.summary.length - 1 > PRINTED_TOGETHER;
byId("bar").hidden = false;
setProperty("--run", `Run ${run.manifest.run_id}`);
setProperty("--status", run.draft || "Approved");
addEventListener("hashchange", showAddress);
addEventListener("beforeprint", () =>
  document.querySelectorAll("details:not(td > *)").forEach((node) => (node.open = true)),
);
showAddress();
