// The weights over time and by origin, and the record that they rest on.

import { titleOf } from "./data.js";
import {
  amountAxis,
  BLUE,
  chart,
  INK,
  LIGHT_BLUE,
  legend,
  PALE,
  periodAxis,
  SERIES,
} from "./kit/charts.js";
import { emptyState, panel, remark } from "./kit/elements.js";
import { counted, level, monthLabel, monthNumber, percent } from "./kit/format.js";
import { originAxis } from "./kit/ranges.js";
import { ascending, groupBy, sum } from "./kit/rows.js";
import { heaviestFirst } from "./models.js";

const OTHERS = "Other models";

function diagonalAxis(scores) {
  const dates = ascending(scores.map((row) => row.diagonal));
  return periodAxis(dates, (iso) => monthLabel(monthNumber(iso)), "Diagonal");
}

export function weightsPanel(scope) {
  const { scores } = scope.tables;
  const title = "Weights over time";
  if (!scores.length) return panel(title, null, emptyState("No past diagonal was scored."));
  const caption = "Each model’s weight once that diagonal was known.";
  return panel(
    title,
    caption,
    weightsChart(scope, title, scores, "diagonal", diagonalAxis(scores)),
  );
}

export function originWeightsPanel(scope) {
  const rows = scope.tables.origin_weights;
  const spread = (own) =>
    Math.max(...own.map((r) => r.weight)) - Math.min(...own.map((r) => r.weight));
  if (![...groupBy(rows, (row) => row.model).values()].some((own) => spread(own) > 0.01))
    return null;
  const title = "Weights by origin";
  const caption = "These make the blend. The table above gives each model’s weight overall.";
  return panel(
    title,
    caption,
    weightsChart(scope, title, rows, "origin", originAxis(rows, scope.origin)),
  );
}

/** A stacked bar for each value of `key`, with the heaviest models named. */
function weightsChart(scope, title, weights, key, x) {
  const named = heaviestFirst(scope)
    .slice(0, SERIES.length)
    .filter((row) => row.weight > 0)
    .map((row) => row.model);
  const colour = (model) => SERIES[named.indexOf(model)] ?? PALE;
  const rows = [...groupBy(weights, (row) => row[key])].flatMap(([place, own]) => {
    const parts = groupBy(own, (row) => (named.includes(row.model) ? row.model : OTHERS));
    const weight = (model) => sum(parts.get(model) ?? [], (row) => row.weight);
    return [...named, OTHERS].map((model) => ({ place, model, weight: weight(model) }));
  });
  const others = rows.some((row) => row.model === OTHERS && row.weight > 0);
  return [
    chart(title, {
      x,
      y: { ...amountAxis, tickFormat: level, domain: [0, 1] },
      marks: [
        Plot.barY(rows, {
          x: "place",
          y: "weight",
          fill: (row) => colour(row.model),
          stroke: "white",
          strokeWidth: 0.5,
          title: (row) => `${titleOf(row.model)}: ${percent(row.weight)}`,
        }),
      ],
    }),
    legend(...named.map((model) => [titleOf(model), colour(model)]), others && [OTHERS, PALE]),
  ];
}

export function recordPanel(scope) {
  const used = new Set(
    scope.tables.weights.filter((row) => row.weight > 0).map((row) => row.model),
  );
  const rows = scope.tables.scores.filter((row) => row.expected != null && used.has(row.model));
  if (!rows.length) return null;
  const actuals = [...groupBy(rows, (row) => row.diagonal).values()].map(([first]) => first);
  const ceiling = 3 * Math.max(...actuals.map((row) => Math.abs(row.actual))) || Infinity;
  const shown = rows.filter((row) => Math.abs(row.expected) <= ceiling);
  const title = (row) => `${titleOf(row.model)}: ${scope.amount(row.expected)}`;
  return panel(
    "Actual against expected in the past",
    "Payments on each diagonal, and the models’ forecasts from the data before it.",
    chart("Past payments and their forecasts", {
      x: diagonalAxis(rows),
      y: { ...amountAxis, zero: true, nice: true },
      marks: [
        Plot.dot(shown, {
          x: "diagonal",
          y: "expected",
          fill: BLUE,
          fillOpacity: 0.3,
          r: 4,
          title,
        }),
        Plot.tickY(actuals, { x: "diagonal", y: "actual", stroke: INK, strokeWidth: 2 }),
      ],
    }),
    legend(["Actual", INK, "line"], ["A model’s forecast", LIGHT_BLUE, "dot"]),
    shown.length < rows.length &&
      remark(`Off the scale: ${counted(rows.length - shown.length, "forecast")}.`),
  );
}
