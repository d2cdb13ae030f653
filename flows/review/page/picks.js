// Ultimates by method and origin, and the pick against the blend and last time.

import { el, present } from "../../../tasks/publish/page/kit/elements.js";
import {
  monthLabel,
  monthNumber,
  ordinal,
  percent,
  wholePercent,
} from "../../../tasks/publish/page/kit/format.js";
import { lossRatioChart, rangeChart } from "../../../tasks/publish/page/kit/ranges.js";
import { difference, groupBy, sum } from "../../../tasks/publish/page/kit/rows.js";
import { attempt, byId, cellThat } from "./cells.js";
import {
  chooser,
  everywhereToggle,
  fill,
  money,
  optionToggle,
  originName,
  signed,
} from "./frame.js";
import { readAmount, readFactor, readLossRatio, readPercent, spread } from "./numbers.js";
import { change, changeWidely, go, options, submit, view } from "./server.js";

const SOURCE_SETS = { main: "Main methods", methods: "All methods", models: "Models" };

export function picksTab({ rows, sources, loadings, prior_share: share }) {
  const { models, ...sets } = SOURCE_SETS;
  const tools = el(
    "div.tools",
    {},
    chooser(view.totals.lacks_paid ? sets : SOURCE_SETS, view.look.sources, (sources) =>
      go({ sources }),
    ),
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
    share !== 1 && el("span.muted", {}, `This part takes ${wholePercent(share)} of each prior.`),
  );
  const blend = !view.totals.lacks_paid && { code: "blend", title: "Blend", modelled: true };
  const grid = pickGrid(rows, present([sources, blend]));
  return [tools, el("div.frame.picks", {}, grid), el("div.charts", { id: "charts" })];
}

