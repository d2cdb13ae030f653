// The models: their ranges beside the blend, and those that declined.

import { methodOf, run, titleOf } from "./data.js";
import { BLUE, chart, GREY, INK, LIGHT_BLUE, PALE } from "./kit/charts.js";
import { el, panel, remark, section, sideBySide } from "./kit/elements.js";
import { count, counted, percent, short, words } from "./kit/format.js";
import { groupBy, sum } from "./kit/rows.js";
import { comparing, figure, label, prose, table } from "./kit/tables.js";
import { originWeightsPanel, recordPanel, weightsPanel } from "./weights.js";

const STACKING = "the mix that best forecast this segment’s recent diagonals";
const RULES = {
  stacking: STACKING,
  stacking_by_segment: STACKING,
  bayes: "the models that best forecast this segment’s recent diagonals",
};

export const modelName = (code) =>
  el(
    "span",
    { title: methodOf(code) ?? "" },
    titleOf(code),
    titleOf(code) !== code && [" ", el("code.muted", {}, code)],
  );

/** The main models first, and the options that fold the minor ones into one row. */
function mainFirst(rows, rest) {
  const [main, minor] = [false, true].map((is) => rows.filter((row) => row.minor === is));
  const folded = { model: counted(minor.length, "minor model"), ...rest(minor) };
  return [[...main, ...minor], { limit: main.length, rest: folded }];
}

function weightBar(weight, largest) {
  const bar = el("i", { style: `width: ${100 * Math.min(weight / (largest || 1), 1)}%` });
  return el("span.weight", {}, el("span.track", {}, bar), el("span", {}, percent(weight)));
}

function portfolioModelsSection() {
  if (!run.models.length) return null;
  const [rows, folding] = mainFirst(
    run.models.toSorted(comparing((row) => row.by_reserve, -1)),
    (minor) => ({
      by_reserve: sum(minor, (row) => row.by_reserve),
      weight: sum(minor, (row) => row.weight),
    }),
  );
  const columns = [
    label("Model", "model", modelName),
    figure("Weight, by reserve", "by_reserve", (weight) => weightBar(weight, rows[0].by_reserve)),
    figure("Average weight", "weight", percent),
    figure("Segments fitted", "fitted", count),
    figure("Segments declined", (row) => row.declined || null, count),
    prose("Commonest reason for declining", "reason"),
  ];
  return section(
    "models",
    "Models",
    "Models in the blend",
    table("models", columns, rows, folding),
    remark(
      "Each segment has its own weights. The first average counts each by the size of its reserve.",
    ),
  );
}

export function modelsSection(scope) {
  if (scope.isPortfolio) return portfolioModelsSection();
  if (scope.isSplit) return null;
  return section(
    "models",
    "Models",
    "Models and their blend",
    scope.tables.weights.some((row) => row.weight > 0) && [
      comparisonPanel(scope),
      sideBySide(weightsPanel(scope), recordPanel(scope), originWeightsPanel(scope)),
    ],
    remarksPanel("declined", "Models that declined", "Reason", scope.tables.declined),
    remarksPanel("notes", "Remarks on the fits", "Remark", [
      ...scope.tables.weights
        .filter((row) => row.note)
        .map((row) => ({ ...row, message: row.note })),
      ...scope.tables.notes,
    ]),
  );
}

export const heaviestFirst = ({ tables }) =>
  tables.weights.toSorted(comparing((row) => row.weight, -1));

function comparisonPanel(scope) {
  const totals = scope.tables.reserves.filter((row) => row.origin === null);
  const byName = new Map(totals.map((row) => [row.model, row]));
  const [rows, folding] = mainFirst(
    heaviestFirst(scope).map((row) => ({ ...row, ...byName.get(row.model) })),
    (minor) => {
      const weight = sum(minor, (row) => row.weight);
      return { weight, mean: weight ? sum(minor, (row) => row.weight * row.mean) / weight : null };
    },
  );
  const blend = { ...byName.get("blend"), weight: 1 };
  const { weighting } = scope.calendar;

  // One wild model must not squeeze the others into a point.
  const reach = 1.5 * (blend.p95 - blend.p05 || Math.abs(blend.mean) || 1);
  const ends = totals.flatMap((row) => [row.p05, row.mean, row.p95]);
  const low = Math.max(Math.min(...ends), Math.min(blend.p05, blend.mean) - reach);
  const high = Math.min(Math.max(...ends), Math.max(blend.p95, blend.mean) + reach);
  const frame = { width: 440, marginTop: 0, marginLeft: 20, marginRight: 20 };
  const x = { domain: [low, high], clamp: true, label: null, tickFormat: short, ticks: 5 };

  function range(row) {
    const [light, dark] =
      row === blend ? [BLUE, INK] : row.weight > 0 ? [LIGHT_BLUE, BLUE] : [PALE, GREY];
    const offScale = (row.mean > high && "▶") || (row.mean < low && "◀");
    return chart(`Range of ${titleOf(row.model)}`, {
      ...frame,
      height: row === blend ? 46 : 26,
      marginBottom: row === blend ? 20 : 0,
      x: { ...x, axis: row === blend ? "bottom" : null, tickSize: 3 },
      marks: [
        Plot.ruleX([blend.mean], { stroke: GREY, strokeDasharray: "2 2" }),
        Plot.ruleY([row], { y: null, x1: "p05", x2: "p95", stroke: light, strokeWidth: 2 }),
        Plot.ruleY([row], { y: null, x1: "p25", x2: "p75", stroke: light, strokeWidth: 10 }),
        offScale
          ? Plot.text([row], { x: "mean", text: () => offScale, fill: dark })
          : Plot.dot([row], { x: "mean", r: 4, fill: dark, stroke: "white", strokeWidth: 1 }),
      ],
    });
  }

  const columns = [
    label("Model", "model", (name, row) => (row === blend ? "Blend" : modelName(name))),
    figure("Weight", "weight", (weight, row) =>
      row === blend ? percent(1) : weightBar(weight, rows[0].weight),
    ),
    figure("Reserve", "mean", scope.amount),
    figure("Standard error", "sd", scope.amount),
    {
      ...figure("Mean, middle half and 90% range", (row) => (row.sd == null ? null : row), range),
      style: "graphic",
    },
  ];
  return el(
    "div.panel",
    {},
    table("models", columns, rows, { total: blend, ...folding }),
    remark(
      weighting === "starting"
        ? "The models keep their starting weights"
        : `Weighting rule: ${words(weighting).toLowerCase()}`,
      weighting in RULES
        ? `, which moves set starting weights towards ${RULES[weighting]}. `
        : ". ",
      "The last section says what each model does. ",
      ends.some((end) => end < low || end > high) &&
        "Ranges that reach the edge are cut off there.",
    ),
  );
}

const remarksPanel = (name, title, heading, rows) =>
  rows.length > 0 && panel(title, null, remarksTable(name, "Model", heading, rows));

/** Models that say the same things share a row. */
export function remarksTable(name, subject, heading, rows) {
  const byMessage = [...groupBy(rows, (row) => row.message)];
  const groups = [
    ...groupBy(byMessage, ([, same]) => same.map((row) => titleOf(row.model)).join("; ")),
  ];
  const columns = [
    { ...prose(subject, ([models]) => models), style: "words narrow" },
    prose(heading, ([, messages]) => messages.map(([message]) => message).join("\n")),
  ];
  return table(name, columns, groups, { limit: 5 });
}
