// The bar at the bottom: the last change, its effect, and its reason.

import { el } from "../../../tasks/publish/page/kit/elements.js";
import { words } from "../../../tasks/publish/page/kit/format.js";
import { byId } from "./cells.js";
import { fill, redraw, signed } from "./frame.js";
import { ask, view } from "./server.js";

export function effectOf({ effect, everywhere, kind }) {
  if (kind[1] === "commentary") return null;
  const moved = view.totals.lacks_paid ? "IBNR" : "Reserve";
  const { reserve, settled, basis, on_chain_ladder: ladder } = effect;
  const ladderName = basis === "counts" ? "Ultimate count" : `${words(basis)} chain ladder`;
  const title = settled ? "" : "The blend is as it last stood.";
  const span = effect.together > 1 ? `, over ${effect.together} changes` : "";
  const awaited = !settled && !reserve && effect.before != null;
  return [
    everywhere && el("span.effect", {}, "In this segment:"),
    (settled || reserve || awaited) &&
      el(
        "span.effect",
        { title },
        settled || awaited ? `${moved}${span} ` : `${moved}, before the blend follows `,
        el("b", {}, awaited ? "…" : signed(reserve)),
      ),
    basis && el("span.effect", {}, `${ladderName} `, el("b", {}, signed(ladder))),
  ];
}

/** The changes that a reason typed now is for: the last, and those like it just before. */
function awaitingReason() {
  const made = view.state.changes.filter((one) => !one.problem);
  const last = made.at(-1);
  const from = made.findLastIndex((one) => one.reason || String(one.kind) !== String(last.kind));
  return last?.reason ? [last] : made.slice(from + 1);
}

export function drawFoot() {
  const { changes, undone, reasons } = view.state;
  const last = changes.findLast((one) => !one.problem);
  Object.assign(byId("undo"), { disabled: !changes.length, title: "Ctrl+Z" });
  Object.assign(byId("redo"), { disabled: !undone, title: undone ? `${undone} (Ctrl+Y)` : "" });
  const elsewhere = last && last.segment !== view.look.segment && `${last.segment}: `;
  redraw("last", [view.complaint, last, elsewhere, view.look.tab], () => {
    if (view.complaint) return el("span.complaint", {}, view.complaint);
    if (!last) return el("span.muted", {}, HINTS[view.look.tab]);
    return [el("span.what", { title: last.words }, elsewhere, last.words), effectOf(last)];
  });
  redraw("reasons", reasons, () => reasons.map((value) => el("option", { value })));
  const input = byId("reason");
  const due = awaitingReason();
  input.hidden = !last?.takes_reason;
  if (document.activeElement !== input) input.value = last?.reason ?? "";
  input.placeholder = `Reason for ${due.length > 1 ? `these ${due.length} changes` : "this change"} (R)`;
  input.classList.toggle(
    "due",
    due.some((one) => one.needs_reason),
  );
}

const HINTS = {
  overview: "Open a segment to review it. Press ? for the keys.",
  development:
    "Click a ratio to exclude it (with Shift, its diagonal), an average to select it, or its name for every age. Type or paste into Selected.",
  reserves: "These are the figures that a run would publish.",
  picks:
    "Click a figure to pick it, drag for several origins, or click its heading for all. Type a weight on it, or an ultimate under Pick.",
};

export function complain(message) {
  view.complaint = message;
  if (view.state) drawFoot();
  else fill("last", el("span.complaint", {}, message));
}

export function watchReason() {
  const input = byId("reason");
  let cameFrom = null;
  input.onfocus = (event) => (cameFrom = event.relatedTarget?.id);
  input.onchange = () => {
    const reason = input.value;
    ask("explain", () => ({
      reasons: Object.fromEntries(awaitingReason().map(({ id }) => [id, reason])),
    }));
  };
  input.onkeydown = (event) => {
    if (event.key === "Escape") input.value = view.state.changes.at(-1)?.reason ?? "";
    else if (event.key !== "Enter") return;
    input.blur();
    byId(cameFrom)?.focus();
  };
}
