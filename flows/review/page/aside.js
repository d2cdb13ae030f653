// Beside the link ratios: those that matter most, the tail's curves, and the diagnostics.

import {
  assumptionsPanel,
  DIAGNOSTICS,
  diagnosticsSection,
} from "../../../tasks/publish/page/diagnostics.js";
import {
  amountAxis,
  BLUE,
  chart,
  legend,
  ORANGE,
  PALE,
  periodAxis,
  SERIES,
} from "../../../tasks/publish/page/kit/charts.js";
import { el, emptyState } from "../../../tasks/publish/page/kit/elements.js";
import { factor, level, short } from "../../../tasks/publish/page/kit/format.js";
import { ascending } from "../../../tasks/publish/page/kit/rows.js";
import { attempt, byId, focusCell } from "./cells.js";
import { fill, money, originName, signed } from "./frame.js";
import { readFactor } from "./numbers.js";
import { change, changeWidely, options, post, view } from "./server.js";

const CURVES = {
  exponential: ["Exponential", ORANGE],
  inverse_power: ["Inverse power", SERIES[2]],
};
const SMALL_CHART = {
  width: 320,
  height: 160,
  marginLeft: 46,
  marginRight: 22,
  marginBottom: 22,
  marginTop: 8,
};
const INSIGHT_PAUSE = 250;

let insight = { telling: [], tests: [] };
let insightTimer = null;
let diagnosticAge = null;

/** Asked for once the clicks pause, and shown if the pattern is still the same. */
export function wantInsight() {
  const about = () =>
    JSON.stringify([
      view.look.segment,
      view.look.basis,
      view.content.pattern,
      view.content.left_out,
    ]);
  const asked = about();
  const place = `${view.look.segment} ${view.look.basis}`;
  if (insight.place !== place) insight = { telling: [], tests: [] };
  clearTimeout(insightTimer);
  if (insight.asked === asked) return drawInsight(true);
  drawInsight(false);
  insightTimer = setTimeout(async () => {
    const found = await post("insight", { look: view.look }).catch(() => null);
    if (!found || asked !== about()) return;
    insight = { ...found, asked, place };
    drawInsight(true);
  }, INSIGHT_PAUSE);
}

function drawInsight(fresh) {
  if (byId("tests"))
    fill("tests", assumptionsPanel({ tables: { assumption_tests: insight.tests } }));
  if (!byId("telling")) return;
  const { basis } = view.content;
  for (const cell of document.querySelectorAll("td.telling")) cell.classList.remove("telling");
  const item = ({ origin, development: age, effect }) => {
    const cell = () => byId(`ratio-${origin}-${age}`);
    if (fresh) cell()?.classList.add("telling");
    return el(
      "button",
      { type: "button", title: "Go to it", onclick: () => focusCell(cell()) },
      el("span", {}, `${originName(origin)} from ${age} months`),
      el("span.muted", {}, cell()?.textContent),
      el("b", {}, signed(effect, basis === "counts" ? 0 : undefined)),
    );
  };
  // Half of all sound triangles fail his other test, which is left to Diagnostics.
  const failed = insight.tests.some(
    (one) => one.basis === basis && one.test === "calendar_year" && !one.passed,
  );
  byId("telling").className = fresh ? "" : "fading";
  fill(
    "telling",
    el("h3", {}, "Ratios that matter most"),
    el(
      "p.caption",
      {},
      fresh && !insight.telling.length
        ? "No single ratio moves it."
        : "The chain ladder’s move without each.",
    ),
    insight.telling.map(item),
    failed && el("p.caption.failed", {}, "Fails Mack’s test for calendar year effects."),
  );
}

