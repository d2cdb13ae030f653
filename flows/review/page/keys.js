// The keyboard, beyond the cells.

import { el, facts, sideBySide } from "../../../tasks/publish/page/kit/elements.js";
import { byId, cellKey, focusCell, MOVES } from "./cells.js";
import { closeButton, openDialog } from "./dialogs.js";
import { TABS } from "./frame.js";
import { listing } from "./overview.js";
import { offerToSave } from "./saving.js";
import { ask, go, look, view } from "./server.js";

/** In the order in which the overview last showed them, each with its parts. */
export function stepSegment(step) {
  const place = ([, whole]) => listing.names.indexOf(whole);
  const names = view.state.segments.toSorted((a, b) => place(a) - place(b)).map(([name]) => name);
  go({ segment: names.at((names.indexOf(look.segment) + step) % names.length) });
}

function nextBasis() {
  const { bases } = view.facts;
  go({ tab: "development", basis: bases[(bases.indexOf(view.look.basis) + 1) % bases.length] });
}

async function findSegment() {
  await go({ tab: "overview" });
  byId("search").select();
}

const tabKey = (tab) => [TABS[tab], () => go({ tab })];
const KEYS = {
  o: tabKey("overview"),
  d: tabKey("development"),
  p: tabKey("picks"),
  v: tabKey("reserves"),
  g: tabKey("diagnostics"),
  j: tabKey("judgement"),
  s: tabKey("publish"),
  b: ["Next basis", nextBasis],
  "[": ["Previous segment", () => stepSegment(-1)],
  "]": ["Next segment", () => stepSegment(1)],
  "/": ["Find a segment", findSegment],
  r: ["Give the reason", () => byId("reason").select()],
  m: ["Mark as reviewed", () => ask("mark", () => ({ reviewed: view.totals.reviewed !== "yes" }))],
  "?": ["These keys", showKeys],
};
const CONTROL_KEYS = {
  z: ["Undo", (event) => ask(event.shiftKey ? "redo" : "undo")],
  y: ["Redo", () => ask("redo")],
  s: ["Save", () => offerToSave()],
};

export function showKeys() {
  const named = (keys, prefix) =>
    Object.entries(keys).map(([key, [what]]) => [prefix + key.toUpperCase(), what]);
  const inCells = [
    ["Arrows", "Move. With Shift, take several origins of a pick"],
    ["Enter, Space", "Exclude, select or pick, as a click does"],
    ["Shift+Enter", "Exclude or restore a ratio’s whole diagonal"],
    ["Ctrl+Enter", "Add a method to a pick in equal shares"],
    ["Digits", "Type a factor, a weight, a prior or an ultimate"],
    ["Delete", "Take back a typed figure or a pick"],
    ["Ctrl+V", "Paste a row of factors, or a column of priors or ultimates"],
    ["Ctrl+C", "Copy the table"],
  ];
  openDialog(
    el("h2", {}, "Keys"),
    sideBySide(
      facts([...inCells, ...named(CONTROL_KEYS, "Ctrl+")], "dl.about"),
      facts(named(KEYS, ""), "dl.about"),
    ),
    el("div.tools", {}, closeButton("Close")),
  );
}

export function onKey(event) {
  if (!view.state || byId("dialog").open) return;
  const key = event.key.toLowerCase();
  // AltGr, which some keyboards need for brackets, comes as Ctrl with Alt.
  const control = (event.ctrlKey && !event.altKey) || event.metaKey;
  const typing = event.target.matches("input:not([type=checkbox]), select");
  if (typing && !(control && key === "s")) return;
  if (!cellKey(event)) {
    const action = (control ? CONTROL_KEYS : KEYS)[key];
    const entry = event.key in MOVES && document.querySelector("#sheet :is(td, th)[tabindex='0']");
    if (action) action[1](event);
    else if (entry && !event.altKey) focusCell(entry);
    else return;
  }
  event.preventDefault();
}
