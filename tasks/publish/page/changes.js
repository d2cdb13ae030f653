// Against the previous valuation: the walk, actual against expected, restatements.

import { originLabel, run, segmentColumn, segmentLink, shared, wholeOf } from "./data.js";
import { amountAxis, BLUE, chart, INK, LIGHT_BLUE, legend, ORANGE, PALE } from "./kit/charts.js";
import { el, panel, present, remark, section, sideBySide } from "./kit/elements.js";
import { counted, day, wholePercent, words } from "./kit/format.js";
import { difference, sum } from "./kit/rows.js";
import {
  comparing,
  figure,
  label,
  latestFirstIfMany,
  originColumn,
  strong,
  table,
} from "./kit/tables.js";

/** The steps that are large enough to show in any of `rows`. */
const stepsTaken = ({ amount }, rows) =>
  Object.keys(run.steps).filter((step) => rows.some((row) => amount(row[step] ?? 0) !== amount(0)));

/** The steps float between the two reserves, which are marks and not bars from a false zero. */
export function walkChart(scope, walk) {
  let reached = walk.opening;
  const steps = stepsTaken(scope, [walk]).map((step) => {
    const [from, to] = [reached, (reached += walk[step])];
    return { name: run.steps[step], from, to, text: scope.signed(walk[step]) };
  });
  const end = (name, to) => ({ name, to, text: scope.amount(to) });
  const ends = [end("Previous reserve", walk.opening), end("This reserve", walk.closing)];
  const rows = [ends[0], ...steps, ends[1]];
  const fill = (step) => (step.to > step.from ? ORANGE : BLUE);
  const text = { y: "name", text: "text", frameAnchor: "right", textAnchor: "end", dx: 108 };
  return chart("Walk from the previous reserve to this one", {
    height: 21 * rows.length + 4,
    marginTop: 2,
    marginBottom: 2,
    marginLeft: 122,
    marginRight: 110,
    x: { axis: null },
    y: { domain: rows.map((row) => row.name), label: null, tickSize: 0, padding: 0.3 },
    marks: [
      Plot.ruleX([walk.opening], { stroke: PALE }),
      Plot.barX(steps, { y: "name", x1: "from", x2: "to", fill, stroke: fill, strokeWidth: 0.5 }),
      Plot.tickX(ends, { y: "name", x: "to", stroke: INK, strokeWidth: 3 }),
      Plot.text(steps, text),
      Plot.text(ends, { ...text, fontWeight: 600 }),
    ],
  });
}

export function paymentsSentence({ own, amount }) {
  const row = own(shared.actual_expected);
  if (row?.expected == null || row.actual == null) return null;
  const side = row.actual > row.p95 ? "above" : row.actual < row.p05 ? "below" : "within";
  const range = row.p05 == null ? "" : `, ${side} the 90% range`;
  const [actual, expected] = [amount(row.actual), amount(row.expected)];
  return `Payments on earlier accidents were ${actual} against ${expected} expected${range}.`;
}

export function changesSection(scope) {
  const walk = scope.own(shared.walk);
  const parts = present([
    actualsPanel(scope),
    incurredActualsPanel(scope),
    restatementsPanel(scope),
  ]);
  const since = walk ? day(walk.previous_valuation) : "the previous run";
  return (
    parts.length > 0 && section("changes", "Actual v expected", `Experience since ${since}`, parts)
  );
}

/** A table of changes has a row for each segment of the portfolio, or each origin of a segment. */
export function breakdown(scope, name) {
  if (!scope.isPortfolio) return [originColumn(scope.origin), scope.tables[name]];
  const show = (segment, row) => (row.segment === null ? segment : segmentLink(segment));
  const rows = shared[name].filter((row) => row.segment !== null && !wholeOf(row.segment));
  return [label("Segment", (row) => row.segment ?? "Portfolio", show), rows];
}

export function walkPanel(scope, total) {
  const [first, rows] = breakdown(scope, "walk");
  const columns = [
    first,
    figure("Previous reserve", "opening", scope.amount),
    stepsTaken(scope, [total, ...rows]).map((step) => figure(run.steps[step], step, scope.signed)),
    strong(figure("This reserve", "closing", scope.amount)),
  ];
  const order = scope.isPortfolio && { by: "This reserve", sign: -1 };
  return panel(
    `Reserve walk, since ${day(total.previous_valuation)}`,
    "Experience is the change in the ultimate of earlier accidents, at the old settings and weights.",
    table("walk", columns, latestFirstIfMany(rows), { total, order }),
    remark(total.note),
    settingsRemark(scope),
  );
}

