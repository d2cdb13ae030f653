// The triangle, and its link ratios as a heat map.

const MEASURES = {
  Paid: "paid",
  Incurred: "incurred",
  "Claims reported": "reported_count",
  "Claims closed": "closed_count",
};
const PAGE_CHARACTERS = 144;
const PRINTED_AGES = 48;

/** One measure's cumulative values: a row for each origin, with a place for each age. */
function layOut(cells, measure) {
  const ages = ascending(cells.map((cell) => cell.development));
  const rows = [...groupBy(cells, (cell) => cell.origin)].map(([origin, own]) => {
    const byAge = new Map(own.map((cell) => [cell.development, cell[measure]]));
    return { origin, values: ages.map((age) => byAge.get(age)) };
  });
  return { ages, rows };
}

/** The columns `from` to `to` of lines that have a `name`, `texts` and optionally `styles`. */
function gridBlock(headings, lines, footer, from = 0, to = headings.length) {
  const row = ({ name, texts, styles }) => {
    const cell = (_, i) => el("td", styles?.[from + i], texts[from + i]);
    return el("tr", {}, el("th.label", { scope: "row" }, name), headings.slice(from, to).map(cell));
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
function gridTable(name, headings, lines, footer = []) {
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

function trianglePanels(scope) {
  const cells = scope.tables.triangles;
  const known = Object.keys(MEASURES).filter((name) =>
    cells.some((cell) => cell[MEASURES[name]] != null),
  );
  function panels(name) {
    const triangle = layOut(cells, MEASURES[name]);
    const parts = [cumulativePanel(scope, name, triangle), linkRatioPanel(scope, name, triangle)];
    // Paper has no switch, and many of the models rest on incurred.
    const both = name === "Paid" && known.includes("Incurred");
    const printable = triangle.ages.length <= PRINTED_AGES;
    return [parts, both && printable && el("div.print-only", {}, panels("Incurred"))];
  }
  return switchable("Triangle of", known.length ? known : ["Paid"], panels);
}

function cumulativePanel(scope, name, { ages, rows }) {
  const show = name.startsWith("Claims") ? count : scope.amount;
  const lines = rows.map(({ origin, values }) => ({
    name: scope.origin(origin),
    texts: values.map((value) => (value === undefined ? "" : show(value))),
  }));
  const caption = "Cumulative, by age in months.";
  return panel(name, caption, gridTable(`${MEASURES[name]}_triangle`, ages.map(String), lines));
}

/** Each origin's ratio from one age to the next, and how far it lies from their weighted average. */
function links(rows, from) {
  const pairs = rows.map(({ values }) => [values[from], values[from + 1]]);
  const valid = ([start, end]) => start > 0 && end != null;
  const usable = pairs.filter(valid);
  // As in the chain ladder, growth from nothing has no ratio of its own but counts in the average.
  const known = pairs.filter(([start, end]) => start != null && end != null);
  const average = sum(known, ([, end]) => end) / sum(known, ([start]) => start);
  const spread = Math.sqrt(
    sum(usable, ([start, end]) => (end / start - average) ** 2) / usable.length,
  );
  const cells = pairs.map((pair) => {
    if (!valid(pair)) return { text: pair[1] === undefined ? "" : NONE };
    const ratio = pair[1] / pair[0];
    return { text: factor(ratio), colour: heat(spread > 5e-4 ? (ratio - average) / spread : 0) };
  });
  return { average, cells };
}

function heat(deviations) {
  const strength = Math.min(Math.abs(deviations) / 2.5, 1) * 0.55;
  return `rgba(${deviations > 0 ? "224, 123, 40" : "52, 125, 190"}, ${strength.toFixed(2)})`;
}

function linkRatioPanel(scope, name, { ages, rows }) {
  if (ages.length < 2) return null;
  const starts = ages.slice(0, -1);
  const columns = starts.map((_, from) => links(rows, from));
  const headings = starts.map((age, from) => `${age}–${ages[from + 1]}`);
  const leftOut = name.startsWith("Claims") ? [] : scope.tables.excluded_links;
  const excluded = new Set(leftOut.map((link) => `${link.origin} ${link.development}`));
  const style = (origin, from, { colour }) => ({
    ...(colour && { style: `background: ${colour}` }),
    ...(excluded.has(`${origin} ${starts[from]}`) && { className: "excluded" }),
  });
  const lines = rows
    .map(({ origin }, i) => ({
      name: scope.origin(origin),
      texts: columns.map(({ cells }) => cells[i].text),
      colours: columns.map(({ cells }) => cells[i].colour),
      styles: columns.map(({ cells }, from) => style(origin, from, cells[i])),
    }))
    .filter((line) => line.texts.some(Boolean));

  let footer = [{ name: "Weighted average", texts: columns.map(({ average }) => factor(average)) }];
  const { factors } = scope.tables;
  if (name === "Paid" && factors.length) {
    const byAge = new Map(factors.map((row) => [row.development, row]));
    const tail = factors.some((row) => row.to_development === null && row.factor !== 1);
    if (tail) headings.push("Tail");
    const published = (name, key) => ({
      name,
      texts: (tail ? ages : starts).map((age) => factor(byAge.get(age)?.[key])),
    });
    const selected =
      tail || factors.some((row) => row.all_data != null && row.factor !== row.all_data);
    footer = present([
      published("Weighted average", "all_data"),
      selected && published("After selections", "factor"),
      published("To ultimate", "to_ultimate"),
    ]);
  }
  return panel(
    `Link ratios: ${name.toLowerCase()}`,
    "The rows at the foot are the chain ladder’s, not the blend’s." +
      (excluded.size ? " Selections exclude the ratios that are struck out." : ""),
    legend(["Below the average for the age", heat(-2)], ["Above it", heat(2)]),
    starts.length > 18 && heatChart(lines, starts),
    gridTable(`${MEASURES[name]}_link_ratios`, headings, lines, footer),
  );
}

/** The whole of a heat map that is too large to take in as a table. */
function heatChart(lines, ages) {
  const cells = lines.flatMap(({ name, colours }) =>
    colours.map((fill, i) => fill && { name, age: ages[i], fill }),
  );
  const origins = lines.map((line) => line.name);
  return chart("Heat map of link ratios", {
    width: 1080,
    height: Math.min(16 * origins.length + 52, 420),
    marginLeft: 70,
    x: { ...periodAxis(ages, String, "Age in months", 700), padding: 0, round: false },
    y: { ...periodAxis(origins, String, null, 800), padding: 0, round: false },
    color: { type: "identity" },
    marks: [Plot.cell(present(cells), { x: "age", y: "name", fill: "fill" })],
  });
}
