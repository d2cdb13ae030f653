// One model's fit at a time: its method, residuals, statistics and parameters.

import { methodOf, titleOf } from "./data.js";
import { el, panel, remark, section, sideBySide, switchable } from "./kit/elements.js";
import { capitalised, count, numberFormat } from "./kit/format.js";
import { figure, prose, table } from "./kit/tables.js";
import { heaviestFirst } from "./models.js";
import { residualsPanel } from "./residuals.js";

export const significant = numberFormat({ maximumSignificantDigits: 5 });
const scientific = numberFormat({ notation: "scientific", maximumSignificantDigits: 3 });

/** Parameters come in every size, from amounts to variances of logarithms. */
function estimate(value) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-5)) return scientific(value);
  return size >= 1e4 ? count(value) : significant(value);
}

export function fitsSection(scope) {
  const models = heaviestFirst(scope).map((row) => row.model);
  return (
    models.length > 0 &&
    section(
      "fits",
      "Fits",
      "Each model’s fit",
      switchable("Model", models, (model) => fitPanels(scope, model), titleOf),
    )
  );
}

function fitPanels(scope, model) {
  const [residuals, statistics, parameters] = ["residuals", "statistics", "parameters"].map(
    (name) => scope.tables[name].filter((row) => row.model === model),
  );
  const listing = (name, caption, columns, rows) =>
    rows.length > 0 &&
    panel(capitalised(name), caption, table(name, columns, rows, { limit: 8, brief: true }));
  return [
    remark(el("code", {}, model), ": ", methodOf(model)),
    residuals.length > 0 && residualsPanel(scope, residuals),
    sideBySide(
      listing(
        "parameters",
        "In the model’s own notation.",
        [
          prose("Parameter", "parameter", (name) => name.replace(/\d{4}-\d\d-01/, scope.origin)),
          figure("Estimate", "value", estimate),
          figure("Standard error", "standard_error", estimate),
        ],
        parameters,
      ),
      listing(
        "statistics",
        "Before any tail. An AIC compares only with those of the same family of models.",
        [prose("Statistic", "statistic"), figure("Value", "value", estimate)],
        statistics,
      ),
    ),
  ];
}
