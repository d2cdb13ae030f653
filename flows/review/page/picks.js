// Ultimates by method and origin, and the pick against the blend and last time.

import { el, present } from "../../../tasks/publish/page/kit/elements.js";
import { ordinal, percent, wholePercent } from "../../../tasks/publish/page/kit/format.js";
import { lossRatioChart, rangeChart } from "../../../tasks/publish/page/kit/ranges.js";
import { difference, groupBy, sum } from "../../../tasks/publish/page/kit/rows.js";
import { byId, cellThat } from "./cells.js";
import {
  chooser,
  everywhereToggle,
  fill,
  money,
  optionToggle,
  originName,
  setOption,
  signed,
} from "./frame.js";
import { readAmount, readFactor, readLossRatio, readPercent, spread } from "./numbers.js";
import { change, changeWidely, options, view } from "./server.js";

const SOURCE_SETS = { main: "Main methods", methods: "All methods", models: "Models" };

export function picksTab({ rows, sources, loadings }) {
  const origins = rows.slice(0, -1);
  const used = new Set(origins.flatMap((row) => Object.keys(row.weights)));
  const shown = sources.filter(
    ({ code, set }) =>
      used.has(code) ||
      set === options.sources ||
      (set === "main" && options.sources === "methods"),
  );
  const tools = el(
    "div.tools",
    {},
    chooser(SOURCE_SETS, options.sources, (value) => setOption("sources", value)),
    optionToggle(
      "rolling",
      "Roll forward by age",
      "A pick for the newest origins moves on when a new origin opens",
    ),
    everywhereToggle("picks of methods"),
    loadings &&
      el(
        "span.muted",
        {},
        `Inflation and unallocated expenses add ${money(loadings)} to these picks.`,
      ),
  );
  const grid = pickGrid(rows, [...shown, { code: "blend", title: "Blend" }]);
  return [tools, el("div.frame.picks", {}, grid), el("div.charts", { id: "charts" })];
}

/** Once the table has taken its share of the window. */
export function drawPickCharts() {
  const { clientWidth, clientHeight } = byId("charts");
  const frame = { width: clientWidth / 2 - 16, height: clientHeight - 28 };
  fill("charts", pickCharts(view.content.rows.slice(0, -1), frame));
}

function pickGrid(rows, sources) {
  const origins = rows.slice(0, -1);
  const has = (key) => rows.some((row) => row[key] != null);
  const plain = (heading, key, show = money) =>
    has(key) && { heading, cell: (row) => el("td", {}, row[key] == null ? "" : show(row[key])) };
  const columns = present([
    plain("Earned premium", "premium"),
    plain("Paid", "paid"),
    plain("Incurred", "incurred"),
    has("prior") && { heading: "Prior loss ratio", cell: (row) => priorCell(row, origins) },
    sources.map((source) => sourceColumn(source, origins)),
    { heading: "Pick", cell: (row) => pickCell(row, origins) },
    has("low") && { heading: "In the blend’s 90% range", cell: rangeCell },
    plain("Last time", "last_time"),
    plain("Change", "change", signed),
    plain("Reserve", "reserve"),
    plain("Loss ratio", "loss_ratio", percent),
  ]);
  const isWide = columns.length * money(rows.at(-1).paid ?? rows.at(-1).incurred).length > 140;
  const line = (row) =>
    el(
      "tr",
      { className: row.origin ? "" : "strong" },
      el("th.label", { scope: "row" }, row.origin ? originName(row.origin) : "Total"),
      columns.map(({ cell }) => cell(row)),
    );
  const headings = columns.map(({ heading, properties }) =>
    el("th", { scope: "col", ...properties }, heading),
  );
  const node = el(
    "table.grid",
    { className: `${view.totals.status} ${isWide ? "tight" : ""}` },
    el("thead", {}, el("tr", {}, el("th.label", {}, "Origin"), headings)),
    el("tbody", {}, origins.map(line)),
    el("tfoot", {}, line(rows.at(-1))),
  );
  node.dataset.table = "picks";
  return node;
}

const originsOf = (cells) => cells.map((cell) => cell.row.origin);
const clearPicks = (cells) => changeWidely({ set: "pick", origins: originsOf(cells) });

/** `mix` gives an origin's new weights from its present ones. Origins that end up alike go together. */
function pickMethods(rows, mix) {
  const groups = groupBy(rows, (row) => {
    const { typed, ratio_to_claims: ratio, ...weights } = row.weights;
    const kept = Object.entries(mix(weights)).map(([code, weight]) => [
      code,
      Number(weight.toFixed(4)),
    ]);
    return JSON.stringify(Object.fromEntries(kept.filter(([, weight]) => weight > 0)));
  });
  const edits = [...groups].map(([methods, own]) => ({
    set: "pick",
    origins: own.map((row) => row.origin),
    methods: JSON.parse(methods),
    rolling: options.rolling,
  }));
  return changeWidely(...edits);
}

/** The others share the rest as they stood; if there are none, the blend has it. */
function withShare(weights, code, share) {
  let others = Object.entries(weights).filter(([other]) => other !== code);
  if (!others.length && share < 1) {
    if (code === "blend") throw new Error("Type the weight on the method that is to have it.");
    others = [["blend", 1]];
  }
  const rest = (1 - share) / sum(others, ([, weight]) => weight);
  return Object.fromEntries([
    ...others.map(([other, weight]) => [other, weight * rest]),
    [code, share],
  ]);
}

/** Adds a source or takes it out, and leaves the weights equal. */
function withEqualShares(weights, code) {
  const codes =
    code in weights
      ? Object.keys(weights).filter((other) => other !== code)
      : [...Object.keys(weights), code];
  return Object.fromEntries(codes.map((one) => [one, 1]));
}

