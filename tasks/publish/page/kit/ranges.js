// Charts of an estimate and its range by origin.

import {
  amountAxis,
  BLUE,
  chart,
  GREY,
  LIGHT_BLUE,
  legend,
  ORANGE,
  periodAxis,
  SERIES,
} from "./charts.js";
import { level } from "./format.js";
import { ascending } from "./rows.js";

export const originAxis = (rows, originName) =>
  periodAxis(ascending(rows.map((row) => row.origin)), originName, "Origin");

/**
 * Rows have an `origin`, a `value` and its range `low` to `high`. `series` are drawn as lines, each
 * with a `name` and `values` by origin. `names` are those of the value and of the range.
 * `y` and `frame` are further options for the axis and the chart.
 */
export function rangeChart(description, rows, { originName, y, series = [], names, frame }) {
  const many = rows.length > 40;
  const [value, range] = names ?? ["Best estimate", "90% range"];
  const ranged = rows.filter((row) => row.low != null);
  const colours = [ORANGE, ...SERIES.slice(2), GREY];
  const line = ({ values }, i) =>
    Plot.lineY(rows, {
      x: "origin",
      y: (row) => values.get(row.origin),
      stroke: colours[i],
      strokeWidth: 1.2,
    });
  return [
    legend(
      [value, BLUE, "dot"],
      ranged.length > 0 && [range, LIGHT_BLUE],
      ...series.map(({ name }, i) => [name, colours[i], "line"]),
    ),
    chart(description, {
      ...frame,
      x: originAxis(rows, originName),
      y: { ...amountAxis, zero: true, ...y },
      marks: [
        Plot.ruleX(ranged, {
          x: "origin",
          y1: "low",
          y2: "high",
          stroke: LIGHT_BLUE,
          strokeWidth: many ? 2 : 7,
        }),
        ...series.map(line),
        Plot.dot(rows, { x: "origin", y: "value", fill: BLUE, r: many ? 1.5 : 4 }),
      ],
    }),
  ];
}

/** As `rangeChart`, given ultimates and each row's `premium`. Null if no origin has any. */
export function lossRatioChart(ultimates, { series = [], ...options }) {
  const priced = ultimates.filter((row) => row.premium > 0 && row.value != null);
  if (!priced.length) return null;
  const over = ({ premium }, amount) => (amount == null ? null : amount / premium);
  const rows = priced.map((row) => ({
    origin: row.origin,
    ...Object.fromEntries(["value", "low", "high"].map((key) => [key, over(row, row[key])])),
  }));
  const ratios = series.map(({ name, values }) => ({
    name,
    values: new Map(priced.map((row) => [row.origin, over(row, values.get(row.origin))])),
  }));
  const y = { tickFormat: level, ...options.y };
  return rangeChart("Ultimate loss ratio", rows, { ...options, series: ratios, y });
}