/** The parts of the step for changed settings. */
function settingsRemark({ own, amount, signed }) {
  const detail = own(shared.walk_detail);
  if (!detail) return null;
  const names = {
    version: "a new version of runoff",
    estimation: "models, selections and tail",
    picks: "picks",
    exchange: "exchange rates",
  };
  const parts = Object.keys(names)
    .filter((part) => amount(detail[part] ?? 0) !== amount(0))
    .map((part) => `${signed(detail[part])} from ${names[part]}`);
  return remark(parts.length > 0 && `Changed settings: ${parts.join("; ")}. `, detail.note);
}

function actualsPanel(scope) {
  const total = scope.own(shared.actual_expected);
  if (!total) return null;
  const [first, rows] = breakdown(scope, "actual_expected");
  const compared = rows.filter((row) => row.actual != null && row.expected != null);
  const gap = (row) => difference(row.actual, row.expected);
  const columns = [
    first,
    figure("Actual", "actual", scope.amount),
    figure("Expected", "expected", scope.amount),
    figure("Difference", gap, scope.signed),
    figure("Percentile", "percentile", wholePercent),
  ];
  const order = scope.isPortfolio && { by: "Expected", sign: -1 };
  return panel(
    "Actual against expected: paid",
    "Payments on the accidents that the previous run covered, against its forecast of them.",
    sideBySide(
      table("actual_expected", columns, latestFirstIfMany(rows), { total, order }),
      compared.length > 0 && actualsChart(scope, compared),
    ),
    remark(total.note),
  );
}

function incurredActualsPanel(scope) {
  const name = "actual_expected_incurred";
  const total = scope.own(shared[name]);
  if (!total) return null;
  const [first, rows] = breakdown(scope, name);
  const columns = [
    first,
    figure("Previous IBNR", "ibnr", scope.amount),
    figure("Actual", "actual", scope.amount),
    figure("Expected", "expected", scope.amount),
    figure("Difference", (row) => difference(row.actual, row.expected), scope.signed),
  ];
  const order = scope.isPortfolio && { by: "Previous IBNR", sign: -1 };
  return panel(
    "Actual against expected: incurred",
    "The change in incurred on those accidents, against the part of the previous IBNR that was due.",
    table(name, columns, latestFirstIfMany(rows), { total, order }),
    remark(total.note),
  );
}

function actualsChart(scope, all) {
  const rows = all.toSorted(comparing((row) => row.expected, -1)).slice(0, 14);
  if (!scope.isPortfolio) rows.sort(comparing((row) => row.origin, 1));
  const y = scope.isPortfolio ? "segment" : "origin";
  const clipped = (name) => (name.length > 18 ? `${name.slice(0, 9)}…${name.slice(-8)}` : name);
  const outside = (row) => row.actual < row.p05 || row.actual > row.p95;
  return el(
    "div",
    {},
    legend(
      ["90% range", LIGHT_BLUE],
      ["Expected", BLUE, "line"],
      ["Actual", INK, "dot"],
      rows.some(outside) && ["Outside the range", ORANGE, "dot"],
    ),
    chart("Actual against expected payments", {
      height: 26 * rows.length + 36,
      marginTop: 6,
      marginBottom: 24,
      marginLeft: scope.isPortfolio ? 130 : 66,
      x: { ...amountAxis, inset: 6 },
      y: {
        domain: rows.map((row) => row[y]),
        tickFormat: scope.isPortfolio ? clipped : scope.origin,
        type: "band",
        label: null,
        tickSize: 0,
        padding: 0.45,
      },
      marks: [
        Plot.barX(rows, { y, x1: "p05", x2: "p95", fill: LIGHT_BLUE }),
        Plot.tickX(rows, { y, x: "expected", stroke: BLUE, strokeWidth: 2 }),
        Plot.dot(rows, { y, x: "actual", r: 4, fill: (row) => (outside(row) ? ORANGE : INK) }),
      ],
    }),
    all.length > rows.length && remark(`The ${rows.length} with the largest expected payments.`),
  );
}

function restatementsPanel(scope) {
  const columns = [
    segmentColumn(scope),
    label("Origin", "origin", (origin, row) => originLabel(origin, row.segment)),
    label("Measure", "measure", words),
    label("First differs at", "valuation", day),
    figure("Before", "before", scope.amount),
    figure("Now", "after", scope.amount),
    figure("Change", "change", scope.signed),
  ];
  const caption = "Past amounts that differ from what the previous run saw, the largest first.";
  return largestRowsPanel(scope, "restatements", "Restated history", caption, columns);
}

/** For the tables of which the page holds only the largest rows. */
export function largestRowsPanel(scope, name, title, caption, columns) {
  const rows = scope.within(shared[name]);
  const all = sum(scope.within(run.counts[name]), (row) => row.rows);
  return (
    all > 0 &&
    panel(
      title,
      caption,
      rows.length > 0 && table(name, columns, rows, { limit: 8, brief: true }),
      all > rows.length && remark(`All ${counted(all, "row")} are in ${name}.parquet.`),
    )
  );
}
