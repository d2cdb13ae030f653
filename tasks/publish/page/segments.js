// The portfolio's table of segments, which can be searched and sorted.

import { bases, run, segmentLink, segmentTotals, shared, wholeOf } from "./data.js";
import { el, emptyState, remark, section } from "./kit/elements.js";
import { count, percent } from "./kit/format.js";
import { groupBy } from "./kit/rows.js";
import { figure, label, rangeColumns, reserveColumns, table } from "./kit/tables.js";

export function segmentsSection({ totals, amount, signed }) {
  const alerts = shared.attention.filter((row) => ["critical", "warning"].includes(row.severity));
  const flagged = groupBy(alerts, (row) => wholeOf(row.segment) ?? row.segment);
  const unreserved = (row) => row.reserve == null && el("span.badge.data", {}, "No reserve");
  const name = (segment, row) =>
    row === total ? segment : [segmentLink(segment), unreserved(row)];

  const anyWithoutPaid = segmentTotals.some((row) => row.reserve == null && row.ultimate != null);
  const converted = `Reserve in ${totals.currency}`;
  const total = { ...totals, segment: "Portfolio" };
  const columns = [
    label("Segment", "segment", name),
    reserveColumns(amount),
    run.mixed_currencies &&
      figure(converted, (row) => (row.reserve == null ? null : row.reserve * row.rate), amount),
    figure("Net reserve", "net", amount),
    figure("Ultimate", (row) => (anyWithoutPaid ? row.ultimate : null), amount),
    figure("Change", "change", signed),
    figure("Standard error", "cv", percent),
    rangeColumns(amount),
    figure("Loss ratio", "loss_ratio", percent),
    figure("Alerts", (row) => (row === total ? null : flagged.get(row.segment)?.length), count),
  ];
  const order = { by: run.mixed_currencies ? converted : "Reserve", sign: -1 };

  function matching(text) {
    const wanted = text.trim().toLowerCase();
    const rows = segmentTotals.filter((row) => row.segment.toLowerCase().includes(wanted));
    if (!rows.length) return emptyState("No segment has that in its name.");
    return table("segments", columns, rows, { order, total: !wanted && total });
  }

  const body = el("div", {}, matching(""));
  const oninput = (event) => body.replaceChildren(matching(event.target.value));
  const placeholder = "Find a segment";
  const search = el("input", { type: "search", placeholder, ariaLabel: placeholder, oninput });
  return section(
    "segments",
    "Segments",
    "Reserves by segment",
    segmentTotals.length > 8 && search,
    body,
    remark(
      "The standard error is a share of the reserve. The portfolio’s percentiles come from joint ",
      "simulations, and are not sums of the segments’. ",
      bases.unreserved_segments > 0 && "Its totals leave out the segments that have no reserve.",
    ),
  );
}
