// Percentiles, the risk adjustment, one-year risk and cash flows.

import { whatIfPanel } from "./book.js";
import { bases, run } from "./data.js";
import { amountAxis, chart, INK, LIGHT_BLUE, legend, periodAxis } from "./kit/charts.js";
import { el, facts, panel, remark, section, sideBySide } from "./kit/elements.js";
import { counted, level, monthLabel, monthNumber, wholePercent } from "./kit/format.js";
import { figure, label, rangeColumns, strong, table } from "./kit/tables.js";

export function riskSection(scope) {
  return (
    scope.isReserved &&
    (scope.hasRange || scope.tables.cash_flows.length > 0) &&
    section(
      "risk",
      "Risk",
      "Risk and cash flows",
      scope.hasRange && sideBySide(percentilesPanel(scope), capitalPanel(scope)),
      scope.hasRange && sourcesPanel(scope),
      cashFlowPanel(scope),
      whatIfPanel(scope),
    )
  );
}

function percentilesPanel({ tables, totals, amount, signed }) {
  const columns = [
    label("Probability", "level", level),
    strong(figure("Reserve", "reserve", amount)),
    figure(
      totals.picked ? "Over the pick" : "Over best estimate",
      (row) => row.reserve - totals.reserve,
      signed,
    ),
    figure("Tail value at risk", "tvar", amount),
  ];
  const caption =
    `From ${counted(run.manifest.settings.simulations, "simulation")}: the undiscounted reserve ` +
    "that is enough with each probability, and the mean of the outcomes beyond it.";
  return panel("Percentiles", caption, table("percentiles", columns, tables.percentiles));
}

function sourcesPanel({ calendar, totals }) {
  if (!(totals.model_risk > 0)) return null;
  const size = calendar?.model_risk_cv;
  return panel(
    "Where the error comes from",
    "Shares of the variance of the reserve. Model risk is what no triangle shows, such as a " +
      "change in inflation, law or claims handling." +
      (size ? ` It is set at ${level(size)} of the blend’s reserve.` : ""),
    facts([
      ["Each model’s own error", wholePercent(1 - totals.disagreement - totals.model_risk)],
      ["Disagreement between models", wholePercent(totals.disagreement)],
      ["Model risk", wholePercent(totals.model_risk)],
    ]),
  );
}

function capitalPanel({ tables, totals, amount }) {
  const [adjustment] = tables.risk_adjustment;
  const [year] = tables.one_year;
  return el(
    "div",
    {},
    adjustment &&
      panel(
        "IFRS 17 risk adjustment",
        "By the confidence level method.",
        facts([
          [
            `Best estimate, ${totals.present_value == null ? "un" : ""}discounted`,
            amount(adjustment.best_estimate),
          ],
          [
            `Risk adjustment at ${level(adjustment.confidence)} confidence`,
            amount(adjustment.risk_adjustment),
          ],
        ]),
        adjustment.risk_adjustment === 0 &&
          remark("It is nil because that percentile is not above the best estimate."),
      ),
    year &&
      panel(
        "One-year reserve risk",
        `${bases.one_year_method}.`,
        facts([
          [`One-year loss at ${level(year.level)}`, amount(year.loss)],
          ["Its standard deviation", amount(year.sd)],
          ["Merz-Wüthrich standard error (paid chain ladder)", amount(year.merz_wuthrich)],
        ]),
        remark(year.note),
      ),
  );
}

function cashFlowPanel({ tables, totals, amount }) {
  let paid = 0;
  const rows = tables.cash_flows.map((row) => ({ ...row, toDate: (paid += row.mean) }));
  if (!rows.length) return null;
  const ending = (iso) => monthLabel(monthNumber(iso));
  const columns = [
    label("Period to", (row) => (row.period_end ? ending(row.period_end) : "Total")),
    strong(figure("Expected", "mean", amount)),
    totals.reserve > 0 &&
      figure("Paid by then", "toDate", (sum) => wholePercent(sum / totals.reserve)),
    rangeColumns(amount),
    figure("Present value", "present_value", amount),
  ];
  const total = { mean: totals.reserve, present_value: totals.present_value };
  const x = "period_end";
  const ranged = rows.some((row) => row.p05 != null);
  const bars = chart("Expected payments by period", {
    height: 260,
    x: {
      ...periodAxis(
        rows.map((row) => row[x]),
        ending,
        "Period to",
      ),
      round: false,
    },
    y: amountAxis,
    marks: [
      Plot.barY(rows, { x, y: "mean", fill: LIGHT_BLUE }),
      Plot.ruleX(rows, {
        x,
        y1: "p05",
        y2: "p95",
        stroke: INK,
        strokeWidth: rows.length > 40 ? 0.5 : 1.2,
      }),
    ],
  });
  const key = legend(["Expected", LIGHT_BLUE], ranged && ["90% range", INK, "line"]);
  return panel(
    "Future payments",
    totals.present_value != null && `Discounting: ${bases.discounting}.`,
    sideBySide(
      table("cash_flows", columns, rows, { total, limit: 10, brief: true }),
      el("div", {}, key, bars),
    ),
  );
}