function sourceColumn({ code, title, set }, origins) {
  const mixer = (event) => (weights) =>
    event.ctrlKey || event.metaKey ? withEqualShares(weights, code) : { [code]: 1 };
  const type = (text, cells) => {
    const share = /^0?[.,]\d+$/.test(text) ? readFactor(text) : readPercent(text);
    if (share < 0 || share > 1) throw new Error("A weight is from 0 to 100%.");
    return pickMethods(
      cells.map((cell) => cell.row),
      (weights) => withShare(weights, code, share),
    );
  };
  const act = (cells, event) =>
    pickMethods(
      cells.map((cell) => cell.row),
      mixer(event),
    );
  const look = code === "blend" || set === "models" ? "modelled" : "";
  const cell = (row) => {
    const weight = row.weights?.[code];
    const text = [
      weight > 0 && weight < 1 && el("small", {}, `${wholePercent(weight)} of `),
      money(row.ultimates[code]),
    ];
    if (!row.origin) return el("td", { className: look }, text);
    const properties = {
      row,
      role: "button",
      ariaPressed: weight > 0,
      className: `${look} ${weight > 0 ? "chosen" : ""}`,
    };
    return el(
      "td",
      cellThat(
        `source-${code}-${row.origin}`,
        { run: code, act, type, clear: clearPicks },
        properties,
      ),
      text,
    );
  };
  const everyOrigin = { act: (_, event) => pickMethods(origins, mixer(event)) };
  return {
    heading: title.replace("Bornhuetter-Ferguson", "BF"),
    properties: cellThat(`source-${code}`, everyOrigin, {
      title: `Pick ${title} for every origin`,
    }),
    cell,
  };
}

const pastedDown = (texts, row, origins, read) =>
  spread(texts, origins, origins.indexOf(row)).map(([at, text]) => [at.origin, read(text)]);

function pickCell(row, origins) {
  if (!row.origin) return el("td", { id: "picked-total" }, money(row.ultimate));
  const set = (pairs) =>
    change(...pairs.map(([origin, ultimate]) => ({ set: "pick", origins: [origin], ultimate })));
  const does = {
    run: "pick",
    text: row.ultimate == null ? "" : money(row.ultimate),
    type: (text, cells) => set(originsOf(cells).map((origin) => [origin, readAmount(text)])),
    paste: (texts) => set(pastedDown(texts, row, origins, readAmount)),
    clear: clearPicks,
  };
  const title = present([row.reason ?? "Type or paste an ultimate", row.missed]).join(". ");
  const className = `entry strong ${row.weights.typed ? "typed" : ""} ${row.missed ? "missed" : ""}`;
  return el(
    "td",
    cellThat(`pick-${row.origin}`, does, { row, title, className }),
    money(row.ultimate),
  );
}

function priorCell(row, origins) {
  if (!row.origin) return el("td");
  const set = (pairs) => change({ set: "priors", ratios: Object.fromEntries(pairs) });
  const does = {
    run: "prior",
    text: row.prior == null ? "" : percent(row.prior),
    type: (text, cells) => set(originsOf(cells).map((origin) => [origin, readLossRatio(text)])),
    paste: (texts) => set(pastedDown(texts, row, origins, readLossRatio)),
    clear: (cells) => set(originsOf(cells).map((origin) => [origin, null])),
  };
  const properties = {
    row,
    title: "The prior of BF, as a share of premium",
    className: `entry ${row.prior_selected ? "typed" : ""}`,
  };
  return el("td", cellThat(`prior-${row.origin}`, does, properties), percent(row.prior));
}

/** The range takes the middle half of the track, and a pick far beyond it stays at the end. */
function rangeCell({ low, high, ultimate, percentile }) {
  if (!(high > low) || ultimate == null) return el("td");
  const place = Math.min(Math.max(25 + (50 * (ultimate - low)) / (high - low), 0), 100);
  const mark = el("i", {
    style: `left: ${place}%`,
    className: place < 25 || place > 75 ? "outside" : "",
  });
  return el(
    "td.modelled",
    { title: `${money(low)} to ${money(high)}` },
    el(
      "span.place",
      {},
      percentile == null ? "" : ordinal(percentile).replace("below ", "<").replace("above ", ">"),
    ),
    el("span.range", {}, mark),
  );
}

function pickCharts(origins, frame) {
  const known = origins.filter((row) => row.ultimate != null);
  if (!known.length) return null;
  const names = ["Pick", "The blend’s 90% range"];
  const drawnAs = (base) => {
    const less = (row, value) => difference(value, base(row));
    const line = (name, value) =>
      known.some((row) => value(row) != null) && {
        name,
        values: new Map(known.map((row) => [row.origin, less(row, value(row))])),
      };
    const rows = known.map((row) => ({
      ...row,
      value: less(row, row.ultimate),
      low: less(row, row.low),
      high: less(row, row.high),
    }));
    const series = present([
      line("Blend", (row) => row.ultimates.blend),
      line("Last time", (row) => row.last_time),
    ]);
    return [rows, { originName, series, names, frame, y: { zero: false } }];
  };
  const ratios = lossRatioChart(...drawnAs(() => 0));
  const hasPaid = known.every((row) => row.paid != null);
  return [
    el(
      "div",
      {},
      el("h3", {}, ratios ? "Ultimate loss ratio" : "Ultimate"),
      ratios ?? rangeChart("Ultimate", ...drawnAs(() => 0)),
    ),
    hasPaid &&
      el(
        "div",
        {},
        el("h3", {}, "Ultimate less paid to date"),
        rangeChart("Reserve", ...drawnAs((row) => row.paid)),
      ),
  ];
}
