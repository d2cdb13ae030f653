// Tables with origins down and ages across.

import { el, remark } from "./elements.js";
import { ascending, groupBy } from "./rows.js";

const PAGE_CHARACTERS = 144;
export const PRINTED_AGES = 48;

/** One measure's cumulative values: a row for each origin, with a place for each age. */
export function layOut(cells, measure) {
  const ages = ascending(cells.map((cell) => cell.development));
  const rows = [...groupBy(cells, (cell) => cell.origin)].map(([origin, own]) => {
    const byAge = new Map(own.map((cell) => [cell.development, cell[measure]]));
    return { origin, values: ages.map((age) => byAge.get(age)) };
  });
  return { ages, rows };
}

/** The columns `from` to `to` of lines that have a `name`, `texts` and optionally `styles`. */
export function gridBlock(headings, lines, footer, from = 0, to = headings.length) {
  const row = ({ name, texts, styles, look = "" }) => {
    const cell = (_, i) => el("td", styles?.[from + i], texts[from + i]);
    return el(
      "tr",
      { className: look },
      el("th.label", { scope: "row" }, name),
      headings.slice(from, to).map(cell),
    );
  };
  const titles = headings.slice(from, to).map((text) => el("th", { scope: "col" }, text));
  const filled = lines.filter(({ texts }) => texts.slice(from, to).some(Boolean));
  return el(
    "table.grid",
    {},
    el("thead", {}, el("tr", {}, el("th.label", {}, "Origin"), titles)),
    el("tbody", {}, filled.map(row)),
    el("tfoot", {}, footer.map(row)),
  );
}

/** A table that is wider than the page scrolls on screen, and is printed in blocks. */
export function gridTable(name, headings, lines, footer = []) {
  const whole = gridBlock(headings, lines, footer);
  whole.dataset.table = name;
  const texts = [headings, ...lines.map((line) => line.texts)].flat();
  const longest = texts.reduce((most, text) => Math.max(most, text.length), 0);
  const across = Math.floor(PAGE_CHARACTERS / (longest + 1));
  if (headings.length <= across) return el("div.scroll", {}, whole);
  const starts = [...headings.keys()].filter((i) => i % across === 0);
  const huge = headings.length > PRINTED_AGES;
  const printed = huge
    ? remark("This table is too large to print. The triangles and factors are in report.xlsx.")
    : starts.map((from) => gridBlock(headings, lines, footer, from, from + across));
  const frame = huge ? "div.scroll.large.huge" : "div.scroll.large";
  return [el(frame, {}, whole), el("div.print-only", {}, printed)];
}

/** Of cells that have an `origin`, a `development` and this `measure`. */
export function triangleTable(name, cells, measure, { originName, show }) {
  const { ages, rows } = layOut(cells, measure);
  const lines = rows.map(({ origin, values }) => ({
    name: originName(origin),
    texts: values.map((value) => (value === undefined ? "" : show(value))),
  }));
  return gridTable(name, ages.map(String), lines);
}
