// A segment's reserve by origin period.

import { amountAxis, chart, INK, legend, MID_BLUE, PALE } from "./kit/charts.js";
import { panel, remark, section, sideBySide } from "./kit/elements.js";
import { percent } from "./kit/format.js";
import { lossRatioChart, originAxis, rangeChart } from "./kit/ranges.js";
import {
  figure,
  latestFirstIfMany,
  originColumn,
  rangeColumns,
  reserveColumns,
  table,
} from "./kit/tables.js";

export function originsSection(scope) {
  const { tables, totals, amount } = scope;
  if (!tables.ultimates.length) return null;
  const published = tables.reserves.filter((r) => r.model === (totals.picked ? "pick" : "blend"));
  const ranges = new Map(published.map(({ origin, p05, p95 }) => [origin, { p05, p95 }]));
  const rows = tables.ultimates.map((row) => ({ ...row, ...ranges.get(row.origin) }));
  const columns = [
    originColumn(scope.origin),
    reserveColumns(amount),
    figure("Standard error", "sd", amount),
    rangeColumns(amount),
    figure("Ultimate", "ultimate", amount),
    figure("Loss ratio", "loss_ratio", percent),
  ];
  return section(
    "origins",
    "Origins",
    scope.isReserved ? "Reserves by origin" : "By origin",
    table("origins", columns, latestFirstIfMany(rows), { total: totals }),
    lateHistoryRemark(scope),
    scope.isReserved && sideBySide(ultimatePanel(scope, rows), rangePanel(scope, rows)),
  );
}

export function lateHistoryRemark({ tables, origin }) {
  const latest = new Map(tables.triangles.map((cell) => [cell.origin, cell]));
  const partial = [...latest.values()].filter((c) => c.paid == null && c.recorded_paid != null);
  return (
    partial.length > 0 &&
    remark(
      `The ledger lacks the early payments of origins up to ${origin(partial.at(-1).origin)}, `,
      "so their paid, ultimates and loss ratios are too low.",
    )
  );
}

function ultimatePanel(scope, rows) {
  const range = { x: "origin", y1: (r) => r.paid + r.p05, y2: (r) => r.paid + r.p95 };
  return panel(
    "Paid and ultimate",
    null,
    legend(["Paid", PALE], ["Reserve", MID_BLUE], scope.hasRange && ["90% range", INK, "line"]),
    chart("Paid and reserve by origin", {
      x: originAxis(rows, scope.origin),
      y: amountAxis,
      marks: [
        Plot.barY(rows, { x: "origin", y: "paid", fill: PALE }),
        Plot.barY(rows, { x: "origin", y1: "paid", y2: "ultimate", fill: MID_BLUE }),
        Plot.ruleX(scope.hasRange ? rows : [], {
          ...range,
          stroke: INK,
          strokeWidth: rows.length > 40 ? 0.5 : 1.2,
        }),
      ],
    }),
  );
}

/** Loss ratios where there is premium, and otherwise reserves. */
function rangePanel(scope, rows) {
  const names = scope.totals.picked ? ["Pick", "90% range"] : null;
  const options = { originName: scope.origin, names };
  const plus = (row, reserve) => (reserve == null ? null : row.paid + reserve);
  const ultimates = rows.map((row) => ({
    origin: row.origin,
    premium: row.earned_premium,
    value: row.ultimate,
    low: plus(row, row.p05),
    high: plus(row, row.p95),
  }));
  const ratios = lossRatioChart(ultimates, options);
  if (ratios) return panel("Ultimate loss ratio", null, ratios);
  const reserves = rows.map((r) => ({ ...r, value: r.reserve, low: r.p05, high: r.p95 }));
  return panel("Reserve", null, rangeChart("Reserve by origin", reserves, options));
}
