// A segment's reserve by origin period.

function originsSection(scope) {
  const { tables, totals, amount } = scope;
  if (!tables.ultimates.length) return null;
  const blend = tables.reserves.filter((row) => row.model === "blend");
  const ranges = new Map(blend.map(({ origin, p05, p95 }) => [origin, { p05, p95 }]));
  const rows = tables.ultimates.map((row) => ({ ...row, ...ranges.get(row.origin) }));
  const columns = [
    originColumn(scope),
    reserveColumns(amount),
    figure("Standard error", "sd", amount),
    rangeColumns(amount),
    figure("Ultimate", "ultimate", amount),
    figure("Loss ratio", "loss_ratio", percent),
  ];
  return section(
    "origins",
    "Origins",
    "Reserves by origin",
    table("origins", columns, latestFirstIfMany(rows), { total: totals }),
    scope.isReserved &&
      sideBySide(
        ultimatePanel(scope, rows),
        lossRatioPanel(scope, rows) || reservePanel(scope, rows),
      ),
  );
}

const originColumn = (scope) =>
  label("Origin", (row) => (row.origin ? scope.origin(row.origin) : "Total"));

/** A long table is folded, and the newest origins are those that should stay in view. */
const latestFirstIfMany = (rows) => (rows.length > 18 ? rows.toReversed() : rows);

function originAxis(scope, rows) {
  return periodAxis(ascending(rows.map((row) => row.origin)), scope.origin, "Origin");
}

function ultimatePanel(scope, rows) {
  const range = { x: "origin", y1: (r) => r.paid + r.p05, y2: (r) => r.paid + r.p95 };
  return panel(
    "Paid and ultimate",
    null,
    legend(["Paid", PALE], ["Reserve", MID_BLUE], ["90% range", INK, "line"]),
    chart("Paid and reserve by origin", {
      x: originAxis(scope, rows),
      y: amountAxis,
      marks: [
        Plot.barY(rows, { x: "origin", y: "paid", fill: PALE }),
        Plot.barY(rows, { x: "origin", y1: "paid", y2: "ultimate", fill: MID_BLUE }),
        Plot.ruleX(rows, { ...range, stroke: INK, strokeWidth: rows.length > 40 ? 0.5 : 1.2 }),
      ],
    }),
  );
}

/** A best estimate with its 90% range for each origin; `scale` turns a reserve into its measure. */
function rangeChart(description, scope, rows, scale, y) {
  const at = (name) => (row) => scale(row[name], row);
  const many = rows.length > 40;
  return [
    legend(["Best estimate", BLUE, "dot"], ["90% range", LIGHT_BLUE]),
    chart(description, {
      x: originAxis(scope, rows),
      y: { ...amountAxis, zero: true, ...y },
      marks: [
        Plot.ruleX(rows, {
          x: "origin",
          y1: at("p05"),
          y2: at("p95"),
          stroke: LIGHT_BLUE,
          strokeWidth: many ? 2 : 7,
        }),
        Plot.dot(rows, { x: "origin", y: at("reserve"), fill: BLUE, r: many ? 1.5 : 4 }),
      ],
    }),
  ];
}

function lossRatioPanel(scope, all) {
  const rows = all.filter((row) => row.loss_ratio != null);
  const ratio = (reserve, row) => (row.paid + reserve) / row.earned_premium;
  const title = "Ultimate loss ratio";
  return (
    rows.length > 0 &&
    panel(title, null, rangeChart(title, scope, rows, ratio, { tickFormat: level }))
  );
}

const reservePanel = (scope, rows) =>
  panel(
    "Reserve",
    null,
    rangeChart("Reserve by origin", scope, rows, (reserve) => reserve),
  );
