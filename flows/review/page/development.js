// Link ratios with their averages and the selected factors, all of which can be changed.

import { el, present } from "../../../tasks/publish/page/kit/elements.js";
import { count, factor, monthLabel, monthNumber } from "../../../tasks/publish/page/kit/format.js";
import { gridBlock, layOut } from "../../../tasks/publish/page/kit/grids.js";
import { AVERAGES, links, SOURCES } from "../../../tasks/publish/page/kit/link_ratios.js";
import { distinct } from "../../../tasks/publish/page/kit/rows.js";
import { drawDiagnostic, tailPanel } from "./aside.js";
import { cellThat } from "./cells.js";
import { chooser, everywhereToggle, money, originName, setOption, toggle } from "./frame.js";
import { readFactor, spread } from "./numbers.js";
import { change, changeWidely, go, look, options, view } from "./server.js";

const BASIS_NAMES = { paid: "Paid", incurred: "Incurred", counts: "Counts" };
const MEASURES = { paid: "paid", incurred: "incurred", counts: "reported_count" };
const AVERAGE_NAMES = { volume: "Weighted", simple: "Simple", medial: "Medial" };
const MANY_ORIGINS = 16;

export function developmentTab(content) {
  const { bases, origins } = view.facts;
  const few = options.fewAverages ?? origins.length > MANY_ORIGINS;
  const kinds = Object.entries(AVERAGE_NAMES).map(([value, name]) =>
    el("option", { value, selected: value === look.average }, name),
  );
  const latest = el("input", {
    id: "latest",
    type: "number",
    min: 1,
    max: 999,
    value: look.latest,
    ariaLabel: "Number of latest diagonals",
  });
  latest.onchange = () =>
    latest.value && latest.validity.valid && go({ latest: Number(latest.value) });
  const tools = el(
    "div.tools",
    {},
    chooser(
      Object.fromEntries(bases.map((basis) => [basis, BASIS_NAMES[basis]])),
      content.basis,
      (basis) => go({ basis }),
    ),
    chooser(
      { ratios: "Link ratios", amounts: "Cumulative" },
      options.amounts ? "amounts" : "ratios",
      (shown) => setOption("amounts", shown === "amounts"),
    ),
    el(
      "label.muted",
      {},
      "Add ",
      el(
        "select",
        {
          id: "average",
          ariaLabel: "Another average",
          onchange: (event) => go({ average: event.target.value }),
        },
        kinds,
      ),
      " of the latest ",
      latest,
    ),
    toggle("Fewer averages", few, (value) => setOption("fewAverages", value)),
    everywhereToggle("averages and tail curves"),
  );
  const grid = options.amounts ? amountGrid(content) : ratioGrid(content, few);
  return el(
    "div.beside",
    {},
    el(
      "div.work",
      {},
      tools,
      content.problem && el("p.complaint", {}, content.problem),
      el("div.frame", {}, grid),
    ),
    el(
      "aside",
      {},
      el("div", { id: "telling" }),
      tailPanel(content),
      el("div", { id: "diagnostic" }),
    ),
  );
}

function amountGrid({ basis, ultimates }) {
  const { ages, rows } = layOut(view.facts.cells, MEASURES[basis]);
  const show = basis === "counts" ? count : money;
  const lines = rows.map(({ origin, values }, i) => ({
    name: originName(origin),
    texts: [
      ...values.map((value) => (value === undefined ? "" : show(value))),
      show(ultimates?.[i]),
    ],
  }));
  const total = {
    name: "Total",
    texts: [...ages.map(() => ""), show(ultimates?.at(-1))],
    look: "strong",
  };
  return gridBlock([...ages.map(String), "Chain ladder"], lines, [total]);
}

function ratioGrid(content, few) {
  const { basis, ultimates } = content;
  const { ages, rows } = layOut(view.facts.cells, MEASURES[basis]);
  const starts = ages.slice(0, -1);
  const columns = starts.map((_, from) => links(rows, from));
  const causes = new Map(
    content.left_out.map((link) => [`${link.origin} ${link.development}`, link.cause]),
  );
  const show = basis === "counts" ? count : money;

  const ratioCell = (i, j) => {
    const [{ origin, values }, age] = [rows[i], starts[j]];
    if (values[j] == null || values[j + 1] == null) return null;
    const cause = causes.get(`${origin} ${age}`) ?? "";
    const act = (_, { shiftKey }) => {
      const reach = shiftKey ? "diagonals" : "links";
      return change({ set: "excluded", basis, origin, age, reach, excluded: cause !== "excluded" });
    };
    return cellThat(
      `ratio-${origin}-${age}`,
      { act, focus: () => drawDiagnostic(age) },
      {
        role: "button",
        ariaPressed: cause === "excluded",
        className: cause,
        style: cause ? "" : `background: ${columns[j].cells[i].colour}`,
        title: `${show(values[j])} to ${show(values[j + 1])}${cause === "older" ? ". Before the latest diagonals." : ""}`,
      },
    );
  };
  const lines = rows.map(({ origin }, i) => ({
    name: originName(origin),
    texts: [...columns.map(({ cells }) => cells[i].text), "", show(ultimates?.[i])],
    styles: [...starts.map((_, j) => ratioCell(i, j)), null, { className: "result" }],
  }));
  const averages = averageLines(content, few);
  const headings = [...starts.map((age, j) => `${age}–${ages[j + 1]}`), "Tail", "Ultimate"];
  const node = gridBlock(headings, lines, [...averages, ...selectedLines(content, show)]);
  averages.forEach((line, i) => Object.assign(node.tFoot.rows[i].cells[0], line.heading));
  rows.forEach(({ origin }, i) => {
    const own = starts.filter((_, j) => lines[i].styles[j]);
    const excluded = !own.every((age) => causes.get(`${origin} ${age}`) === "excluded");
    const act = () =>
      change({ set: "excluded", basis, origin, age: own[0], reach: "origins", excluded });
    const title = `${excluded ? "Exclude" : "Restore"} this origin`;
    if (own.length)
      Object.assign(
        node.tBodies[0].rows[i].cells[0],
        cellThat(`origin-${origin}`, { act }, { title }),
      );
  });
  node.dataset.table = "link_ratios";
  return node;
}