/** Growth per link on a log scale, where an exponential curve is a straight line. */
export function tailPanel({ basis, pattern, curves }) {
  const tail = pattern.at(-1);
  const points = pattern.slice(0, -1).filter((row) => row.factor > 1.00001);
  const fitted = curves.filter((curve) => curve.tail != null);
  const least = Math.min(...points.map((row) => row.factor - 1)) / 30;
  const line = ({ name, ages, factors }) =>
    Plot.lineY(
      ages
        .map((age, i) => ({ age, growth: factors[i] - 1 }))
        .filter(({ growth }) => growth > least),
      {
        x: "age",
        y: "growth",
        stroke: CURVES[name][1],
        strokeWidth: tail.source === name ? 2.2 : 1.1,
      },
    );
  const offer = ({ name, tail: fittedTail, problem }) =>
    el(
      "button.plain",
      {
        type: "button",
        disabled: fittedTail == null,
        title:
          problem ?? (tail.source === name ? "Take this tail back" : "Select this curve’s tail"),
        ariaPressed: tail.source === name,
        onclick: () =>
          changeWidely({ set: "tail", basis, tail: tail.source === name ? null : name }),
      },
      el("i", { style: `background: ${CURVES[name][1]}` }),
      `${CURVES[name][0]} ${factor(fittedTail)}`,
    );
  const value = tail.source === "none" ? "" : factor(tail.factor);
  const typed = el("input", { id: "tail-factor", value, placeholder: "none", autocomplete: "off" });
  typed.onchange = () => {
    const text = typed.value.trim();
    typed.blur();
    attempt(() => change({ set: "tail", basis, tail: text ? readFactor(text) : null }));
  };
  const most = Math.max(...points.map((row) => row.factor - 1));
  const ticks = [1e-4, 1e-3, 0.01, 0.1, 1, 10].filter(
    (growth) => growth > least && growth < 10 * most,
  );
  return el(
    "div",
    { id: "tail" },
    el(
      "div.tools",
      {},
      el("h3", {}, "Tail"),
      el("label.muted", {}, `From ${tail.development} months `, typed),
    ),
    el(
      "p.caption",
      {},
      (!fitted.length && curves[0]?.problem) || "Selected factors above 1 by age, on a log scale.",
    ),
    points.length > 1 &&
      chart("The tail's curves against the selected factors", {
        ...SMALL_CHART,
        x: { label: null, ticks: 6, tickSize: 3 },
        y: {
          type: "log",
          domain: [least, Math.max(2 * most, ticks.at(-1))],
          clamp: true,
          label: null,
          grid: true,
          tickSize: 0,
          ticks,
          tickFormat: (growth) => String(1 + growth),
        },
        marks: [
          Plot.ruleX([tail.development], { stroke: PALE }),
          ...fitted.map(line),
          Plot.dot(points, {
            x: "development",
            y: (row) => row.factor - 1,
            fill: BLUE,
            r: points.length > 20 ? 2 : 3,
          }),
        ],
      }),
    el("div.curves", {}, curves.map(offer)),
    basis === "paid" && el("p.caption", { id: "blend-tail" }),
  );
}

/** The methods have a tail only if one is selected, but the models may have one of their own. */
export function drawBlendTail() {
  const { tail, segment } = view.totals;
  if (!byId("blend-tail")) return;
  const automatic = tail?.method === "auto" && tail.amount && segment === view.look.segment;
  byId("blend-tail").textContent = automatic
    ? `The blend has an automatic tail of ${money(tail.amount)}.`
    : "";
}

/** Down one column: that of the cell with the focus. */
export function drawDiagnostic(age = diagnosticAge) {
  const { diagnostics, ages } = view.facts;
  const known = Object.keys(DIAGNOSTICS).filter((name) =>
    diagnostics.some((cell) => cell[name] != null),
  );
  if (!known.length || !byId("diagnostic")) return;
  diagnosticAge = ages.includes(age) ? age : ages[0];
  const name = known.includes(options.diagnostic) ? options.diagnostic : known[0];
  const shown = `${name} ${diagnosticAge}`;
  if (byId("diagnostic").shown === shown) return;
  byId("diagnostic").shown = shown;
  const pair = ages.slice(ages.indexOf(diagnosticAge)).slice(0, 2);
  const cells = diagnostics.filter((cell) => cell[name] != null && pair.includes(cell.development));
  const marks = pair.flatMap((at, i) => {
    const own = cells.filter((cell) => cell.development === at);
    const place = { x: "origin", y: name };
    return [
      Plot.lineY(own, { ...place, stroke: SERIES[i] }),
      Plot.dot(own, { ...place, fill: SERIES[i], r: 2 }),
    ];
  });
  const onchange = (event) => {
    options.diagnostic = event.target.value;
    drawDiagnostic();
    byId("shown-diagnostic").focus();
  };
  const choices = known.map((value) =>
    el("option", { value, selected: value === name }, DIAGNOSTICS[value][0]),
  );
  fill(
    "diagnostic",
    el(
      "div.tools",
      {},
      el("select", { id: "shown-diagnostic", ariaLabel: "Diagnostic", onchange }, choices),
      legend(...pair.map((at, i) => [`At ${at}`, SERIES[i], "line"])),
    ),
    cells.length > 0 &&
      chart(DIAGNOSTICS[name][0], {
        ...SMALL_CHART,
        height: 135,
        x: periodAxis(ascending(cells.map((cell) => cell.origin)), originName, null, 250),
        y: { ...amountAxis, ticks: 4, tickFormat: DIAGNOSTICS[name][1] ? level : short },
        marks,
      }),
  );
}

export function diagnosticsTab() {
  const tables = { diagnostics: view.facts.diagnostics, assumption_tests: [] };
  const shared = diagnosticsSection({ tables, origin: originName });
  return el(
    "div.reading",
    {},
    shared || emptyState("The input has nothing to set paid against."),
    el("div", { id: "tests" }),
  );
}
