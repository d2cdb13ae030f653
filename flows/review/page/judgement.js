// The selections and picks with their age and worth, and the changes not yet saved.

import {
  button,
  el,
  emptyState,
  panel,
  present,
} from "../../../tasks/publish/page/kit/elements.js";
import {
  counted,
  day,
  monthLabel,
  monthNumber,
  words,
} from "../../../tasks/publish/page/kit/format.js";
import { figure, label, prose, table } from "../../../tasks/publish/page/kit/tables.js";
import { commentaryPanel } from "./commentary.js";
import { effectOf } from "./foot.js";
import { pointList, signed } from "./frame.js";
import { ask, change, go, view } from "./server.js";

export function judgementTab({ rows, commentary }) {
  const having = (status) => rows.filter((row) => row.status === status);
  const [due, current, expired] = ["due", "current", "expired"].map(having);
  const points = view.points.filter(({ kind }) => !(kind === "judgement_due" && due.length));
  const [notes, urgent] = [true, false].map((is) =>
    points.filter((point) => (point.severity === "note") === is),
  );
  const { changes } = view.state;
  return el(
    "div.reading",
    {},
    urgent.length > 0 && panel("Attention", null, pointList(urgent)),
    due.length > 0 &&
      panel(
        "Due at this review",
        "These were made at an earlier one. Each stands until you confirm, change or drop it.",
        judgementTable("due", due),
      ),
    (current.length > 0 || !due.length) &&
      panel(
        "In force",
        current.length > 0 &&
          "Each effect is the figure with it, less the figure without. They need not add up.",
        current.length
          ? judgementTable("judgement", current)
          : emptyState("No selection or pick applies to this segment."),
      ),
    expired.length > 0 && panel("No longer in force", null, judgementTable("expired", expired)),
    changes.length > 0 && panel("Not yet saved", null, changeTable(changes)),
    commentaryPanel(commentary, view.totals.segment),
    notes.length > 0 && panel("Basis", null, pointList(notes)),
  );
}

function judgementTable(name, rows) {
  const worth = (value, row) => (row.held ? "held" : row.priced ? signed(value) : "…");
  const link = (text, act) => [button("button.link", text, act), " "];
  const actions = ({ ids, reason, status, tab, basis }) =>
    el(
      "span.actions",
      {},
      status === "due" && [
        link("Confirm", () => change({ set: "confirmed", ids, reason })),
        link("Change", () => go({ tab, basis: basis ?? "paid" })),
      ],
      link("Drop", () => change({ set: "removed", ids, reason })),
    );
  const made = ({ made: when, age_months: age, until }) =>
    present([
      age > 0 ? `${monthLabel(monthNumber(when))}, ${counted(age, "month")} ago` : "At this date",
      until && `until ${day(until)}`,
    ]).join(", ");
  const columns = [
    label("", (row) => `${words(row.kind)} ${row.number}`),
    label("For", (row) => (!row.segment && view.state.wholes > 1 ? "All segments" : null)),
    prose("What", "detail"),
    prose("Reason", "reason"),
    label("Made", made),
    figure("On the reserve", (row) => (row.applies ? (row.effect ?? NaN) : null), worth),
    figure(
      "On the blend",
      (row) =>
        row.applies && row.kind !== "pick" && !view.totals.lacks_paid
          ? (row.on_blend ?? NaN)
          : null,
      worth,
    ),
    label("", actions, (node) => node),
  ];
  return table(name, columns, rows, { limit: Infinity });
}

/** Each reason can be typed in place. `onError` is told of a refusal. */
export function changeTable(changes, { prefix = "reason", onError } = {}) {
  const reason = (one) => {
    if (one.problem) return el("span.complaint", {}, `Set aside. ${one.problem}`);
    if (!one.takes_reason) return null;
    const input = el("input", {
      id: `${prefix}-${one.id}`,
      value: one.reason,
      ariaLabel: `Reason: ${one.words}`,
    });
    input.classList.toggle("due", one.needs_reason);
    input.setAttribute("list", "reasons");
    input.onchange = () => ask("explain", { reasons: { [one.id]: input.value } }, onError);
    return input;
  };
  const undo = (one) =>
    button("button.link", one.problem ? "Discard" : "Undo", () =>
      ask("undo", { change: one.id }, onError),
    );
  const node = (found) => found;
  const columns = [
    view.state.segments.length > 1 && label("Segment", "segment"),
    prose("Change", "words"),
    figure("Effect", (one) => el("div.effects", {}, effectOf(one)), node),
    prose("Reason", reason, node),
    label("", undo, node),
  ];
  return table("changes", columns, changes, { limit: Infinity });
}