const averageKey = (average, latest) => average + (latest ? `_${latest}` : "");

/** The usual averages, and the one that the user has added. */
function averageLines({ basis, pattern, extra }, few) {
  const ofLinks = pattern.slice(0, -1);
  const chosen = ofLinks.map((row) => averageKey(row.source, row.latest_diagonals));
  const usual = Object.keys(AVERAGES).filter(
    (key) => !few || ["volume", "simple"].includes(key) || chosen.includes(key),
  );
  const line = (key) => {
    const [average, window] = key.split("_");
    const choice = { set: "average", basis, average, latest: window ? Number(window) : null };
    const values = ofLinks.map((row) => row[key in AVERAGES ? key : "extra"]);
    const cell = ({ development: age }, j) =>
      values[j] != null &&
      cellThat(
        `average-${key}-${age}`,
        { act: () => changeWidely({ ...choice, ages: [age] }), focus: () => drawDiagnostic(age) },
        {
          role: "button",
          ariaPressed: chosen[j] === key,
          className: chosen[j] === key ? "chosen" : "",
        },
      );
    return {
      name: AVERAGES[key] ?? `${AVERAGE_NAMES[average]}, latest ${window}`,
      texts: values.map((value) => (value == null ? "" : factor(value))),
      styles: ofLinks.map(cell),
      heading: cellThat(
        `average-${key}`,
        { act: () => changeWidely(choice) },
        { title: "Select at every age" },
      ),
    };
  };
  return distinct([...usual, averageKey(...extra)]).map(line);
}

function selectedLines({ basis, pattern, last_time: lastTime, ultimates }, show) {
  const isTail = (row) => row.to_development === null;
  const edits = (pairs) => {
    const [tail] = pairs.filter(([row]) => isTail(row));
    const factors = pairs
      .filter(([row]) => !isTail(row))
      .map(([row, value]) => [row.development, value]);
    return present([
      factors.length > 0 && { set: "factors", basis, factors: Object.fromEntries(factors) },
      tail && { set: "tail", basis, tail: tail[1] },
    ]);
  };
  const set = (pairs) => change(...edits(pairs));
  const place = (row) => (isTail(row) ? "tail" : row.development);
  const selectedCell = (row, j) =>
    cellThat(
      `selected-${place(row)}`,
      {
        text: row.factor == null ? "" : String(Number(row.factor.toFixed(6))),
        type: (text) => set([[row, readFactor(text)]]),
        paste: (texts) =>
          set(spread(texts, pattern, j).map(([at, text]) => [at, readFactor(text)])),
        clear: () => set([[row, null]]),
      },
      {
        className: `entry ${row.source === "typed" ? "typed" : ""}`,
        title: row.reason ?? "Type or paste a factor",
      },
    );
  const lastCell = (then, j) => {
    if (!then) return null;
    const title = present([`From ${then.development} months`, then.reason]).join(": ");
    if (then.development !== pattern[j].development) return { title, className: "aged" };
    const act = () => set([[pattern[j], Number(then.factor.toFixed(6))]]);
    return cellThat(
      `last-${place(pattern[j])}`,
      { act },
      { title: `${title}. Click to use it.`, role: "button" },
    );
  };
  const lastTail = lastTime?.factors.at(-1);
  const otherAge = lastTail && lastTail.development !== pattern.at(-1).development;
  const column = (key, format = factor) =>
    pattern.map((row) => (row[key] == null ? "" : format(row[key], row)));
  const source = (code, { latest_diagonals: latest }) =>
    (SOURCES[code] ?? code) + (latest && code in AVERAGE_NAMES ? ` ${latest}` : "");
  return present([
    pattern.some((row) => row.benchmark != null) && {
      name: "Benchmark",
      texts: column("benchmark"),
    },
    lastTime && {
      name: `${monthLabel(monthNumber(lastTime.valuation))}${lastTime.interpolated ? ", interpolated" : " selected"}`,
      texts: [
        ...lastTime.factors.map((then) => (then ? factor(then.factor) : "")),
        otherAge ? `from ${lastTail.development}` : "",
      ],
      styles: [...lastTime.factors.map(lastCell), { className: "aged label" }],
    },
    {
      name: "Selected",
      texts: column("factor"),
      styles: pattern.map(selectedCell),
      look: "strong selected",
    },
    { name: "From", texts: column("source", source), look: "muted" },
    {
      name: "To ultimate",
      texts: [...column("to_ultimate"), show(ultimates?.at(-1))],
      styles: { [pattern.length]: { id: "chain-ladder", className: "result" } },
      look: "strong",
    },
  ]);
}
