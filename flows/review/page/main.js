// Drawing the view that the server last gave, and starting the page.

import { present } from "../../../tasks/publish/page/kit/elements.js";
import { diagnosticsTab, drawBlendTail, drawDiagnostic, wantInsight } from "./aside.js";
import {
  byId,
  cellAt,
  isEditing,
  offerFocus,
  pressed,
  rangeIds,
  select,
  watchCells,
} from "./cells.js";
import { developmentTab } from "./development.js";
import { drawFoot, watchReason } from "./foot.js";
import { drawBanner, drawHeld, drawn, drawStrip, drawTop, redraw, TABS } from "./frame.js";
import { judgementTab } from "./judgement.js";
import { onKey, showKeys, stepSegment } from "./keys.js";
import { listing, overviewTab } from "./overview.js";
import { drawPickCharts, fitPicks, picksTab } from "./picks.js";
import { drawPublication, publishTab } from "./publishing.js";
import { reservesTab } from "./reserves.js";
import { drawSaving, offerToSave } from "./saving.js";
import { ask, go, look, options, poll, shownPlace, view } from "./server.js";

const SHEETS = {
  overview: overviewTab,
  development: developmentTab,
  picks: picksTab,
  reserves: reservesTab,
  diagnostics: diagnosticsTab,
  judgement: judgementTab,
  publish: publishTab,
};

/** What is drawn again keeps its focus, anything half typed, and its place in a long table. */
export function keepingFocus(work) {
  const active = document.activeElement;
  const frames = () => [
    ...document.querySelectorAll("#sheet .frame, #sheet .reading, #sheet aside"),
  ];
  const places = frames().map((frame) => [frame.scrollLeft, frame.scrollTop]);
  const { onchange, value, selectionStart, selectionEnd } = active;
  active.onchange = null;
  const changed = work();
  active.onchange = onchange;
  if (!changed) return false;
  frames().forEach((frame, i) => places[i] && frame.scrollTo(...places[i]));
  const again = !active.isConnected && byId(active.id);
  if (again) again.focus({ preventScroll: true });
  if (again && selectionStart != null) {
    again.select();
    // As typing would, so that leaving the field still counts as a change.
    if (again.value !== value) document.execCommand("insertText", false, value);
    again.setSelectionRange(selectionStart, selectionEnd);
  }
  return true;
}

function drawSheet() {
  const { look: at, content, state, totals } = view;
  if (isEditing() || pressed) return;
  const also = {
    overview: [listing.order, state.fitted, state.final],
    picks: totals.status,
    reserves: totals.lags,
    judgement: [state.changes, view.points],
  };
  const stays = at.tab === shownPlace.tab && at.segment === shownPlace.segment;
  const work = () =>
    redraw("sheet", [at, state.edition, options, content, also[at.tab]], () =>
      SHEETS[at.tab](content),
    );
  if (!(stays ? keepingFocus(work) : work())) return;
  Object.assign(shownPlace, at);
  drawn.delete("publication");
  select(stays ? present(rangeIds.map(byId)) : []);
  if (!cellAt(document.activeElement)) offerFocus(document.querySelector("#sheet td[tabindex]"));
  if (at.tab === "picks") {
    fitPicks();
    drawPickCharts();
  }
  // The newest origins are those that should be in view.
  if (at.tab === "picks" && !stays) document.querySelector(".frame.picks").scrollBy(0, 1e6);
  if (at.tab === "development") drawDiagnostic();
  if (["development", "diagnostics"].includes(at.tab)) wantInsight();
}

export function draw() {
  drawTop();
  drawBanner();
  drawHeld();
  drawStrip();
  drawSheet();
  drawBlendTail();
  drawFoot();
  drawSaving();
  drawPublication();
}

async function start() {
  const clicks = {
    previous: () => stepSegment(-1),
    next: () => stepSegment(1),
    help: showKeys,
    save: () => offerToSave(),
    publish: () => offerToSave({ thenPublish: true }),
    undo: () => ask("undo"),
    redo: () => ask("redo"),
  };
  for (const [id, onclick] of Object.entries(clicks)) byId(id).onclick = onclick;
  byId("segment").onchange = ({ target }) => {
    go({ segment: target.value, ...(look.tab === "overview" && { tab: "development" }) });
    target.blur();
  };
  document.addEventListener("keydown", onKey);
  watchCells(byId("sheet"));
  watchReason();
  window.onresize = () => byId("charts") && drawPickCharts();

  const kept = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const known = kept.tab in TABS && (await go(kept));
  if (!known) {
    Object.assign(look, { basis: "paid", average: "volume", latest: 2, sources: "main" });
    await go({ tab: "overview" });
    if (view.state?.segments.length === 1) await go({ tab: "development" });
  }
  poll();
}

start();
