// Tables. A column has a heading, a `value` of each row, and `show` to turn that into content.

import { button, el, present } from "./elements.js";
import { count, NONE } from "./format.js";

const reader = (key) => (typeof key === "function" ? key : (row) => row[key]);

export const figure = (heading, key, show) => ({
  heading,
  value: reader(key),
  show,
  style: "number",
});
export const label = (heading, key, show = String) => ({
  ...figure(heading, key, show),
  style: "label",
});
export const prose = (heading, key, show = String) => ({
  ...figure(heading, key, show),
  style: "words",
});
export const strong = (column) => ({ ...column, style: `${column.style} strong` });

/** `originName` turns the date on which an origin starts into its label. */
export const originColumn = (originName) =>
  label("Origin", (row) => (row.origin ? originName(row.origin) : "Total"));

/** A long table is folded, and the newest origins are those that should stay in view. */
export const latestFirstIfMany = (rows) => (rows.length > 18 ? rows.toReversed() : rows);

export const reserveColumns = (amount) => [
  figure("Paid", "paid", amount),
  figure("Case reserves", "case_reserve", amount),
  figure("IBNR", "ibnr", amount),
  strong(figure("Reserve", "reserve", amount)),
];
export const rangeColumns = (amount) => [
  figure("5th percentile", "p05", amount),
  figure("95th percentile", "p95", amount),
];

function tableRow(columns, row, name = "tr") {
  const cells = columns.map(({ value, show, style }) => {
    const found = value(row);
    const blank = style.startsWith("number") ? NONE : "";
    return el("td", { className: style }, found == null ? blank : show(found, row));
  });
  return el(name, {}, cells);
}

/**
 * Columns that are empty throughout are left out. The screen shows `limit` rows until asked for
 * more; print has them all, unless the table is `brief`. Given an `order`, of a heading and a
 * sign, the reader can sort it. `rest` is a row that stands for the folded ones.
 */
export function table(name, allColumns, rows, { total, limit = 15, brief, order, rest } = {}) {
  const everything = total ? [...rows, total] : rows;
  const columns = present(allColumns).filter((c) => everything.some((r) => c.value(r) != null));
  const body = el("tbody");
  const offer = `Show all ${count(rows.length)} rows${total && !rest ? " that make up the total" : ""}`;
  const more = button("button.link.more", offer, () => {
    limit = Infinity;
    fill();
  });
  const cut =
    brief && el("p.remark.print-only", {}, `The first ${limit} of ${count(rows.length)} rows.`);
  const footnote = el("div", {}, more, cut);

  const headings = columns.map((column) => {
    const sort = () => {
      const first = column.style.startsWith("number") ? -1 : 1;
      order.sign = order.by === column.heading ? -order.sign : first;
      order.by = column.heading;
      fill();
    };
    const text = order ? button("button.sort", column.heading, sort) : column.heading;
    return el("th", { className: column.style, scope: "col" }, text);
  });

  function fill() {
    const key = columns.find((column) => column.heading === order?.by);
    const ordered = key ? [...rows].sort(comparing(key.value, order.sign)) : rows;
    const shown = rows.length > limit + (rest ? 1 : 3) ? limit : rows.length;
    body.replaceChildren(
      ...ordered.map((row, i) => tableRow(columns, row, i < shown ? "tr" : "tr.folded")),
      ...present([rest && shown < rows.length && tableRow(columns, rest, "tr.rest")]),
    );
    footnote.hidden = shown === rows.length;
    headings.forEach((heading, i) => {
      const direction = order?.sign > 0 ? "ascending" : "descending";
      heading.ariaSort = columns[i] === key ? direction : null;
    });
  }

  fill();
  const foot = total && el("tfoot", {}, tableRow(columns, total));
  const node = el("table", {}, el("thead", {}, el("tr", {}, headings)), body, foot);
  node.dataset.table = name;
  return el(brief ? "div.brief" : "div", {}, el("div.scroll", {}, node), footnote);
}

/** Blanks go last in either direction. */
export function comparing(value, sign) {
  return (first, second) => {
    const [a, b] = [value(first), value(second)];
    if (a == null || b == null) return (a == null) - (b == null);
    return sign * (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
  };
}
