// Diagnostics by origin and age, and Mack's tests of the chain ladder's assumptions.

import { significant } from "./fits.js";
import { amountAxis, chart, legend, SERIES } from "./kit/charts.js";
import { panel, present, section, switchable } from "./kit/elements.js";
import { counted, fixed, level, percent, short, words } from "./kit/format.js";
import { triangleTable } from "./kit/grids.js";
import { originAxis } from "./kit/ranges.js";
import { ascending } from "./kit/rows.js";
import { figure, label, prose, table } from "./kit/tables.js";

export const DIAGNOSTICS = {
  paid_to_incurred: [
    "Paid to incurred",
    percent,
    "A fall down a column suggests stronger case reserves or slower payment.",
  ],
  average_case_reserve: [
    "Average case reserve",
    null,
    "Per open claim. A rise down a column beyond inflation suggests stronger case reserves.",
  ],
  closure_rate: [
    "Closure rate",
    percent,
    "Claims closed over claims reported. A change down a column suggests a new speed of settlement.",
  ],
  paid_severity: ["Paid severity", null, "Paid per closed claim."],
  incurred_severity: ["Incurred severity", null, "Incurred per reported claim."],
  frequency: ["Frequency", null, "Claims reported per unit of exposure, or else of premium."],
  paid_loss_ratio: ["Paid loss ratio", percent, "Paid over earned premium."],
  incurred_loss_ratio: ["Incurred loss ratio", percent, "Incurred over earned premium."],
};
const ASSUMPTIONS = {
  calendar_year: "No calendar period has unusually high or low link ratios",
  correlation: "Successive link ratios are not correlated",
};
const COMPARED_AGES = 4;

export function diagnosticsSection(scope) {
  const cells = scope.tables.diagnostics;
  const known = Object.keys(DIAGNOSTICS).filter((name) => cells.some((cell) => cell[name] != null));
  const draw = (name) => diagnosticPanel(scope, name);
  const parts = present([
    known.length > 0 && switchable("Show", known, draw, (name) => DIAGNOSTICS[name][0]),
    assumptionsPanel(scope),
  ]);
  return parts.length > 0 && section("diagnostics", "Diagnostics", "Diagnostics", parts);
}

function diagnosticPanel({ tables: { diagnostics }, origin: originName }, name) {
  const [title, format, caption] = DIAGNOSTICS[name];
  const cells = diagnostics.filter((cell) => cell[name] != null);
  // One number of decimals for the whole table, from a typical cell.
  const typical = ascending(cells.map((cell) => Math.abs(cell[name])).filter(Boolean));
  const size = typical[typical.length >> 1] ?? 1;
  const show = format ?? fixed(Math.min(Math.max(2 - Math.floor(Math.log10(size)), 0), 10));
  const all = ascending(cells.map((cell) => cell.development));
  const ages = all.filter((age) => (age - all[0]) % 12 === 0).slice(0, COMPARED_AGES);
  const marks = ages.flatMap((age, i) => {
    const own = cells.filter((cell) => cell.development === age);
    const place = { x: "origin", y: name };
    return [
      Plot.lineY(own, { ...place, stroke: SERIES[i] }),
      Plot.dot(own, { ...place, fill: SERIES[i], r: 2.5 }),
    ];
  });
  return panel(
    title,
    caption,
    legend(...ages.map((age, i) => [`At ${counted(age, "month")}`, SERIES[i], "line"])),
    chart(`${title} by origin`, {
      width: 1080,
      height: 200,
      marginLeft: 60,
      x: originAxis(cells, originName),
      y: { ...amountAxis, tickFormat: format ? level : size < 1 ? significant : short },
      marks,
    }),
    triangleTable(name, diagnostics, name, { originName, show }),
  );
}

export function assumptionsPanel({ tables: { assumption_tests: rows } }) {
  const two = fixed(2);
  const columns = [
    label("Triangle", "basis", words),
    prose("Assumption", "test", (test) => ASSUMPTIONS[test] ?? words(test)),
    figure("Statistic", "statistic", two),
    figure("Expected range", "lower", (lower, row) => `${two(lower)} to ${two(row.upper)}`),
    label("Result", "passed", (passed) => (passed ? "Within it" : "Outside it")),
  ];
  const caption =
    "From Mack (1994). Where the assumptions hold, the first is still outside its range one time in twenty, " +
    "and the second one time in two.";
  return (
    rows.length > 0 && panel("Mack’s tests", caption, table("assumption_tests", columns, rows))
  );
}
