// The one dialog, and the question that it asks about a figure that looks like a slip.

import { button, el } from "../../../tasks/publish/page/kit/elements.js";
import { byId } from "./cells.js";
import { fill } from "./frame.js";

export function openDialog(...parts) {
  fill("dialog", parts);
  byId("dialog").oncancel = null;
  if (!byId("dialog").open) byId("dialog").showModal();
}

export const closeDialog = () => byId("dialog").close();
export const closeButton = (text) => button("button.plain", text, closeDialog);

/** Resolves to whether the user stands by it. Enter declines, as it may have been typed ahead. */
export function question(doubts) {
  const { promise, resolve } = Promise.withResolvers();
  const keep = button("button.plain", "Yes, enter it", () => {
    resolve(true);
    closeDialog();
  });
  const decline = button("button.primary", "No, leave it out", closeDialog);
  openDialog(
    el("h2", {}, "Is this figure meant?"),
    el(
      "form",
      { id: "question" },
      doubts.map((words) => el("p", {}, words)),
    ),
    el("div.tools", {}, keep, decline),
  );
  byId("dialog").addEventListener("close", () => resolve(false), { once: true });
  decline.focus();
  return promise;
}