/** Smaller figures are better than a last column out of sight, if they are enough. */
export function fitPicks() {
  const frame = document.querySelector(".frame.picks");
  const overflows = () => frame.scrollWidth > frame.clientWidth;
  if (!overflows()) return;
  frame.firstChild.classList.add("tighter");
  frame.firstChild.classList.toggle("tighter", !overflows());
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
    priorColumns(sources, origins),
    sources.map((source) => sourceColumn(source, origins)),
    view.totals.held && { heading: "Rolled forward", cell: rolledCell },
    { heading: view.totals.held ? "Published" : "Pick", cell: (row) => pickCell(row, origins) },
    has("low") && { heading: "In the blend’s 90% range", cell: rangeCell },
    plain("IBNR", "ibnr"),
    plain("Reserve", "reserve"),
    plain("Loss ratio", "loss_ratio", percent),
    has("change") && { heading: `Since ${lastDate()}`, cell: changeCell },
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

const lastDate = () => monthLabel(monthNumber(view.state.previous.valuation));

/** An origin that has had more accidents since can be compared only by its loss ratio. */
function changeCell({ change: moved, last_time: then, last_loss_ratio: ratio }) {
  if (moved != null)
    return el("td", { title: then == null ? "" : `From ${money(then)}` }, signed(moved));
  const title = "Its loss ratio then. It has had more accidents since.";
  return ratio == null || then != null
    ? el("td")
    : el("td.aged", { title }, `was ${percent(ratio)}`);
}

const originsOf = (cells) => cells.map((cell) => cell.row.origin);
const clearPicks = (cells) => changeWidely({ set: "pick", origins: originsOf(cells) });

/**
 * `mix` gives an origin's new weights from its present ones. Origins that end up alike go together.
 * With the id of a change as `replaced`, the pick takes its place.
 */
function pickMethods(rows, mix, replaced) {
  const groups = groupBy(rows, (row) => {
    const {
      typed,
      rolled,
      ratio_to_claims: ratio,
      expected_claims_less_excess: rest,
      ...weights
    } = row.weights;
    if (rest) weights.expected_claims = rest;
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
  return submit({ edits, everywhere: options.everywhere, change: replaced });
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

/** A click picks a figure, and is also how one gets to it to type a weight. That is one change. */
let lastClick = Promise.resolve(null);
const lastChange = ({ changes }) => JSON.stringify(changes.at(-1), ["id", "segment", "words"]);
const placeOf = (cells) => String(cells.map((cell) => cell.id));

function sourceColumn({ code, title, modelled }, origins) {
  const mixer = (event) => (weights) =>
    event.ctrlKey || event.metaKey ? withEqualShares(weights, code) : { [code]: 1 };
  const type = (text, cells) => {
    const share = /^0?[.,]\d+$/.test(text) ? readFactor(text) : readPercent(text);
    if (share < 0 || share > 1) throw new Error("A weight is from 0 to 100%.");
    lastClick.then((click) => {
      const follows = click?.place === placeOf(cells) && click.made === lastChange(view.state);
      const rows = follows ? click.rows : cells.map((cell) => cell.row);
      const replaced = follows ? view.state.changes.at(-1).id : null;
      attempt(() => pickMethods(rows, (weights) => withShare(weights, code, share), replaced));
    });
    lastClick = Promise.resolve(null);
  };
  const act = (cells, event) => {
    const [rows, earlier] = [cells.map((cell) => cell.row), lastClick];
    lastClick = pickMethods(rows, mixer(event)).then((answer) =>
      answer ? { place: placeOf(cells), rows, made: lastChange(answer.state) } : earlier,
    );
  };
  const look = modelled ? "modelled" : "";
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
    heading: title,
    properties: cellThat(`source-${code}`, everyOrigin, {
      title: `Pick ${title} for all of today’s origins`,
    }),
    cell,
  };
}

function rolledCell(row) {
  const [text, isChosen] = [money(row.ultimates.rolled), row.weights?.rolled > 0];
  if (!row.origin) return el("td", {}, text);
  const title = "Publish the rolled figure, in place of a pick made since the review";
  const properties = {
    row,
    title,
    role: "button",
    ariaPressed: isChosen,
    className: isChosen ? "chosen" : "",
  };
  return el(
    "td",
    cellThat(`rolled-${row.origin}`, { run: "rolled", act: clearPicks }, properties),
    text,
  );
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

/** Methods that have the same priors share a column. A typed prior is for all but Cape Cod. */
function priorColumns(sources, origins) {
  const having = sources.filter(({ code }) => origins.some((row) => row.priors[code] != null));
  const ratios = ({ code }) => String(origins.map((row) => percent(row.priors[code])));
  const isCapeCod = ({ code }) => code.endsWith("cape_cod");
  const groups = [...groupBy(having, (one) => `${isCapeCod(one)} ${ratios(one)}`).values()];
  return groups.map((own, i) => ({
    heading: groups.length > 1 ? `${own[0].title} prior` : "Prior loss ratio",
    properties: { title: `As a share of premium, for ${own.map((one) => one.title).join(", ")}` },
    cell: (row) => {
      const ratio = row.priors[own[0].code];
      if (row.origin && !isCapeCod(own[0]))
        return priorCell(`prior${i || ""}`, ratio, row, origins);
      return el("td", {}, row.origin && percent(ratio));
    },
  }));
}

function priorCell(run, ratio, row, origins) {
  const set = (pairs) => change({ set: "priors", ratios: Object.fromEntries(pairs) });
  const does = {
    run,
    text: ratio == null ? "" : percent(ratio),
    type: (text, cells) => set(originsOf(cells).map((origin) => [origin, readLossRatio(text)])),
    paste: (texts) => set(pastedDown(texts, row, origins, readLossRatio)),
    clear: (cells) => set(originsOf(cells).map((origin) => [origin, null])),
  };
  const properties = {
    row,
    title: "Type a prior loss ratio, which paid and incurred BF then share",
    className: `entry ${row.prior_selected ? "typed" : ""}`,
  };
  return el("td", cellThat(`${run}-${row.origin}`, does, properties), percent(ratio));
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
  const names = [view.totals.held ? "Published" : "Pick", "The blend’s 90% range"];
  const drawnAs = (base, then = (row) => row.last_time) => {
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
      view.state.previous && line(lastDate(), then),
    ]);
    return [rows, { originName, series, names, frame, y: { zero: false } }];
  };
  const atLastRatio = (row) => row.last_loss_ratio && row.last_loss_ratio * row.premium;
  const ratios = lossRatioChart(...drawnAs(() => 0, atLastRatio));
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
