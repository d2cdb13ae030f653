// The run's tables, and the scope that is being shown: the portfolio or one segment.

const embedded = (id) => JSON.parse(document.getElementById(id).textContent);

function toRows(columns) {
  const names = Object.keys(columns ?? {});
  const row = (_, i) => Object.fromEntries(names.map((name) => [name, columns[name][i]]));
  return names.length ? columns[names[0]].map(row) : [];
}

const toTables = (tables) =>
  Object.fromEntries(Object.entries(tables).map(([name, columns]) => [name, toRows(columns)]));

const run = embedded("overview");
const shared = toTables(run.tables);
const parcels = embedded("parcels");
const bases = shared.portfolio[0] ?? {};
const calendars = new Map(shared.segments.map((row) => [row.segment, row]));
const segmentTotals = run.summary.slice(1);
const methodOf = (model) => run.models.find((row) => row.model === model)?.method;
const singleSegment = segmentTotals.length === 1;

const sum = (rows, value) => rows.reduce((total, row) => total + (value(row) ?? 0), 0);
const distinct = (values) => [...new Set(values)];
const ascending = (values) => distinct(values).sort((a, b) => (a < b ? -1 : 1));

function groupBy(rows, key) {
  const groups = new Map();
  for (const row of rows) {
    const name = key(row);
    if (groups.has(name)) groups.get(name).push(row);
    else groups.set(name, [row]);
  }
  return groups;
}

function unpack(parcel) {
  const bytes = Uint8Array.from(atob(parcel), (character) => character.charCodeAt(0));
  return toTables(JSON.parse(new TextDecoder().decode(fflate.unzlibSync(bytes))));
}

const originLabel = (iso, segment) =>
  periodLabel(monthNumber(iso), calendars.get(segment)?.origin_months);

/** Place 0 in the summary is the portfolio, whose segment is null. */
function scopeAt(place) {
  const totals = run.summary[place];
  const { segment, decimals } = totals;
  const isPortfolio = segment === null;
  const isWholeRun = isPortfolio || singleSegment;
  return {
    segment,
    totals,
    isPortfolio,
    isWholeRun,
    isReserved: totals.reserve != null,
    calendar: calendars.get(segment),
    tables: unpack(parcels[place]),
    /** The rows of a shared table that concern this scope. */
    within: (rows) => (isWholeRun ? rows : rows.filter((row) => row.segment === segment)),
    /** This scope's own row of a shared table. */
    own: (rows) => rows.find((row) => row.segment === segment),
    amount: fixed(decimals),
    signed: fixed(decimals, { signDisplay: "exceptZero" }),
    origin: (iso) => originLabel(iso, segment),
  };
}

const addressOf = (segment) => (segment === null ? "#" : `#segment=${encodeURIComponent(segment)}`);

/** A segment's name, as a link to its page if it is still in the run. */
const segmentLink = (segment) =>
  calendars.has(segment) ? el("a", { href: addressOf(segment) }, segment) : segment;

const segmentColumn = (scope) => scope.isPortfolio && label("Segment", "segment", segmentLink);
