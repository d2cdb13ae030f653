// The run's tables, and the scope that is being shown: the portfolio or one segment.

import { el } from "./kit/elements.js";
import { fixed, monthNumber, periodLabel } from "./kit/format.js";
import { indexBy } from "./kit/rows.js";
import { label } from "./kit/tables.js";

function toRows(columns) {
  const names = Object.keys(columns ?? {});
  const row = (_, i) => Object.fromEntries(names.map((name) => [name, columns[name][i]]));
  return names.length ? columns[names[0]].map(row) : [];
}

const toTables = (tables) =>
  Object.fromEntries(Object.entries(tables).map(([name, columns]) => [name, toRows(columns)]));

export let run, shared, tablesAt, bases, calendars, segmentTotals, singleSegment, totalsOf;

/** `overview` is as content.py makes it. `parcelAt` gives the parcel of a place in its summary. */
export function openRun(overview, parcelAt) {
  run = overview;
  shared = toTables({ ...run.tables, attention: run.attention });
  tablesAt = (place) => unpack(parcelAt(place));
  bases = shared.portfolio[0] ?? {};
  calendars = new Map(shared.segments.map((row) => [row.segment, row]));
  segmentTotals = run.summary.slice(1).filter((row) => row.part_of === null);
  totalsOf = indexBy(run.summary, "segment");
  singleSegment = segmentTotals.length === 1;
}

export const wholeOf = (segment) => totalsOf.get(segment)?.part_of ?? null;
export const methodOf = (model) => run.models.find((row) => row.model === model)?.method;
export const titleOf = (code) => (Object.hasOwn(run.titles, code) ? run.titles[code] : code);

function unpack(parcel) {
  const bytes = Uint8Array.from(atob(parcel), (character) => character.charCodeAt(0));
  return toTables(JSON.parse(new TextDecoder().decode(fflate.unzlibSync(bytes))));
}

export const originLabel = (iso, segment) =>
  periodLabel(monthNumber(iso), calendars.get(segment)?.origin_months);

/** Place 0 in the summary is the portfolio, whose segment is null. */
export function scopeAt(place) {
  const totals = run.summary[place];
  const { segment, decimals } = totals;
  const isPortfolio = segment === null;
  const isWholeRun = isPortfolio || (singleSegment && totals.part_of === null);
  return {
    segment,
    totals,
    isPortfolio,
    isSplit: !isPortfolio && run.summary.some((row) => row.part_of === segment),
    isWholeRun,
    isReserved: totals.reserve != null,
    hasRange: totals.p05 != null && (totals.sd > 0 || !totals.reserve),
    calendar: calendars.get(segment),
    tables: tablesAt(place),
    /** The rows of a shared table that concern this scope. */
    within: (rows) =>
      isWholeRun
        ? rows
        : rows.filter((row) => [row.segment, wholeOf(row.segment)].includes(segment)),
    /** This scope's own row of a shared table. */
    own: (rows) => rows.find((row) => row.segment === segment),
    /** What one unit of a segment's or a part's amount adds to this scope's. */
    worth: (name) => {
      const own = totalsOf.get(name);
      return name === segment || !own ? 1 : (own.sign * own.rate) / totals.rate;
    },
    amount: fixed(decimals),
    signed: fixed(decimals, { signDisplay: "exceptZero" }),
    origin: (iso) => originLabel(iso, segment),
  };
}

export const addressOf = (segment) =>
  segment === null ? "#" : `#segment=${encodeURIComponent(segment)}`;

/** A segment's name, as a link to its page if it is still in the run, and any foreign currency. */
export function segmentLink(segment) {
  const currency = run.mixed_currencies && totalsOf.get(segment)?.currency;
  const link = calendars.has(segment) ? el("a", { href: addressOf(segment) }, segment) : segment;
  return [link, currency && el("span.muted", {}, ` ${currency}`)];
}

export const segmentColumn = ({ isPortfolio, isSplit }) =>
  (isPortfolio || isSplit) && label(isSplit ? "Part" : "Segment", "segment", segmentLink);
