// Link ratios as a heat map, with their averages and the selected factors under them.

import { chart, legend, periodAxis } from "./charts.js";
import { clickable, present } from "./elements.js";
import { factor, NONE, wholePercent } from "./format.js";
import { gridTable, layOut } from "./grids.js";
import { indexBy, sum } from "./rows.js";

export const AVERAGES = {
  volume: "Weighted average",
  volume_5: "Weighted, latest 5",
  volume_3: "Weighted, latest 3",
  simple: "Simple average",
  simple_5: "Simple, latest 5",
  simple_3: "Simple, latest 3",
  medial: "Medial average",
  medial_5: "Medial, latest 5",
};
export const SOURCES = { volume: "weighted", no_data: "no data", inverse_power: "inv. power" };

/** Each origin's ratio from one age to the next, and how far it lies from their weighted average. */
export function links(rows, from) {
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

/**
 * `pattern` and `leftOut` are the rows of one basis in the tables `patterns` and `left_out_links`.
 * Without a pattern, only the weighted average is shown. If given, `onRatio(origin, age)` and
 * `onAverage(name, age)` are called when such a cell is clicked, or chosen with the keyboard.
 */
export function linkRatioTable(name, cells, measure, options) {
  const { originName, pattern = [], leftOut = [], onRatio } = options;
  const { ages, rows } = layOut(cells, measure);
  const starts = ages.slice(0, -1);
  const columns = starts.map((_, from) => links(rows, from));
  const headings = starts.map((age, from) => `${age}–${ages[from + 1]}`);
  const causes = new Map(leftOut.map((link) => [`${link.origin} ${link.development}`, link.cause]));
  const style = (origin, age, { colour }) =>
    colour && {
      style: `background: ${colour}`,
      className: causes.get(`${origin} ${age}`) ?? "",
      ...clickable(onRatio, origin, age),
    };
  const lines = rows
    .map(({ origin }, i) => ({
      name: originName(origin),
      texts: columns.map(({ cells }) => cells[i].text),
      colours: columns.map(({ cells }) => cells[i].colour),
      styles: columns.map(({ cells }, from) => style(origin, starts[from], cells[i])),
    }))
    .filter((line) => line.texts.some(Boolean));

  const tail = pattern.some((row) => row.to_development === null && row.factor !== 1);
  if (tail) headings.push("Tail");
  const footer = pattern.length
    ? patternLines(pattern, tail ? ages : starts, options)
    : [{ name: AVERAGES.volume, texts: columns.map(({ average }) => factor(average)) }];
  return [
    legend(["Below the average for the age", heat(-2)], ["Above it", heat(2)]),
    starts.length > 18 && heatChart(lines, starts),
    gridTable(name, headings, lines, footer),
  ];
}

function patternLines(pattern, ages, { onAverage }) {
  const byAge = indexBy(pattern, "development");
  const rows = ages.map((age) => byAge.get(age) ?? {});
  const known = (key) => rows.some((row) => row[key] != null);
  const line = (name, key, show = factor) => ({
    name,
    texts: rows.map((row) => (row[key] == null ? "" : show(row[key], row))),
  });
  const chosen = (row) => row.source + (row.latest_diagonals ? `_${row.latest_diagonals}` : "");
  const average = ([key, name]) => ({
    ...line(name, key),
    styles: rows.map((row) => ({
      className: chosen(row) === key ? "chosen" : "",
      ...(row[key] != null && clickable(onAverage, key, row.development)),
    })),
  });
  const source = (code, { latest_diagonals: latest }) =>
    (SOURCES[code] ?? code) + (latest && code in AVERAGES ? ` ${latest}` : "");
  const plain = rows.every(
    (row) => ["volume", undefined].includes(row.source) && !row.latest_diagonals,
  );
  return present([
    Object.entries(AVERAGES)
      .filter(([key]) => known(key))
      .map(average),
    known("benchmark") && line("Benchmark", "benchmark"),
    known("benchmark") && line("Its weight", "benchmark_weight", wholePercent),
    { ...line("Selected", "factor"), look: "strong" },
    !plain && { ...line("From", "source", source), look: "muted" },
    { ...line("To ultimate", "to_ultimate"), look: "strong" },
  ]);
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
