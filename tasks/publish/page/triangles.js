// A segment's triangles, each with its link ratios.

import { el, panel, present, switchable } from "./kit/elements.js";
import { count } from "./kit/format.js";
import { PRINTED_AGES, triangleTable } from "./kit/grids.js";
import { linkRatioTable } from "./kit/link_ratios.js";
import { distinct } from "./kit/rows.js";

const MEASURES = {
  Paid: { column: "paid", basis: "paid" },
  Incurred: { column: "incurred", basis: "incurred" },
  "Claims reported": { column: "reported_count", basis: "counts" },
  "Claims closed": { column: "closed_count" },
};

export function trianglePanels(scope) {
  const cells = scope.tables.triangles;
  const known = Object.keys(MEASURES).filter((name) =>
    cells.some((cell) => cell[MEASURES[name].column] != null),
  );
  const ages = distinct(cells.map((cell) => cell.development)).length;
  function panels(name) {
    const parts = [cumulativePanel(scope, name), ages > 1 && linkRatioPanel(scope, name)];
    // Paper has no switch, and many of the models rest on incurred.
    const both = name === "Paid" && known.includes("Incurred") && ages <= PRINTED_AGES;
    return [parts, both && el("div.print-only", {}, panels("Incurred"))];
  }
  return switchable("Triangle of", known.length ? known : ["Paid"], panels);
}

function cumulativePanel({ tables, amount, origin }, name) {
  const { column } = MEASURES[name];
  const options = { originName: origin, show: name.startsWith("Claims") ? count : amount };
  const body = triangleTable(`${column}_triangle`, tables.triangles, column, options);
  return panel(name, "Cumulative, by age in months.", body);
}

/** A run from before there were patterns for each basis has only the paid factors. */
function patternOf({ patterns = [], left_out_links, factors, excluded_links }, basis) {
  const own = (rows) => rows.filter((row) => row.basis === basis);
  if (patterns.length) return { pattern: own(patterns), leftOut: own(left_out_links) };
  const pattern = factors.map(({ source, ...row }) => ({ ...row, volume: row.all_data }));
  const leftOut = excluded_links.map((link) => ({ ...link, cause: "excluded" }));
  return { paid: { pattern, leftOut }, incurred: { leftOut } }[basis] ?? {};
}

function linkRatioPanel({ tables, origin }, name) {
  const { column, basis } = MEASURES[name];
  const options = { originName: origin, ...patternOf(tables, basis) };
  const any = (cause) => options.leftOut?.some((link) => link.cause === cause);
  const caption = present([
    "The rows at the foot are the chain ladder’s, not the blend’s.",
    any("excluded") && "Selections exclude the ratios that are struck out.",
    any("older") && "Ratios in grey are older than the selected average reaches.",
  ]);
  return panel(
    `Link ratios: ${name.toLowerCase()}`,
    caption.join(" "),
    linkRatioTable(`${column}_link_ratios`, tables.triangles, column, options),
  );
}
