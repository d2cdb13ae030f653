// One model's standardised residuals, by origin, age and calendar period, and against the normal.

import { amountAxis, BLUE, chart, GREY, ORANGE, periodAxis, titled } from "./kit/charts.js";
import { el, panel } from "./kit/elements.js";
import { monthNumber, periodEnding, short } from "./kit/format.js";
import { ascending, groupBy, sum } from "./kit/rows.js";
import { comparing } from "./kit/tables.js";

/** Abramowitz and Stegun, 26.2.23: within 0.0005. */
function normalQuantile(p) {
  const t = Math.sqrt(-2 * Math.log(Math.min(p, 1 - p)));
  const top = 2.515517 + t * (0.802853 + t * 0.010328);
  const bottom = 1 + t * (1.432788 + t * (0.189269 + t * 0.001308));
  return Math.sign(p - 0.5) * (t - top / bottom);
}

export function residualsPanel(scope, rows) {
  return panel(
    "Residuals",
    "Standardised, they should scatter evenly about zero. The orange line is their average: a " +
      "trend or a step in it is something that the model misses.",
    residualCharts(scope, rows),
  );
}

function residualCharts(scope, rows) {
  const reach = rows.reduce((most, row) => Math.max(most, Math.abs(row.residual)), 3);
  const frame = {
    width: 260,
    height: 210,
    marginLeft: 30,
    marginRight: 16,
    y: { ...amountAxis, domain: [-reach, reach] },
  };
  const dots = {
    y: "residual",
    fill: BLUE,
    ...(rows.length > 500 ? { r: 1, fillOpacity: 0.25 } : { r: 2.5, fillOpacity: 0.5 }),
  };

  function against(title, x, show) {
    const groups = groupBy(rows, x);
    const places = ascending([...groups.keys()]);
    const mean = (place) =>
      sum(groups.get(place), (row) => row.residual) / groups.get(place).length;
    return chart(`Residuals by ${title.toLowerCase()}`, {
      ...frame,
      x: { ...periodAxis(places, show, title, 214), round: false },
      marks: [
        Plot.ruleY([0], { stroke: GREY }),
        Plot.dot(rows, { x, ...dots }),
        Plot.lineY(places, { x: (place) => place, y: mean, stroke: ORANGE }),
      ],
    });
  }

  const ordered = rows.toSorted(comparing((row) => row.residual, 1));
  const limit = Math.max(normalQuantile(1 - 0.5 / rows.length), 2);
  const quantiles = chart("Q-Q plot of the residuals", {
    ...frame,
    x: { ...titled("Normal quantile (Q-Q plot)"), tickFormat: short, ticks: 5, tickSize: 0 },
    marks: [
      Plot.lineY([-limit, limit], { x: (z) => z, y: (z) => z, stroke: GREY, clip: true }),
      Plot.dot(ordered, { x: (_, i) => normalQuantile((i + 0.5) / rows.length), ...dots }),
    ],
  });
  return el(
    "div.multiples",
    {},
    against("Origin", (row) => row.origin, scope.origin),
    against("Age in months", (row) => row.development, String),
    against(
      "Calendar period",
      (row) => monthNumber(row.origin) + row.development - 1,
      (end) => periodEnding(end, scope.calendar.step_months),
    ),
    quantiles,
  );
}
