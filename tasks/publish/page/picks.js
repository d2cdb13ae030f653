// Ultimates by method, the picks beside the blend, and booked reserves.

import { breakdown } from "./changes.js";
import { run, segmentColumn, segmentTotals, shared, singleSegment, titleOf } from "./data.js";
import { el, panel, present, section, sideBySide } from "./kit/elements.js";
import { counted, ordinal, wholePercent } from "./kit/format.js";
import { lossRatioChart, rangeChart } from "./kit/ranges.js";
import { difference, distinct, groupBy, indexBy } from "./kit/rows.js";
import { figure, latestFirstIfMany, originColumn, prose, strong, table } from "./kit/tables.js";
import { ultimatesTable } from "./kit/ultimates.js";
import { remarksTable } from "./models.js";
import { lateHistoryRemark } from "./origins.js";

export function methodsSection(scope) {
  const parts = present(!scope.isPortfolio ? [methodsPanels(scope), declinedMethods(scope)] : []);
  return parts.length > 0 && section("picks", "Methods", "Methods", parts);
}

export const againstBlendPanels = (scope) => [
  scope.isPortfolio ? pickedSegmentsPanel(scope) : picksPanel(scope),
  bookedPanel(scope),
];

/** Each origin and the total, as `ultimatesTable` takes them, with the blend's range. */
function ultimateRows({ tables, totals }) {
  const picks = indexBy(tables.picks, "origin");
  const blends = indexBy(
    tables.reserves.filter((row) => row.model === "blend"),
    "origin",
  );
  const [methods, parts] = [tables.methods, tables.pick_weights].map((rows) =>
    groupBy(rows, (row) => row.origin),
  );
  return [...tables.ultimates, { ...totals, origin: null }].map((row) => {
    const { origin, paid } = row;
    const [pick, blend] = [picks.get(origin), blends.get(origin)];
    const used = ((pick?.pick != null || run.rolled) && parts.get(origin)) || [];
    return {
      origin,
      paid,
      premium: row.earned_premium,
      incurred: difference(row.ultimate, row.ibnr),
      ultimates: new Map([
        ...used.map((part) => [part.source, part.ultimate]),
        ...(methods.get(origin) ?? []).map((own) => [own.method, own.ultimate]),
      ]),
      weights: new Map(used.map((part) => [part.source, part.weight])),
      blend: blend && paid + blend.mean,
      low: blend && paid + blend.p05,
      high: blend && paid + blend.p95,
      pick: pick && row.ultimate,
    };
  });
}

function methodsPanels(scope) {
  const { tables, totals, amount } = scope;
  if (!tables.methods.length && !tables.picks.length) return null;
  const rows = ultimateRows(scope);
  const used = tables.pick_weights.map((part) => part.source).filter((code) => code !== "blend");
  const methods = distinct([...tables.methods.map((row) => row.method), ...used]).map((code) => ({
    code,
    title: titleOf(code),
    minor: !run.main_methods.includes(code) && !used.includes(code),
  }));
  const loaded =
    tables.parts.length > 0
      ? "The blend and the pick include the loadings; the methods do not. "
      : "";
  const caption =
    loaded +
    "The methods have a tail only where one is selected. " +
    (totals.picked
      ? "Shaded ultimates make up the pick."
      : "With no picks, the blend is published.");
  return [
    panel(
      "Ultimates by method",
      caption,
      ultimatesTable(rows, methods, { originName: scope.origin, amount }),
    ),
    lateHistoryRemark(scope),
    methodCharts(
      scope,
      rows.filter((row) => row.origin),
      methods,
    ),
  ];
}

function methodCharts({ totals, origin: originName }, origins, methods) {
  const rows = origins.map((row) => ({ ...row, value: row.pick ?? row.blend }));
  const series = methods
    .filter(({ code }) => run.main_methods.includes(code))
    .map(({ code, title }) => ({
      name: title,
      values: new Map(rows.map((row) => [row.origin, row.ultimates.get(code)])),
    }));
  const names = [totals.picked ? "Pick" : "Blend", "Blend’s 90% range"];
  const options = { originName, series, names };
  const ratios = lossRatioChart(rows, options);
  return sideBySide(
    panel("Ultimates", null, rangeChart("Ultimates by method", rows, options)),
    ratios && panel("Loss ratios", null, ratios),
  );
}

function declinedMethods({ tables }) {
  const rows = tables.methods_declined.map((row) => ({ ...row, model: row.method }));
  const list = remarksTable("methods_declined", "Method", "Reason", rows);
  const title = `${counted(rows.length, "method")} could not be used`;
  return rows.length > 0 && el("details", {}, el("summary", {}, title), list);
}

const besideBlend = () => `The ${run.rolled ? "rolled figures" : "picks"} beside the blend`;

const againstBlend = ({ amount, signed }, percentile) => [
  strong(figure("Published reserve", "reserve", amount)),
  figure("Blend’s reserve", "blend_reserve", amount),
  figure("Difference", (row) => difference(row.reserve, row.blend_reserve), signed),
  figure("Percentile in the blend", percentile, ordinal),
];

function picksPanel(scope) {
  // What is published includes any loadings.
  const published = indexBy(
    [...scope.tables.ultimates, { ...scope.totals, origin: null }],
    "origin",
  );
  const picks = scope.tables.picks.map((row) => ({
    ...row,
    reserve: published.get(row.origin).reserve,
  }));
  if (!picks.length) return null;
  const rows = latestFirstIfMany(picks.filter((row) => row.origin));
  // A reason that serves a run of origins is given once.
  const repeats = (row) => rows[rows.indexOf(row) - 1]?.pick === row.pick;
  const why = (row) =>
    present([
      row.reason && !repeats(row) && row.reason + (row.author ? ` (${row.author})` : ""),
      row.note,
    ]).join("\n") || null;
  const columns = [
    originColumn(scope.origin),
    scope.isReserved
      ? againstBlend(scope, "percentile")
      : figure("Ultimate", "ultimate", scope.amount),
    { ...prose("Published", "basis"), style: "words narrow" },
    { ...prose("Reason", why), style: "words narrow" },
  ];
  const total = picks.find((row) => !row.origin);
  return panel(
    scope.hasRange ? besideBlend() : "The picks",
    scope.hasRange && "A pick at the 10th percentile is below nine in ten of the blend’s outcomes.",
    table("picks", columns, rows, { total }),
  );
}

function pickedSegmentsPanel(scope) {
  const rows = segmentTotals.filter((row) => row.picked && row.reserve != null);
  const columns = [segmentColumn(scope), againstBlend(scope, "pick_percentile")];
  const others = segmentTotals.filter((row) => !row.picked && row.reserve != null).length;
  return (
    rows.length > 0 &&
    panel(
      besideBlend(),
      others > 0 && `The blend is published for the other ${counted(others, "segment")}.`,
      table("picks", columns, rows, { order: { by: "Published reserve", sign: -1 } }),
    )
  );
}

function bookedPanel(scope) {
  const [first, rows] = breakdown(scope, "booked");
  const total = scope.own(shared.booked) ?? (singleSegment ? shared.booked[0] : null);
  const columns = [
    first,
    strong(figure("Booked", "booked", scope.amount)),
    figure("Indicated", "indicated", scope.amount),
    figure("Booked less indicated", "margin", scope.signed),
    figure("Chance that booked is enough", "percentile", wholePercent),
  ];
  return (
    (total || rows.length > 0) &&
    panel("Booked against indicated", null, table("booked", columns, rows, { total }))
  );
}
