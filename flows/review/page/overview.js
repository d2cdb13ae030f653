// Every segment, by size, by movement, or by distance from the blend.

import { el, emptyState } from "../../../tasks/publish/page/kit/elements.js";
import { count, counted, day, fixed, ordinal } from "../../../tasks/publish/page/kit/format.js";
import { figure, label, prose, strong, table } from "../../../tasks/publish/page/kit/tables.js";
import { cellThat, focusCell } from "./cells.js";
import { chooser, figureOf, pointList, STATUSES, signed, statusBadge, toggle } from "./frame.js";
import { draw } from "./main.js";
import { go, view } from "./server.js";

const ORDERS = {
  size: ["Size", (row) => row.rate * Math.abs(row.reserve ?? row.last_reserve ?? 0)],
  movement: ["Movement", (row) => row.rate * Math.abs(row.movement ?? 0)],
  distance: ["Distance from the blend", (row) => row.rate * Math.abs(row.distance ?? 0)],
  attention: ["Attention", (row) => urgentPoints(row).length],
  name: ["Name", () => 0],
};
export const listing = { order: "size", search: "", open: false, names: [] };
const urgentPoints = (row) => row.points.filter((point) => point.severity !== "note");

/** While some segments have no reserve yet, size goes by the amount to date, so rows stay put. */
function ordered(rows) {
  const toDate = (row) => row.rate * Math.abs(row.incurred ?? row.paid ?? 0);
  const incomplete = listing.order === "size" && rows.some((row) => row.reserve == null);
  const size = incomplete ? toDate : ORDERS[listing.order][1];
  return rows.toSorted((a, b) => size(b) - size(a));
}

export function overviewTab({ rows, total, currency, points }) {
  const { fitted, final, wholes, previous } = view.state;
  const places = Math.min(...rows.map((row) => row.decimals));
  const [amount, move] = [fixed(places), (value) => signed(value, places)];
  const reviewed = rows.filter((row) => row.reviewed === "yes").length;
  const hasPaid = rows.some((row) => !row.lacks_paid);
  const reinsured = rows.some((row) => row.reinsured);
  const body = el("div.fills");
  const search = el("input", {
    id: "search",
    type: "search",
    placeholder: "Find a segment (/)",
    value: listing.search,
  });
  const show = (changes) => {
    Object.assign(listing, changes);
    const wanted = (row) =>
      row.segment.toLowerCase().includes(listing.search.toLowerCase()) &&
      !(listing.open && row.reviewed === "yes");
    listing.names = ordered(rows).map((row) => row.segment);
    body.replaceChildren(segmentTable(ordered(rows.filter(wanted)), amount, move));
    body.firstChild.classList.add("frame");
  };
  search.oninput = () => show({ search: search.value });
  search.onkeydown = (event) => {
    if (["Enter", "ArrowDown"].includes(event.key)) focusCell(body.querySelector("td[id]"));
  };
  show({});
  const offered = Object.entries(ORDERS).filter(([code]) => previous || code !== "movement");
  const orders = Object.fromEntries(offered.map(([code, [name]]) => [code, name]));
  const progress =
    fitted < wholes
      ? `${count(fitted)} of ${count(wholes)} segments fitted`
      : final < wholes && `${count(final)} of ${count(wholes)} blends up to date`;
  return [
    el(
      "div.strip",
      {},
      el(
        "dl",
        {},
        hasPaid &&
          figureOf(
            "total",
            ["Reserve ", progress && statusBadge("provisional")],
            amount(total.reserve),
            currency,
          ),
        total.ibnr != null && figureOf("total-ibnr", "IBNR", amount(total.ibnr)),
        hasPaid && reinsured && figureOf("total-net", "Net reserve", amount(total.net)),
        figureOf("total-ultimate", "Ultimate", amount(total.ultimate)),
        hasPaid && [
          figureOf("total-blend", "Blend", amount(total.blend)),
          figureOf("total-distance", "Against the blend", move(total.distance)),
        ],
        previous &&
          figureOf(
            "total-movement",
            `Ultimates since ${day(previous.valuation)}`,
            move(total.movement),
          ),
        figureOf("reviewed", "Reviewed", `${count(reviewed)} of ${count(wholes)}`),
      ),
      progress &&
        el(
          "span.muted",
          {},
          progress,
          " ",
          el("progress", { max: 2 * wholes, value: fitted + final }),
        ),
    ),
    points.length > 0 &&
      el(
        "details",
        { open: points.length < 3 },
        el("summary", {}, `${counted(points.length, "point")} on the whole book`),
        pointList(points),
      ),
    el(
      "div.tools",
      {},
      search,
      el("span.muted", {}, "Order by"),
      chooser(orders, listing.order, (order) => {
        listing.order = order;
        draw();
      }),
      toggle("Not yet reviewed", listing.open, (open) => show({ open })),
    ),
    body,
  ];
}

function segmentTable(rows, amount, move) {
  const mixed = rows.some((row) => row.rate !== 1);
  const marks = { yes: "✓ Reviewed", changed: "Changed since" };
  const attention = (row) => {
    const [first, ...others] = urgentPoints(row);
    if (!first) return null;
    const title = urgentPoints(row)
      .map((point) => point.message)
      .join("\n");
    return el(
      "span",
      { title },
      el(`span.badge.${first.severity}`, {}, String(others.length + 1)),
      " ",
      first.message,
    );
  };
  const columns = [
    label("Segment", "segment"),
    mixed && label("Currency", "currency"),
    figure("Paid", "paid", amount),
    figure("Case reserves", "case_reserve", amount),
    rows.some((row) => row.lacks_paid) && figure("Incurred", "incurred", amount),
    figure("IBNR", "ibnr", amount),
    strong(figure("Reserve", "reserve", amount)),
    rows.some((row) => row.reinsured) && figure("Net", "net", amount),
    figure("Last reserve", "last_reserve", amount),
    figure("Ultimates moved", "movement", move),
    figure("Blend", "blend", amount),
    figure("Against the blend", "distance", move),
    figure("Percentile", "percentile", ordinal),
    label(
      "",
      (row) =>
        (row.status in STATUSES &&
          el("span.muted", { title: STATUSES[row.status][1] }, STATUSES[row.status][0])) ||
        null,
      (found) => found,
    ),
    label(
      "",
      (row) => marks[row.reviewed],
      (found) => found,
    ),
    prose("Attention", attention, (node) => node),
  ];
  const node = table("segments", columns, rows, { limit: Infinity });
  [...node.querySelector("tbody").rows].forEach((line, i) => {
    const { segment } = rows[i];
    const act = () => go({ tab: "development", segment });
    Object.assign(line.cells[0], cellThat(`open-${segment}`, { act }, { role: "link" }));
    line.onclick = (event) => event.target !== line.cells[0] && act();
  });
  return rows.length ? node.firstChild : emptyState("No segment matches.");
}
