// The selections and picks in force, what each is worth, and the changes not yet saved.

import {
  button,
  el,
  emptyState,
  panel,
  present,
} from "../../../tasks/publish/page/kit/elements.js";
import { words } from "../../../tasks/publish/page/kit/format.js";
import { figure, label, prose, table } from "../../../tasks/publish/page/kit/tables.js";
import { effectOf } from "./foot.js";
import { pointList, signed } from "./frame.js";
import { ask, change, view } from "./server.js";

export function judgementTab({ rows }) {
  const worth = (value, row) => (row.priced ? signed(value) : "…");
  const remove = (row) =>
    button("button.link", "Remove", () =>
      change({ set: "removed", ids: row.ids, reason: row.reason }),
    );
  const scope = (row) =>
    present([
      !row.segment && view.state.wholes > 1 && "All segments",
      row.basis && words(row.basis),
    ]).join(", ");
  const columns = [
    label("", (row) => `${words(row.kind)} ${row.number}`),
    label("For", (row) => scope(row) || null),
    prose("What", (row) => row.detail.join("\n")),
    prose("Reason", "reason"),
    figure("On the reserve", (row) => row.effect ?? NaN, worth),
    figure("On the blend", (row) => (row.kind === "pick" ? null : (row.on_blend ?? NaN)), worth),
    label("", remove, (node) => node),
  ];
  const { changes } = view.state;
  return el(
    "div.reading",
    {},
    view.points.length > 0 && panel("Attention", null, pointList(view.points)),
    panel(
      "In force",
      rows.length > 0 &&
        "Each effect is the figure with it, less the figure without. They need not add up.",
      rows.length
        ? table("judgement", columns, rows, { limit: Infinity })
        : emptyState("No selection or pick applies to this segment."),
    ),
    changes.length > 0 && panel("Not yet saved", null, changeTable(changes)),
  );
}

/** Each reason can be typed in place. `onError` is told of a refusal. */
export function changeTable(changes, { prefix = "reason", onError } = {}) {
  const reason = (one) => {
    if (one.problem) return el("span.complaint", {}, `Set aside. ${one.problem}`);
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
